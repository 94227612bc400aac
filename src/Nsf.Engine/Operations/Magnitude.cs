namespace Nsf.Engine;

/// <summary>The absolute value of each bin of some spectra.</summary>
/// <param name="Spectra">[batch, frames, 2 x bins], as <see cref="StftOperands"/> has them.</param>
/// <param name="Output">[batch, frames, bins]</param>
internal readonly record struct Magnitude(Tensor Spectra, Tensor Output) : IOperation;

/// <summary>Adds to the spectra's gradient. An empty bin has none.</summary>
internal readonly record struct MagnitudeBackward(Magnitude Forward, Tensor OutputGradient, Tensor SpectraGradient)
    : IOperation;
