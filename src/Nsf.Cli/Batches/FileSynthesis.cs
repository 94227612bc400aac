using System.Runtime.CompilerServices;
using Nsf.Formats;
using Nsf.Signal;
using Nsf.Synthesis;

namespace Nsf.Cli;

/// <summary>The work of <c>resynth</c>, <c>synth</c> and <c>extract</c>. Each gives how many files failed.</summary>
/// <param name="input">A file, a folder or a list.</param>
/// <param name="output">A file or a folder.</param>
/// <param name="batch">Where to report.</param>
internal sealed class FileSynthesis(string input, string output, FileBatch batch)
{
    private const string Wav = ".wav", Npz = ".npz";
    private const long BytesWorthReleasing = 48 << 20;

    public SynthesisOptions Options { get; init; } = new();

    /// <summary>Whether audio is written as float, in place of 16-bit PCM.</summary>
    public bool AsFloat { get; init; }

    public int Resynthesize(ISynthesizer synthesizer)
    {
        var vocoder = new Vocoder(synthesizer);
        return batch.Run(PlanAudio(Wav), step =>
        {
            AnalysedAudio recording = Analyse(vocoder, step);
            ReleaseLongArrays();
            Save(vocoder.Resynthesize(recording, OptionsFor(step), batch.Cancellation), step);
        });
    }

    /// <param name="synthesizer">The model.</param>
    /// <param name="f0">A file of F0, a folder of them named as the inputs are, or null for the inputs' own.</param>
    public int Synthesize(ISynthesizer synthesizer, string? f0)
    {
        IReadOnlyList<InputFile> files = InputFiles.Find(input, FeatureReader.IsFeatureName, "feature");
        if (f0 is not null && !Directory.Exists(f0) && InputFiles.IsCollection(input))
            throw new IOException($"{input} stands for several files, so --f0 must be a folder, which {f0} is not.");

        var vocoder = new Vocoder(synthesizer);
        int bands = (synthesizer as WorldSynthesizer)?.AperiodicityBands ?? 0;
        return batch.Run(FileJobs.Plan(input, files, output, Wav), step =>
        {
            var reader = new FeatureReader(vocoder.Recipe.Features, step.Note) { AperiodicityBands = bands };
            Features features = reader.Read(step.Input.Path, Directory.Exists(f0) ? FindF0(f0, step.Input) : f0);
            Save(vocoder.Synthesize(features, OptionsFor(step), batch.Cancellation), step);
        });
    }

    public int Extract(ISynthesizer synthesizer, int threads) =>
        Extract(synthesizer.Recipe, synthesizer.Analyse, threads);

    public int Extract(Recipe recipe, int threads) => Extract(
        recipe, (waveform, cancellation) => FeatureExtractor.Analyse(waveform, recipe.Features, cancellation), threads);

    private int Extract(Recipe recipe, Func<Waveform, CancellationToken, Features> analyse, int threads) => batch.Run(
        PlanAudio(Npz),
        step => analyse(FeatureExtractor.Prepare(ReadAudio(step, recipe), recipe.Features), batch.Cancellation)
            .Save(step.Output),
        threads);

    /// <summary>A call of its own, so that the audio is garbage once it returns.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private AnalysedAudio Analyse(Vocoder vocoder, FileBatch.Step step)
    {
        Waveform waveform = ReadAudio(step, vocoder.Recipe);
        ReleaseLongArrays();
        return vocoder.Analyse(waveform, batch.Cancellation);
    }

    /// <summary>Left to itself, the collector would keep one step's arrays while the next allocates its own.</summary>
    private static void ReleaseLongArrays()
    {
        if (GC.GetTotalMemory(forceFullCollection: false) > BytesWorthReleasing)
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
    }

    private IReadOnlyList<FileJob> PlanAudio(string extension) =>
        FileJobs.Plan(input, InputFiles.Find(input, AudioFile.IsAudioName, "audio"), output, extension);

    private SynthesisOptions OptionsFor(FileBatch.Step step) => Options with { Progress = step, OnNote = step.Note };

    private void Save(Audio audio, FileBatch.Step step)
    {
        if (audio.Save(step.Output, AsFloat) is > 0 and int clipped)
            step.Note($"{step.Output}: {clipped} of {audio.Samples.Length} samples were clipped. --float keeps them.");
    }

    private static Waveform ReadAudio(FileBatch.Step step, Recipe recipe)
    {
        (Waveform waveform, int channels) = AudioFile.Read(step.Input.Path);
        if (channels > 1 || waveform.SampleRate != recipe.SampleRate)
        {
            string layout = channels > 1 ? $"{channels} channels" : "mono";
            step.Note(
                $"converted from {layout} at {waveform.SampleRate} Hz to the model's mono at {recipe.SampleRate} Hz.");
        }
        return waveform;
    }

    private static string FindF0(string folder, InputFile features) =>
        F0File.FindApart(Path.Combine(folder, features.Name))
        ?? throw new FileNotFoundException($"{folder} has no F0 for {features.Path}. Add {features.Name}.f0 to it.");
}
