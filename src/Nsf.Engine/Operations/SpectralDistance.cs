namespace Nsf.Engine;

/// <summary>
/// The distance D of one bin. G is the generated spectrum and N the natural one, and their powers have a floor:
/// <c>g = |G|^2 + Floor</c>, <c>n = |N|^2 + Floor</c>.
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
/// One training criterion (section 2.2): the mean of D over all sequences, frames and all <c>DftSize</c> bins, with
/// its gradient by the Hermitian inverse DFT and overlap-add of the paper's appendix.
/// </summary>
/// <remarks>
/// Frame n starts at sample <c>n * Shift</c>, is multiplied by the window, and is padded with zeros to the DFT's size.
/// There are <c>1 + (time - window length) / Shift</c> frames; a sequence shorter than the window gives one, padded
/// with zeros. The DFT is not normalised.
/// </remarks>
/// <param name="Generated">[batch, time, 1]</param>
/// <param name="Natural">[batch, time, 1]</param>
/// <param name="Framing">How both are analysed.</param>
/// <param name="Distance">Which distance D is averaged.</param>
/// <param name="Loss">One float, set to <see cref="Weight"/> times the mean.</param>
internal readonly record struct SpectralDistance(
    Tensor Generated, Tensor Natural, Framing Framing, Distance Distance, Tensor Loss) : IOperation
{
    /// <summary>The phase distance of a bin is 0 where <c>|G| |N|</c> is below this.</summary>
    public const float LeastPhaseProduct = 1e-7f;

    public float Weight { get; init; } = 1;

    public float Floor { get; init; } = 1e-5f;

    /// <summary>
    /// Multiplies each bin's phase gradient by <c>|G|^2 / (|G|^2 + PhaseDamping)</c>. The authors' engine uses its
    /// floor here; only 0 gives the gradient of the loss.
    /// </summary>
    public float PhaseDamping { get; init; }

    /// <summary>
    /// [1, DftSize / 2 + 1, bands], not negative. If present, <c>|G|^2</c> and <c>|N|^2</c> are pooled by this matrix
    /// before the floor is added, and the mean is over bands in place of bins. Not for the phase distance.
    /// </summary>
    public Tensor? Bands { get; init; }

    /// <summary>The loss's gradient with respect to the generated samples is added to this.</summary>
    public Tensor? Gradient { get; init; }
}

/// <param name="Window">[1, 1, frame length]</param>
/// <param name="Shift">Samples from one frame to the next.</param>
/// <param name="DftSize">A power of two, at least 4 and at least the frame length.</param>
internal readonly record struct Framing(Tensor Window, int Shift, int DftSize)
{
    public int Length => Window.Channels;

    public int Bins => DftSize / 2 + 1;

    public int FramesIn(int samples) => 1 + Math.Max(samples - Length, 0) / Shift;
}
