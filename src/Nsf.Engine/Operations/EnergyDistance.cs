namespace Nsf.Engine;

/// <summary>
/// A spectral energy distance (Gritsenko and others, 2020): the distance of generated spectra from the natural ones,
/// less a share of their distance from a second draw, which the same model generates with other noise. A plain distance
/// is least for a model with no noise, whose voice buzzes; the second term rewards noise.
/// </summary>
/// <remarks>
/// A cell is a bin, or a band if there are bands, and its p is its power plus the floor. Its level is
/// <c>ln(p) / 2 + Loudness * p^(1/4) / m</c>, where m is the mean of <c>p^(1/4)</c> over the natural sequence. The loss
/// is <see cref="Weight"/> times the mean over all cells of
/// <c>|generated level - natural level| - Repulsion * |generated level - second draw's level|</c>.
/// </remarks>
/// <param name="Generated">[batch, frames, 2 x bins], as <see cref="StftOperands"/> has them.</param>
/// <param name="Natural">Shaped as the generated spectra.</param>
/// <param name="SecondDraw">The second draw's spectra, of the same shape. They get no gradient.</param>
/// <param name="Loss">One float, which receives the loss.</param>
internal readonly record struct EnergyDistance(Tensor Generated, Tensor Natural, Tensor SecondDraw, Tensor Loss)
    : IOperation
{
    /// <summary>The least rise that is an onset, and the most that counts above it, in nepers: 9 and 26 dB.</summary>
    public const float LeastRise = 1, MostRise = 3;

    /// <summary>A rise is measured from so many times further back, which keeps pitch pulses from counting.</summary>
    public const int PastFactor = 3;

    public float Weight { get; init; } = 1;

    /// <summary>Added to each cell's power. It must be above 0.</summary>
    public float Floor { get; init; } = 1e-5f;

    public float Loudness { get; init; }

    public float Repulsion { get; init; }

    /// <summary>If present, the filter bank that pools the bins' powers into bands.</summary>
    public BandMatrix? Bands { get; init; }

    /// <summary>Without bands, this many of the highest bins are not cells.</summary>
    public int IgnoredBins { get; init; }

    /// <summary>
    /// If above 0, a cell counts only before an onset: its term is multiplied by
    /// <c>clamp(ln(coming / past) / 2 - LeastRise, 0, MostRise)</c>. Coming is its largest natural p in its own frame
    /// and this many after, and past that in its own frame and <see cref="PastFactor"/> times as many before.
    /// </summary>
    public int OnsetFrames { get; init; }

    /// <summary>The loss's gradient with respect to the generated spectra is added to this.</summary>
    public Tensor? Gradient { get; init; }

    /// <summary>The number of cells (bands, or else bins) in one spectrum.</summary>
    public int Cells => Bands?.Bands ?? Generated.Channels / 2 - IgnoredBins;
}
