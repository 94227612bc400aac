using NAudio.Wave;
using Nsf.Models;
using Nsf.Signal;
using Nsf.Synthesis;

namespace Nsf;

/// <summary>
/// One utterance, made as its frames arrive. It gives the samples that one synthesis of them all would.
/// </summary>
/// <remarks>
/// A vocoder may have any number of streams open, on any threads. Either all of a stream's frames have F0 or none do.
/// </remarks>
public sealed class StreamingSynthesis : IDisposable
{
    private readonly Lock mutex = new();
    private readonly NetworkSynthesizer owner;
    private readonly ulong seed;
    private readonly int dimensions;

    // The first frames decide which graph runs.
    private InferenceStream? stream;
    private bool hasF0, isFinished, isDisposed;

    // Copies of the spans that were last pushed.
    private float[] spectral = [], f0 = [];

    internal StreamingSynthesis(NetworkSynthesizer owner, ulong seed) =>
        (this.owner, this.seed, dimensions) = (owner, seed, owner.Recipe.Dimensions);

    /// <summary>Takes the next frames.</summary>
    /// <returns>The samples of every frame that now has its <see cref="Vocoder.LookAhead"/>; perhaps none.</returns>
    /// <exception cref="ArgumentException">The features are not of the kind or size that the model takes.</exception>
    /// <exception cref="InvalidOperationException">The stream is finished or disposed.</exception>
    public float[] Push(Features frames)
    {
        Vocoder.RequireFit(frames, owner.Recipe);
        lock (mutex)
            return Push(frames.AsFrames()).ToArray();
    }

    /// <summary>Takes the next frames. Once it has had as many at once before, it allocates nothing.</summary>
    /// <param name="spectral">Row-major <c>[frames, dimensions]</c>.</param>
    /// <param name="f0">For each frame, F0 in Hz, or 0 where unvoiced. For log-mels it may be empty.</param>
    /// <returns>As the other overload, but valid only until the stream's next call.</returns>
    /// <exception cref="ArgumentException">The lengths disagree, a value is not finite, or F0 is negative.</exception>
    /// <exception cref="InvalidOperationException">The stream is finished or disposed.</exception>
    public ReadOnlySpan<float> Push(ReadOnlySpan<float> spectral, ReadOnlySpan<float> f0)
    {
        int count = spectral.Length / dimensions;
        bool mayLackF0 = f0.IsEmpty && owner.Recipe.FeatureKind == FeatureKind.Mel;
        if (count == 0 || spectral.Length % dimensions != 0 || (f0.Length != count && !mayLackF0))
        {
            throw new ArgumentException(
                $"{spectral.Length} values and {f0.Length} of F0 do not make whole frames of {dimensions}.");
        }
        if ((FeatureChecks.FindNonFinite(spectral, dimensions) ?? FeatureChecks.FindBadF0(f0)) is { } problem)
            throw new ArgumentException($"In these features, {problem}.");
        lock (mutex)
        {
            if (this.f0.Length < count)
                (this.spectral, this.f0) = (new float[spectral.Length], new float[count]);
            spectral.CopyTo(this.spectral);
            for (int frame = 0; frame < f0.Length; frame++)
                this.f0[frame] = f0[frame] < FeatureChecks.LowestF0 ? 0 : f0[frame];
            return Push(new FeatureFrames(this.spectral.AsMemory(0, spectral.Length), this.f0.AsMemory(0, count))
            {
                Source = f0.IsEmpty ? F0Source.Estimated : F0Source.Imposed,
            });
        }
    }

    /// <summary>Ends the utterance.</summary>
    /// <returns>The samples that were held back for the look-ahead.</returns>
    /// <exception cref="InvalidOperationException">The stream is finished or disposed.</exception>
    public float[] Finish()
    {
        lock (mutex)
        {
            using NetworkSynthesizer.Use use = Enter();
            isFinished = true;
            return stream?.Finish().ToArray() ?? [];
        }
    }

    /// <summary>
    /// A mono source that any NAudio output can play. It pushes the next frames whenever its reader needs more samples,
    /// on the reader's thread, and finishes the stream after the last.
    /// </summary>
    /// <param name="frames">The rest of the utterance, a few frames at a time. It may wait for them.</param>
    public ISampleProvider ToSampleProvider(IEnumerable<Features> frames)
    {
        ArgumentNullException.ThrowIfNull(frames);
        IEnumerable<float[]> Chunks()
        {
            foreach (Features next in frames)
                yield return Push(next);
            yield return Finish();
        }

        return SampleProviders.From(Chunks(), owner.Recipe.SampleRate);
    }

    /// <summary>Frees the stream's memory. Disposing its vocoder does so too.</summary>
    public void Dispose()
    {
        lock (mutex)
        {
            isDisposed = true;
            if (stream is not null)
                owner.Close(stream);
        }
    }

    private ReadOnlySpan<float> Push(FeatureFrames frames)
    {
        using NetworkSynthesizer.Use use = Enter();
        bool givesF0 = frames.Source != F0Source.Estimated;
        if (stream is null)
            (stream, hasF0) = (owner.Open(seed, givesF0 ? F0Source.Imposed : F0Source.Estimated), givesF0);
        return givesF0 == hasF0
            ? stream.Push(frames)
            : throw new ArgumentException("Either all of a stream's frames have F0, or none do.", nameof(frames));
    }

    private NetworkSynthesizer.Use Enter()
    {
        ObjectDisposedException.ThrowIf(isDisposed, this);
        return isFinished
            ? throw new InvalidOperationException("This stream is finished. Open another for the next utterance.")
            : owner.Enter(typeof(StreamingSynthesis));
    }
}
