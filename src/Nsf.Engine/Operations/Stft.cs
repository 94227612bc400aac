namespace Nsf.Engine;

/// <param name="Window">[1, 1, frame length]</param>
/// <param name="Shift">Samples from one frame to the next.</param>
/// <param name="DftSize">A power of two, at least 4 and at least the frame length.</param>
internal readonly record struct Framing(Tensor Window, int Shift, int DftSize)
{
    public int Length => Window.Channels;

    public int Bins => DftSize / 2 + 1;
}

/// <summary>
/// A signal and its short-time spectra. Frame t is the samples from <c>FirstSample + t * Shift</c> on, times the
/// window, and padded with zeros to the DFT's size. The signal is zero outside its own sequence.
/// </summary>
/// <param name="Framing">The window, the shift and the size.</param>
/// <param name="FirstSample">Where frame 0 starts. It may be negative.</param>
/// <param name="Signal">[batch, time, 1]</param>
/// <param name="Spectra">[batch, frames, 2 x bins]: a frame's real parts, then its imaginary parts.</param>
internal readonly record struct StftOperands(Framing Framing, int FirstSample, Tensor Signal, Tensor Spectra);

/// <summary>The short-time Fourier transform: sets each spectrum to its frame's DFT, which is not normalised.</summary>
internal readonly record struct Stft(StftOperands Operands) : IOperation;

/// <summary>
/// Adds to the signal's gradient, given that of the spectra. As the paper's appendix shows, a frame's gradient is the
/// inverse DFT of a Hermitian vector, and the signal's is the overlap-add of those, windowed.
/// </summary>
internal readonly record struct StftBackward(StftOperands Gradients) : IOperation;

/// <summary>
/// Sets the signal to the one whose <see cref="Stft"/> is nearest to the spectra (Griffin and Lim, 1984). With x the
/// real inverse DFT of each spectrum and w the window, each placed where its frame lies,
/// <c>signal = (sum of w x) / (sum of w^2 + LeastWeight)</c>.
/// </summary>
internal readonly record struct InverseStft(StftOperands Operands) : IOperation
{
    /// <summary>Added to the divisor, so that a sample that no window covers comes out as 0.</summary>
    public const float LeastWeight = 1e-12f;
}

/// <summary>Adds to the spectra's gradient, given that of the signal.</summary>
internal readonly record struct InverseStftBackward(StftOperands Gradients) : IOperation;
