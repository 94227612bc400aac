namespace Nsf.Engine;

internal enum Distribution
{
    Gaussian,

    /// <summary>Uniform between -1 and 1.</summary>
    Uniform,
}

/// <summary>
/// Fills a tensor with <c>Scale</c> times independent draws that depend only on the seed, the stream and their place.
/// </summary>
/// <remarks>
/// Channel c of row t of sequence s is draw <c>i = (FirstRow + t) * channels + c</c> of that sequence. It is word
/// <c>i mod 4</c> of the <see cref="Philox"/> block with the key (low, high half of the seed) and the counter (low,
/// high half of <c>i / 4</c>, <c>FirstSequence + s</c>, Stream). A word w gives <c>x = ((w >> 9) + 0.5) / 2^23</c>.
/// A uniform draw is 2x - 1. Gaussian draws come in pairs, words 0 and 1 or 2 and 3:
/// <c>sqrt(-2 ln x0)</c> times the cosine, then the sine, of <c>2 pi x1</c>.
/// </remarks>
internal readonly record struct Noise(Tensor Output, ulong Seed, uint Stream) : IOperation
{
    public Distribution Distribution { get; init; }

    public float Scale { get; init; } = 1;

    public long FirstRow { get; init; }

    public uint FirstSequence { get; init; }
}
