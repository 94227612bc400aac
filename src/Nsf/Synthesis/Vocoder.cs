using System.Runtime.CompilerServices;
using Nsf.Models;
using Nsf.Signal;
using Nsf.Synthesis;

namespace Nsf;

/// <summary>A trained model on a device, which turns features into speech.</summary>
/// <remarks>
/// Any thread may call any member at any time, and all share one copy of the weights. On the CPU, one synthesis has the
/// device's threads and any other runs on its caller's. On a GPU they take turns, a chunk at a time.
/// </remarks>
public sealed class Vocoder : IDisposable
{
    private readonly ISynthesizer synthesizer;

    internal Vocoder(ISynthesizer synthesizer) => this.synthesizer = synthesizer;

    /// <summary>What the model was made from, with the sample rate, hop and features that it takes.</summary>
    public Recipe Recipe => synthesizer.Recipe;

    /// <summary>
    /// How many further frames a <see cref="StreamingSynthesis"/> needs before it gives a frame's samples, or
    /// null if the model needs the whole utterance and cannot stream. That is for frames with F0: without it, a bundled
    /// model needs fewer, and any other up to 10 more.
    /// </summary>
    public int? LookAhead => synthesizer.LookAhead;

    /// <summary>Loads a model file.</summary>
    /// <param name="path">A file from training or from <c>nsf import</c>.</param>
    /// <param name="device">What to compute on; without it, all cores of the CPU.</param>
    /// <exception cref="InvalidDataException">The file is damaged, or is not a model.</exception>
    /// <exception cref="IOException">The file cannot be found or read.</exception>
    /// <exception cref="DeviceException">The device cannot be used.</exception>
    public static Vocoder Load(string path, Device? device = null)
    {
        ArgumentNullException.ThrowIfNull(path);
        return new Vocoder(new NetworkSynthesizer(ModelFile.Read(path), device ?? new CpuDevice()));
    }

    /// <summary>Loads a model file for log-mels of one convention.</summary>
    /// <param name="path">A model for any convention, such as <c>universal</c> after fine-tuning.</param>
    /// <param name="mel">As <see cref="Recipe.WithMel"/> takes it.</param>
    /// <param name="device">What to compute on; without it, all cores of the CPU.</param>
    /// <exception cref="InvalidDataException">A file is damaged, or the model cannot take those log-mels.</exception>
    /// <exception cref="IOException">A file cannot be found or read.</exception>
    /// <exception cref="DeviceException">The device cannot be used.</exception>
    public static Vocoder LoadForMel(string path, string mel, Device? device = null)
    {
        ArgumentNullException.ThrowIfNull(path);
        ArgumentNullException.ThrowIfNull(mel);
        return new Vocoder(new NetworkSynthesizer(ModelChoice.Read(path, mel), device ?? new CpuDevice()));
    }

    /// <summary>Loads <c>universal</c>, which comes with the library, for log-mels of one convention.</summary>
    /// <param name="mel">As <see cref="Recipe.WithMel"/> takes it.</param>
    /// <param name="device">What to compute on; without it, all cores of the CPU.</param>
    /// <exception cref="InvalidDataException">The file defines no log-mels that the model can take.</exception>
    /// <exception cref="IOException">There is no such preset or file, or it cannot be read.</exception>
    /// <exception cref="DeviceException">The device cannot be used.</exception>
    public static Vocoder LoadForMel(string mel, Device? device = null)
    {
        ArgumentNullException.ThrowIfNull(mel);
        Model model = ModelChoice.ReadBundled(ModelChoice.Universal).WithMel(mel);
        return new Vocoder(new NetworkSynthesizer(model, device ?? new CpuDevice()));
    }

    /// <summary>Loads <c>speech</c>, the 16 kHz model that comes with the library.</summary>
    /// <param name="device">What to compute on; without it, all cores of the CPU.</param>
    /// <exception cref="DeviceException">The device cannot be used.</exception>
    [OverloadResolutionPriority(1)] // so that LoadBundled(null) is not ambiguous
    public static Vocoder LoadBundled(Device? device = null) => LoadBundled(ModelChoice.Speech, device);

    /// <summary>Loads one of the models that come with the library.</summary>
    /// <param name="name">
    /// <c>universal</c>, which resynthesises a recording at its own rate; <c>live</c>, which looks ahead least;
    /// <c>speech</c>, at 16 kHz; or <c>full-band</c>, at 44.1 kHz.
    /// </param>
    /// <param name="device">What to compute on; without it, all cores of the CPU.</param>
    /// <exception cref="ArgumentException">No bundled model has that name.</exception>
    /// <exception cref="DeviceException">The device cannot be used.</exception>
    public static Vocoder LoadBundled(string name, Device? device = null)
    {
        ArgumentNullException.ThrowIfNull(name);
        return ModelChoice.IsBundledName(name)
            ? new Vocoder(new NetworkSynthesizer(ModelChoice.ReadBundled(name), device ?? new CpuDevice()))
            : throw new ArgumentException(
                $"There is no bundled model {name}. Give {ModelChoice.Universal}, {ModelChoice.Live}, "
                + $"{ModelChoice.Speech} or {ModelChoice.FullBand}.",
                nameof(name));
    }

    /// <summary>Analyses audio of any sample rate into the features that this model takes.</summary>
    /// <exception cref="InvalidDataException">The audio is shorter than one frame, or is not finite.</exception>
    public Features Extract(Audio audio, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(audio);
        return Extract(audio.Waveform, onNote: null, cancellation);
    }

    /// <summary>Makes a hop of samples for each frame, at the model's sample rate.</summary>
    /// <remarks>Frames of one constant at the end, as a padded batch leaves them, give silence.</remarks>
    /// <exception cref="ArgumentException">The features are not of the kind or size that the model takes.</exception>
    /// <exception cref="InvalidDataException">The features are so far from the model's that it overflows.</exception>
    /// <exception cref="DeviceException">The device fails, or has too little memory.</exception>
    public Audio Synthesize(
        Features features, SynthesisOptions? options = null, CancellationToken cancellation = default)
    {
        using SampleStore speech = Synthesize(features, options ?? new(), mayUseDisk: false, cancellation);
        return new Audio(speech.ToWaveform());
    }

    /// <summary>
    /// Analyses audio and makes it again, at its own sample rate and RMS level, and at its own length divided by the
    /// speed. If that level would clip and the audio does not, the speech is lowered, with a note.
    /// What lies above the model's features counts for no level.
    /// </summary>
    /// <exception cref="InvalidDataException">The audio is empty, or is not finite.</exception>
    /// <exception cref="DeviceException">The device fails, or has too little memory.</exception>
    public Audio Resynthesize(Audio audio, SynthesisOptions? options = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(audio);
        using SampleStore speech = Resynthesize(audio.Waveform, options ?? new SynthesisOptions(), cancellation);
        return new Audio(speech.ToWaveform());
    }

    /// <summary>Starts an utterance whose frames arrive a few at a time.</summary>
    /// <param name="seed">As <see cref="SynthesisOptions.Seed"/>.</param>
    /// <exception cref="InvalidOperationException"><see cref="LookAhead"/> is null.</exception>
    public StreamingSynthesis OpenStream(ulong seed = 0) => synthesizer.OpenStream(seed);

    /// <summary>Frees the device's memory, after any synthesis that is under way.</summary>
    public void Dispose() => synthesizer.Dispose();

    internal Features Extract(ISampleSource audio, Action<string>? onNote, CancellationToken cancellation)
    {
        using var prepared = new PreparedAudio(audio, Recipe.Features, onNote, cancellation);
        return synthesizer.Analyse(prepared.Samples, cancellation);
    }

    /// <summary>Synthesis whose result, if it is long, may be in a temporary file.</summary>
    internal SampleStore Synthesize(
        Features features, SynthesisOptions options, bool mayUseDisk, CancellationToken cancellation)
    {
        RequireFit(features, Recipe);
        int frames = features.FrameCount;
        FeatureStatistics? statistics = synthesizer.Statistics;
        features = CepstralLevel.Correct(BatchPadding.Remove(features, options.OnNote), statistics, options.OnNote);
        string? doubt = statistics is null ? null : FeatureDiagnosis.Of(features, statistics);
        if (Recipe.Network.TakesAnyConvention && TrainedRange.Exceeded(Recipe.Features.Mel) is { } beyond)
            options.OnNote?.Invoke($"the model was not trained on {beyond}, and may sound worse for it.");
        if (doubt is not null)
            options.OnNote?.Invoke(doubt);
        (SampleStore speech, double peak) = Generate(features, frames, options, mayUseDisk, cancellation);
        if (doubt is null && FeatureDiagnosis.OfPeak(peak, features, statistics) is { } blast)
            options.OnNote?.Invoke(blast);
        return speech;
    }

    /// <summary>Resynthesis in blocks. Of a recording on the disk, only the features are ever held whole.</summary>
    internal SampleStore Resynthesize(ISampleSource audio, SynthesisOptions options, CancellationToken cancellation)
    {
        if (synthesizer.For(audio, cancellation) is var suited && suited != synthesizer)
            return new Vocoder(suited).Resynthesize(audio, options, cancellation);
        long longer = Math.Max(audio.Length, Resampler.Length(audio.Length, audio.SampleRate, Recipe.SampleRate));
        RequireRoom(longer / options.Speed);
        Task warming = synthesizer.WarmUp();
        AnalysedAudio recording = Analyse(audio, options, cancellation);
        warming.GetAwaiter().GetResult();
        options = options with { PitchShift = 0 };
        using SampleStore generated = Generate(
            recording.Features, recording.Features.FrameCount, options, !audio.IsInMemory, cancellation).Speech;
        return recording.Restore(generated, options, !audio.IsInMemory, cancellation);
    }

    internal static void RequireFit(Features features, Recipe recipe)
    {
        ArgumentNullException.ThrowIfNull(features);
        if (features.Kind != recipe.FeatureKind || features.Dimensions != recipe.Dimensions)
        {
            throw new ArgumentException(
                $"These are {features.Dimensions} {FeatureArchive.NameOf(features.Kind)} features a frame, but the "
                + $"model takes {recipe.Features.Description}.", nameof(features));
        }
        if (features.Timing is (int rate, int hop) && (rate, hop) != (recipe.SampleRate, recipe.Hop))
        {
            throw new ArgumentException(
                $"These features have a hop of {hop} at {rate} Hz, but the model takes a hop of {recipe.Hop} at "
                + $"{recipe.SampleRate} Hz.", nameof(features));
        }
    }

    private static void RequireRoom(double values)
    {
        if (values > Array.MaxLength)
            throw new InvalidDataException("The speech would be too long to hold. Split the input into parts.");
    }

    /// <summary>The features have the pitch shift already, but not the speed.</summary>
    private AnalysedAudio Analyse(ISampleSource audio, SynthesisOptions options, CancellationToken cancellation)
    {
        using var prepared = new PreparedAudio(audio, Recipe.Features, options.OnNote, cancellation);
        ISampleSource samples = FeatureExtractor.CoverWithFrames(prepared.Samples, Recipe.Features);
        Features features = synthesizer.Analyse(samples, cancellation);
        if (options.PitchShift != 0)
            features = Prosody.ShiftRecording(features, samples, Recipe, options, cancellation);
        else if (Recipe.Network is { EstimatesF0: true, IsCausal: false })
            features = Prosody.FillGaps(features);
        return AnalysedAudio.Of(features, prepared, Recipe, cancellation);
    }

    /// <summary>Speech as long as so many frames. It is silent after the features' end.</summary>
    private (SampleStore Speech, double Peak) Generate(
        Features features, int frames, SynthesisOptions options, bool mayUseDisk, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        long framesMade = Prosody.FramesAt(frames, options.Speed);
        RequireRoom((double)framesMade * Math.Max(Recipe.Hop, Recipe.Dimensions));

        if (options.PitchShift != 0)
            features = synthesizer.WithOwnF0(features, cancellation);
        Features changed = Prosody.ChangeSpeed(Prosody.ShiftPitch(features, options.PitchShift), options.Speed);
        var speech = new SampleStore(Recipe.SampleRate, (int)framesMade * Recipe.Hop, mayUseDisk);
        try
        {
            synthesizer.Generate(changed, options, speech, cancellation);
            speech.FillWithSilence();
            SampleStatistics levels = SampleStatistics.Of(speech, cancellation);
            return levels.Rms <= uint.MaxValue ? (speech, levels.Peak) : throw new InvalidDataException(
                $"The model {Recipe.Name} overflowed on these features. Check that they were made for it.");
        }
        catch
        {
            speech.Dispose();
            throw;
        }
    }
}
