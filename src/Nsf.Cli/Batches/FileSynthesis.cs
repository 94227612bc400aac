using Nsf.Formats;
using Nsf.Signal;
using Nsf.Synthesis;

namespace Nsf.Cli;

/// <summary>
/// The work of <c>resynth</c>, <c>synth</c> and <c>extract</c>. Each returns the number of files that failed.
/// </summary>
/// <param name="input">A file, a folder or a list.</param>
/// <param name="output">A file or a folder.</param>
/// <param name="batch">Where to report.</param>
internal sealed class FileSynthesis(string input, string output, FileBatch batch)
{
    private const string Wav = ".wav", Npz = ".npz";

    public SynthesisOptions Options { get; init; } = new();

    /// <summary>Whether audio is written as float, in place of 16-bit PCM.</summary>
    public bool AsFloat { get; init; }

    /// <summary>
    /// The number of files in progress at once. One of them has every core for the model, and each other has one.
    /// </summary>
    public int FilesAtOnce { get; init; } = 1;

    public int Resynthesize(Synthesizers models)
    {
        IReadOnlyList<FileJob> jobs = PlanAudio(Wav);
        return batch.Run(jobs, threads: FilesAtOnce, work: step =>
        {
            using WavReader audio = OpenAudio(step);
            var target = new SpeechOutput(step, AnalysedAudio.LengthAt(audio.Length, Options.Speed), AsFloat);
            ISynthesizer model = models.Open(models.ForRecording(), audio.Duration() * jobs.Count);
            var vocoder = new Vocoder(model.For(audio, batch.Cancellation));
            NoteConversions(step, audio, vocoder.Recipe);
            if (WavChunks.HaveTimes(audio.ReadChunks()))
                step.Note("its time reference and markers are dropped. nsf edit keeps them.");
            using SampleStore speech = vocoder.Resynthesize(audio, OptionsFor(step), batch.Cancellation);
            target.Save(speech, batch.Cancellation);
        });
    }

    /// <param name="models">Gives each file's model.</param>
    /// <param name="f0">A file of F0, a folder of them named as the inputs are, or null for the inputs' own.</param>
    public int Synthesize(Synthesizers models, string? f0)
    {
        IReadOnlyList<InputFile> files = InputFiles.Find(input, FeatureReader.IsFeatureName, "feature", batch.OnNote);
        if (f0 is not null && !Directory.Exists(f0) && InputFiles.IsCollection(input))
            throw new IOException($"{input} stands for several files, so --f0 must be a folder, which {f0} is not.");

        return batch.Run(FileJobs.Plan(input, files, output, Wav), threads: FilesAtOnce, work: step =>
        {
            string? f0Path = Directory.Exists(f0) ? FindF0(f0, step.Input) : f0;
            using var pipes = new HeldPipes([step.Input.Path, f0Path], batch.Cancellation);
            Synthesizers.Chosen chosen = models.ForFeatures(step.Input.Path, f0Path, step.Note);
            Recipe recipe = models.RecipeOf(chosen);
            int bands = chosen.Name == WorldSynthesizer.Name ? new WorldSynthesizer().AperiodicityBands : 0;
            var reader = new FeatureReader(recipe.Features, step.Note) { AperiodicityBands = bands };
            Features features = reader.Read(step.Input.Path, f0Path);
            var target = new SpeechOutput(
                step, Prosody.FramesAt(features.FrameCount, Options.Speed) * recipe.Hop, AsFloat, features.Recording);
            var vocoder = new Vocoder(
                models.Open(chosen, (double)features.FrameCount * recipe.Hop / recipe.SampleRate * files.Count));
            using SampleStore speech =
                vocoder.Synthesize(features, OptionsFor(step), mayUseDisk: true, batch.Cancellation);
            if (!AsFloat)
                speech.Amplify((float)Headroom.Gain(SampleStatistics.Of(speech, batch.Cancellation).Peak, step.Note));
            target.Save(speech, batch.Cancellation);
        });
    }

    public int Extract(ISynthesizer synthesizer, int threads) =>
        Extract(synthesizer.Recipe, synthesizer.Analyse, threads);

    public int Extract(Recipe recipe, int threads) => Extract(
        recipe, (audio, cancellation) => FeatureExtractor.Analyse(audio, recipe.Features, threads: 1, cancellation),
        threads);

    private int Extract(Recipe recipe, Func<ISampleSource, CancellationToken, Features> analyse, int threads)
    {
        void ExtractOne(FileBatch.Step step)
        {
            using WavReader audio = OpenAudio(step);
            NoteConversions(step, audio, recipe);
            using var prepared = new PreparedAudio(audio, recipe.Features, step.Note, batch.Cancellation);
            Features features = analyse(prepared.Samples, batch.Cancellation);
            features.Recording = FileFingerprint.Of(step.Input.Path);
            features.Save(step.Output);
        }

        return batch.Run(PlanAudio(Npz), ExtractOne, threads);
    }

    private IReadOnlyList<FileJob> PlanAudio(string extension) =>
        FileJobs.Plan(input, InputFiles.Find(input, AudioFile.IsAudioName, "audio", batch.OnNote), output, extension);

    private SynthesisOptions OptionsFor(FileBatch.Step step) => Options with { Progress = step, OnNote = step.Note };

    private WavReader OpenAudio(FileBatch.Step step) =>
        AudioFile.Open(InputFile.Existing(step.Input.Path), batch.Cancellation);

    private static void NoteConversions(FileBatch.Step step, WavReader audio, Recipe recipe)
    {
        if (audio.Channels > 1 || audio.SampleRate != recipe.SampleRate)
        {
            string layout = audio.Channels > 1 ? $"{audio.Channels} channels" : "mono";
            step.Note(
                $"converted from {layout} at {audio.SampleRate} Hz to the model's mono at {recipe.SampleRate} Hz.");
        }
        foreach (string note in audio.Notes)
            step.Note(note);
    }

    private static string FindF0(string folder, InputFile features) =>
        F0File.FindApart(Path.Combine(folder, features.Name))
        ?? throw new FileNotFoundException($"{folder} has no F0 for {features.Path}. Add {features.Name}.f0 to it.");
}
