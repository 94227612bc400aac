using NAudio.Wave;
using Nsf.Engine;
using Nsf.Live;
using Nsf.Models;
using Nsf.Recipes;
using Nsf.Synthesis;

namespace Nsf;

/// <summary>A voice that is changed as it is heard: mono samples in, and as many out, within 50 ms.</summary>
/// <remarks>
/// One thread at a time may call <see cref="Process"/>, which neither allocates nor takes a lock. Any thread may set
/// the shifts and the scale meanwhile, and the voice glides to them.
/// </remarks>
public sealed class LiveVoice : IDisposable
{
    /// <summary>Input is clipped at this, 24 dB above full scale.</summary>
    private const float Loudest = 16;

    private readonly LiveVocoder vocoder;

    // The hop that is being heard and the one that is being given out, and how far both have come.
    private readonly float[] heard, made;
    private int filled;
    private State state;

    /// <summary>Loads the model, and warms it up.</summary>
    /// <param name="sampleRate">From 16,000 to 48,000 Hz.</param>
    /// <param name="model">A file trained from the <c>live</c> recipe; without it, the bundled model.</param>
    /// <param name="device">What to compute on; without it, the caller's thread alone.</param>
    /// <param name="seed">As <see cref="SynthesisOptions.Seed"/>.</param>
    /// <exception cref="ArgumentOutOfRangeException">The sample rate is beyond those.</exception>
    /// <exception cref="InvalidDataException">The file is damaged, or its model looks too far ahead.</exception>
    /// <exception cref="IOException">The file cannot be found or read.</exception>
    /// <exception cref="DeviceException">The device cannot be used.</exception>
    public LiveVoice(int sampleRate, string? model = null, Device? device = null, ulong seed = 0)
    {
        if (sampleRate != TrainedRange.Nearest(sampleRate))
        {
            throw new ArgumentOutOfRangeException(
                nameof(sampleRate), $"A live voice needs a rate from 16000 to 48000 Hz, not {sampleRate}.");
        }
        Model chosen = model is null ? ModelChoice.ReadBundled(ModelChoice.Live) : ModelChoice.Read(model);
        if (chosen.Recipe.Network is not { IsCausal: true, TakesAnyConvention: true })
        {
            throw new InvalidDataException(
                $"{model} is not a live model. Give {ModelChoice.Live}, or one that was trained from that recipe.");
        }
        FeatureSettings convention = FeatureSettings.OfLiveVoice(sampleRate);
        IBackend backend = (device ?? new CpuDevice(threads: 1)).Open(trusted: new CpuDevice());
        try
        {
            vocoder = new LiveVocoder(chosen.In(convention, convention.Description), backend, seed);
        }
        catch
        {
            backend.Dispose();
            throw;
        }
        (SampleRate, heard, made) = (sampleRate, new float[convention.Hop!.Value], new float[convention.Hop.Value]);
    }

    private enum State
    {
        Idle,
        Processing,
        Disposed,
    }

    /// <summary>That of the input and of the output, in Hz.</summary>
    public int SampleRate { get; }

    /// <summary>Output sample n + this answers input sample n, analysis included.</summary>
    public int Latency => vocoder.Latency;

    /// <inheritdoc cref="SynthesisOptions.PitchShift"/>
    public double PitchShift
    {
        get => vocoder.Change.PitchShift;
        set => vocoder.Change.PitchShift = SynthesisOptions.CheckPitchShift(value);
    }

    /// <inheritdoc cref="EditOptions.FormantShift"/>
    public double FormantShift
    {
        get => vocoder.Change.FormantShift;
        set => vocoder.Change.FormantShift = EditOptions.CheckFormantShift(value);
    }

    /// <inheritdoc cref="EditOptions.Snap"/>
    public string? Snap
    {
        get;
        set => (vocoder.Change.Scale, field) = (EditOptions.ScaleOf(value), value);
    }

    /// <summary>Takes the next samples, of any number, and gives as many.</summary>
    /// <param name="input">Full scale is 1. A sample that is not finite counts as 0.</param>
    /// <param name="output">As long as the input. It may be the same memory.</param>
    /// <exception cref="ArgumentException">The lengths differ.</exception>
    /// <exception cref="InvalidOperationException">The voice is disposed, or another thread is in this.</exception>
    public void Process(ReadOnlySpan<float> input, Span<float> output)
    {
        if (input.Length != output.Length)
            throw new ArgumentException($"There are {input.Length} samples, and room for {output.Length}.");
        State before = Interlocked.CompareExchange(ref state, State.Processing, State.Idle);
        ObjectDisposedException.ThrowIf(before == State.Disposed, this);
        if (before == State.Processing)
            throw new InvalidOperationException("Another thread is giving this voice samples. Make one for each.");
        try
        {
            for (int n = 0; n < input.Length; n++)
                output[n] = Exchange(input[n]);
        }
        finally
        {
            Interlocked.Exchange(ref state, State.Idle);
        }
    }

    /// <summary>
    /// The changed voice of a source, in mono, for any NAudio output. It ends <see cref="Latency"/> samples after the
    /// source does.
    /// </summary>
    /// <param name="source">At this voice's sample rate. Its channels are mixed.</param>
    /// <exception cref="ArgumentException">It has another rate.</exception>
    public ISampleProvider ToSampleProvider(ISampleProvider source)
    {
        ArgumentNullException.ThrowIfNull(source);
        return source.WaveFormat.SampleRate == SampleRate
            ? new LiveProvider(this, source)
            : throw new ArgumentException(
                $"The source is at {source.WaveFormat.SampleRate} Hz, and the voice at {SampleRate}.", nameof(source));
    }

    /// <summary>Frees the model, after any <see cref="Process"/> that is under way.</summary>
    public void Dispose()
    {
        State before;
        while ((before = Interlocked.CompareExchange(ref state, State.Disposed, State.Idle)) == State.Processing)
            Thread.Yield();
        if (before == State.Idle)
            vocoder.Dispose();
    }

    private float Exchange(float sample)
    {
        heard[filled] = float.IsFinite(sample) ? Math.Clamp(sample, -Loudest, Loudest) : 0;
        float answer = made[filled];
        filled = (filled + 1) % heard.Length;
        if (filled == 0)
            vocoder.Next(heard).CopyTo(made);
        return answer;
    }
}
