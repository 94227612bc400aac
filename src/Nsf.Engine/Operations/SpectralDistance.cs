namespace Nsf.Engine;

/// <summary>
/// The distance D of one cell, which is a bin or a band. G is the generated spectrum and N the natural one, and g and n
/// are their powers in the cell, plus a floor.
/// </summary>
internal enum Distance
{
    /// <summary>Equation 2: <c>(ln g - ln n)^2 / 2</c>.</summary>
    LogAmplitude,

    /// <summary>With <c>a = sqrt(g)</c> and <c>b = sqrt(n)</c>: <c>b ln(b / a) - b + a</c>.</summary>
    AmplitudeKld,

    /// <summary>Equation 3: <c>1 - Re(G conj(N)) / (|G| |N|)</c>, or 0 where <c>|G| |N|</c> is below 1e-7.</summary>
    Phase,

    /// <summary><c>|ln g - ln n| / 2</c></summary>
    AbsoluteLogAmplitude,
}

/// <summary>
/// One term of the training criterion (section 2.2): a weight times the mean of D over all sequences, frames and cells.
/// It also finds the gradient by the generated spectra, which is the vector g of the paper's appendix.
/// <see cref="StftBackward"/> takes that to the samples, by its Hermitian inverse DFT and overlap-add.
/// </summary>
/// <remarks>
/// The absolute distance may be made a spectral energy distance (Gritsenko and others, 2020). A plain distance is least
/// for a model with no noise, whose voice buzzes, so this rewards noise. With a cell's power p, let L be
/// <c>ln(p) / 2 + Loudness * p^(1/4) / m</c>, where m is the mean of <c>p^(1/4)</c> over the natural sequence. Then D
/// is
/// <c>|generated L - natural L| - Repulsion * |generated L - second draw's L|</c>.
/// </remarks>
/// <param name="Generated">[batch, frames, 2 x bins], as <see cref="StftOperands"/> has them.</param>
/// <param name="Natural">Shaped as the generated spectra.</param>
/// <param name="Distance">Which distance D is averaged.</param>
/// <param name="Loss">One float, which receives the loss.</param>
internal readonly record struct SpectralDistance(Tensor Generated, Tensor Natural, Distance Distance, Tensor Loss)
    : IOperation
{
    /// <summary>The phase distance of a bin is 0 where <c>|G| |N|</c> is below this.</summary>
    public const float LeastPhaseProduct = 1e-7f;

    /// <summary>The least rise that is an onset, and the most that counts above it, in nepers: 9 and 26 dB.</summary>
    public const float LeastRise = 1, MostRise = 3;

    /// <summary>A rise is measured from so many times further back, which keeps pitch pulses from counting.</summary>
    public const int PastFactor = 3;

    public float Weight { get; init; } = 1;

    /// <summary>Added to each cell's power. It must be above 0.</summary>
    public float Floor { get; init; } = 1e-5f;

    /// <summary>
    /// If present, the filter bank that pools the bins' powers into bands. Not for the phase distance.
    /// </summary>
    public BandMatrix? Bands { get; init; }

    /// <summary>
    /// Whether the mean is over all the DFT's bins, as the paper's is. Each bin but the first and the last then counts
    /// twice, for its mirror image. Only where every bin is a cell.
    /// </summary>
    public bool CountsMirrors { get; init; }

    /// <summary>Without bands, this many of the highest bins are not cells.</summary>
    public int IgnoredBins { get; init; }

    /// <summary>
    /// Multiplies each bin's phase gradient by <c>|G|^2 / (|G|^2 + PhaseDamping)</c>. The authors' engine uses its
    /// floor here; only 0 gives the gradient of the loss.
    /// </summary>
    public float PhaseDamping { get; init; }

    public float Loudness { get; init; }

    public float Repulsion { get; init; }

    /// <summary>The same model's spectra with other noise, for <see cref="Repulsion"/>. They get no gradient.</summary>
    public Tensor? SecondDraw { get; init; }

    /// <summary>
    /// If above 0, a cell counts only before an onset: its D is multiplied by
    /// <c>clamp(ln(coming / past) / 2 - LeastRise, 0, MostRise)</c>. Coming is its largest n in its own frame and this
    /// many after, and past that in its own frame and <see cref="PastFactor"/> times as many before.
    /// </summary>
    public int OnsetFrames { get; init; }

    /// <summary>The loss's gradient with respect to the generated spectra is added to this.</summary>
    public Tensor? Gradient { get; init; }

    /// <summary>The number of cells (bands, or else bins) in one spectrum.</summary>
    public int Cells => Bands?.Bands ?? Generated.Channels / 2 - IgnoredBins;

    /// <summary>Whether the natural spectra must all be seen before any is compared.</summary>
    public bool SurveysNatural => Loudness > 0 || OnsetFrames > 0;

    /// <summary>What turns the sum of D into the loss.</summary>
    public double Scale => Weight / ((double)Generated.Rows * (CountsMirrors ? 2 * Cells - 2 : Cells));
}
