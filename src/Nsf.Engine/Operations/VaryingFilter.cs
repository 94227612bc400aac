namespace Nsf.Engine;

/// <summary>
/// A causal FIR filter with time-varying taps: <c>output[t] = Addend[t] + sum over j of h[t][j] * input[t - j]</c>.
/// With <c>b = t / Hop</c>, h[t] is <c>Taps[b]</c>; or with <see cref="Interpolate"/>,
/// <c>(1 - a) * Taps[b] + a * Taps[min(b + 1, last row)]</c> where <c>a = (t mod Hop) / Hop</c>.
/// </summary>
/// <param name="Input">[batch, time, 1], zero before its start unless a history gives its past.</param>
/// <param name="Taps">[batch, time / Hop or more, taps]</param>
/// <param name="Hop">Divides the time, and may be 1.</param>
/// <param name="Output">[batch, time, 1]</param>
internal readonly record struct VaryingFilter(Tensor Input, Tensor Taps, int Hop, Tensor Output) : IOperation
{
    public bool Interpolate { get; init; }

    /// <summary>Shaped as the output.</summary>
    public Tensor? Addend { get; init; }

    public History? History { get; init; }
}

/// <summary>
/// Adds to the gradients of a <see cref="VaryingFilter"/> with no history and exactly time / Hop rows of taps. Either
/// is absent where nothing needs it.
/// </summary>
internal readonly record struct VaryingFilterBackward(
    VaryingFilter Forward, Tensor OutputGradient, Tensor? InputGradient, Tensor? TapsGradient) : IOperation;
