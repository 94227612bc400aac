namespace Nsf.Engine;

/// <summary>
/// Filters each spectrum by gains and phases that are given for bands, and interpolated to its bins by the matrix I:
/// <c>output = Spectra * exp(I Gains + j I Phases) + Addend</c>.
/// </summary>
/// <param name="Spectra">[batch, frames, 2 x bins], as <see cref="StftOperands"/> has them.</param>
/// <param name="Interpolation">The matrix I, from bands to bins.</param>
/// <param name="Gains">
/// [batch, frames / R x bands, R], as natural logarithms. The R channels serve R consecutive spectra.
/// </param>
/// <param name="Output">Shaped as the spectra.</param>
internal readonly record struct SpectralGain(Tensor Spectra, BandMatrix Interpolation, Tensor Gains, Tensor Output)
    : IOperation
{
    /// <summary>Radians, shaped as the gains.</summary>
    public Tensor? Phases { get; init; }

    /// <summary>Shaped as the spectra.</summary>
    public Tensor? Addend { get; init; }
}

/// <summary>
/// Adds to each gradient that is present. The addend's gradient equals the output's, and is left to the caller.
/// </summary>
internal readonly record struct SpectralGainBackward(SpectralGain Forward, Tensor OutputGradient, Tensor GainsGradient)
    : IOperation
{
    public Tensor? PhasesGradient { get; init; }

    public Tensor? SpectraGradient { get; init; }
}
