using Nsf.Engine;

namespace Nsf.Models;

/// <summary>
/// Does a <see cref="FillGaps"/> for a stream. It holds unvoiced frames back until the voiced frame after them has
/// come.
/// </summary>
internal sealed class F0GapBuffer
{
    private float[] spectral = [];

    // The last F0 that was released, or 0, and then that of each frame that is held.
    private float[] f0 = [0];
    private int dimensions, held, released;

    /// <returns>The frames that now have their F0. They are valid until the next call.</returns>
    public FeatureFrames Push(FeatureFrames frames)
    {
        dimensions = frames.Spectral.Length / frames.Count;
        Forget();
        if (f0.Length <= held + frames.Count)
        {
            Array.Resize(ref f0, 2 * (held + frames.Count));
            Array.Resize(ref spectral, f0.Length * dimensions);
        }
        frames.F0.CopyTo(f0.AsMemory(1 + held));
        frames.Spectral.CopyTo(spectral.AsMemory(held * dimensions));
        held += frames.Count;
        return Release(f0.AsSpan(1, held).LastIndexOfAnyExcept(0f) + 1);
    }

    public FeatureFrames Finish()
    {
        Forget();
        return Release(held);
    }

    private FeatureFrames Release(int count)
    {
        FillGaps.Apply(f0.AsSpan(0, 1 + (released = count)));
        return new FeatureFrames(spectral.AsMemory(0, count * dimensions), f0.AsMemory(1, count));
    }

    private void Forget()
    {
        held -= released;
        f0.AsSpan(released, 1 + held).CopyTo(f0);
        spectral.AsSpan(released * dimensions, held * dimensions).CopyTo(spectral);
    }
}
