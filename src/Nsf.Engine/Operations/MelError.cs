namespace Nsf.Engine;

/// <summary>
/// How far the log-mels of some spectra X are below a target. With <c>amplitude = sqrt(|X|^2 + LeastPower)</c>,
/// <c>output = clamp(Target - ln max(amplitude * Bank, Floor), -Limit, Limit)</c>.
/// </summary>
/// <param name="Spectra">[batch, frames, 2 x bins], as <see cref="StftOperands"/> has them.</param>
/// <param name="Bank">The mel filter bank.</param>
/// <param name="Target">[batch, frames x bands, 1]. Absent means zeros.</param>
/// <param name="Floor">The least amplitude of a band, above 0.</param>
/// <param name="Limit">The largest error.</param>
/// <param name="Output">[batch, frames x bands, 1]</param>
internal readonly record struct MelError(
    Tensor Spectra, BandMatrix Bank, Tensor? Target, float Floor, float Limit, Tensor Output) : IOperation
{
    /// <summary>Added to each bin's power, so that the amplitude of an empty bin has a finite derivative.</summary>
    public const float LeastPower = 1e-20f;
}

/// <summary>Adds to the spectra's gradient. The target has none.</summary>
internal readonly record struct MelErrorBackward(MelError Forward, Tensor OutputGradient, Tensor SpectraGradient)
    : IOperation;
