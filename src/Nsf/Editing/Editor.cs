using Nsf.Editing;
using Nsf.Formats;
using Nsf.Signal;
using Nsf.Synthesis;

namespace Nsf;

/// <summary>Changes the pitch, formants and timing of a voice, and keeps the rest of its recording.</summary>
/// <remarks>It loads the bundled model when it first needs it. Any thread may call it at any time.</remarks>
public sealed class Editor : IDisposable
{
    private readonly Lock mutex = new();
    private readonly Device device;
    private NetworkSynthesizer? universal;
    private bool isDisposed;

    /// <summary>Makes an editor.</summary>
    /// <param name="device">What to compute on; without it, all cores of the CPU.</param>
    public Editor(Device? device = null) => this.device = device ?? new CpuDevice();

    /// <summary>Edits samples. Those that no change reaches come back as they were.</summary>
    /// <param name="samples">Row-major <c>[frames, channels]</c>, with full scale at 1.</param>
    /// <param name="sampleRate">In Hz.</param>
    /// <param name="channels">How many are interleaved.</param>
    /// <param name="options">What to change.</param>
    /// <param name="cancellation">Is checked between blocks.</param>
    /// <returns>Samples of the same rate and channels. They may pass full scale.</returns>
    /// <exception cref="InvalidDataException">A sample is not finite, or the options do not fit the audio.</exception>
    /// <exception cref="IOException">The file of F0 cannot be found or read.</exception>
    /// <exception cref="DeviceException">The device fails, or has too little memory.</exception>
    public float[] Edit(
        ReadOnlySpan<float> samples,
        int sampleRate,
        int channels,
        EditOptions options,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(options);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(channels);
        if (samples.Length % channels != 0)
            throw new ArgumentException($"{samples.Length} samples do not fill {channels} channels.", nameof(samples));
        using WavReader take = SampleProviders.OpenFloats(samples, sampleRate, channels);
        var plan = EditPlan.Of(take, options, cancellation);
        if ((long)plan.Time.Length * channels > Array.MaxLength)
            throw new InvalidDataException("The edited audio would be too long to hold. Edit it in parts.");

        float[] edited = new float[plan.Time.Length * channels];
        int done = 0;
        foreach (double[] block in Render(take, plan, options, mayClip: false, cancellation))
        {
            foreach (double sample in block)
                edited[done++] = (float)(sample / take.Gain);
        }
        return edited;
    }

    /// <summary>Edits a file in blocks, and keeps its sample format, time reference and markers.</summary>
    /// <param name="input">Any file that <see cref="Audio.Load"/> reads.</param>
    /// <param name="output">It is FLAC if its name ends in <c>.flac</c>, and otherwise WAV.</param>
    /// <param name="options">What to change.</param>
    /// <param name="cancellation">Is checked between blocks.</param>
    /// <exception cref="InvalidDataException">A file is damaged, or the options do not fit the audio.</exception>
    /// <exception cref="IOException">A file cannot be found, read or written.</exception>
    /// <exception cref="DeviceException">The device fails, or has too little memory.</exception>
    public void EditFile(string input, string output, EditOptions options, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(input);
        ArgumentNullException.ThrowIfNull(output);
        ArgumentNullException.ThrowIfNull(options);
        if (InputFiles.RealPath(input) == InputFiles.RealPath(output))
            throw new IOException($"{output} is the input, and would be overwritten. Give another output.");
        using WavReader take = AudioFile.Open(InputFile.Existing(input), cancellation);
        Write(take, output, options, cancellation);
    }

    /// <summary>Frees the device's memory.</summary>
    public void Dispose()
    {
        lock (mutex)
        {
            isDisposed = true;
            universal?.Dispose();
        }
    }

    internal EditPlan Write(WavReader take, string output, EditOptions options, CancellationToken cancellation)
    {
        foreach (string note in take.Notes)
            options.OnNote?.Invoke(note);
        var format = new TakeFormat(take, output, options.OnNote);
        var plan = EditPlan.Of(take, options, cancellation);
        IEnumerable<double[]> blocks = Render(take, plan, options, format.Clips, cancellation);
        AtomicFile.Write(output, stream => format.Write(stream, plan.Time.Length, blocks, plan.Time.ToEdited));
        return plan;
    }

    private IEnumerable<double[]> Render(
        WavReader take, EditPlan plan, EditOptions options, bool mayClip, CancellationToken cancellation)
    {
        var voice = new NewVoice(take, plan, () => SynthesizerFor(take, cancellation), options.Synthesis, cancellation);
        return new Splicer(take, plan, voice, options, mayClip).Blocks(cancellation);
    }

    private ISynthesizer SynthesizerFor(WavReader take, CancellationToken cancellation)
    {
        lock (mutex)
        {
            ObjectDisposedException.ThrowIf(isDisposed, this);
            universal ??= new NetworkSynthesizer(ModelChoice.ReadBundled(ModelChoice.Universal), device);
            return universal.For(take, cancellation);
        }
    }
}
