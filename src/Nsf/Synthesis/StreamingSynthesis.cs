using NAudio.Wave;
using Nsf.Models;
using Nsf.Signal;
using Nsf.Synthesis;

namespace Nsf;

/// <summary>
/// One utterance, made as its frames arrive. It gives the samples that one synthesis of them all would.
/// </summary>
/// <remarks>
/// A vocoder may have several streams open. They take turns with each other and with its other calls.
/// </remarks>
public sealed class StreamingSynthesis : IDisposable
{
    private readonly NetworkSynthesizer owner;
    private readonly GeneratorStream stream;
    private bool isFinished;

    internal StreamingSynthesis(NetworkSynthesizer owner, GeneratorStream stream) =>
        (this.owner, this.stream) = (owner, stream);

    /// <summary>Takes the next frames.</summary>
    /// <returns>The samples of every frame that now has its <see cref="Vocoder.LookAhead"/>; perhaps none.</returns>
    /// <exception cref="ArgumentException">The features are not of the kind or size that the model takes.</exception>
    /// <exception cref="InvalidOperationException">The stream is finished or disposed.</exception>
    public float[] Push(Features frames)
    {
        Vocoder.RequireFit(frames, owner.Recipe);
        return InTurn(() => stream.Push(new Frames(frames.Spectral, frames.F0)).ToArray());
    }

    /// <summary>Ends the utterance.</summary>
    /// <returns>The samples that were held back for the look-ahead.</returns>
    /// <exception cref="InvalidOperationException">The stream is finished or disposed.</exception>
    public float[] Finish() => InTurn(() =>
    {
        isFinished = true;
        return stream.Finish().ToArray();
    });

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
    public void Dispose() => owner.Close(stream);

    private float[] InTurn(Func<float[]> step) => owner.InTurn(stream, () => isFinished
        ? throw new InvalidOperationException("This stream is finished. Open another for the next utterance.")
        : step());
}
