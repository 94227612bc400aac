namespace Nsf.Engine;

/// <summary>
/// A windowed-sinc low-pass and high-pass filter for each row's cut-off w. With an odd number L of taps, tap j has
/// <c>n = j - (L - 1) / 2</c>, and
/// <code>
/// window[n] = 0.54 + 0.46 cos(2 pi n / L);   q[n] = sin(pi w n) / (pi n),  q[0] = w
/// low[n] = q[n] window[n], scaled so that the sum of low[n] is 1
/// high[n] = ((1 if n = 0) - q[n]) window[n], scaled so that the sum of (-1)^n high[n] is 1
/// </code>
/// </summary>
/// <param name="Cutoff">[batch, time, 1], a fraction of the Nyquist frequency strictly between 0 and 1.</param>
/// <param name="Low">[batch, time, L]</param>
/// <param name="High">[batch, time, L]</param>
internal readonly record struct SincTaps(Tensor Cutoff, Tensor Low, Tensor High) : IOperation;

/// <summary>Adds to the cut-off's gradient.</summary>
internal readonly record struct SincTapsBackward(
    Tensor Cutoff, Tensor LowGradient, Tensor HighGradient, Tensor CutoffGradient) : IOperation;
