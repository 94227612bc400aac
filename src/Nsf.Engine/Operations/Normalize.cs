namespace Nsf.Engine;

/// <summary>Each channel's statistics over the time of each sequence.</summary>
/// <param name="Input">[batch, time, channels]</param>
/// <param name="Output">
/// [batch, 1, 2 * channels]: the means, then <c>1 / sqrt(population variance + Epsilon)</c> for each channel.
/// </param>
/// <param name="Epsilon">Added to the variance.</param>
internal readonly record struct Moments(Tensor Input, Tensor Output, float Epsilon) : IOperation;

/// <summary><c>output = tanh(Gain * (input - mean) / deviation + Shift)</c></summary>
/// <param name="Input">[batch, time, channels]</param>
/// <param name="Moments">As <see cref="Engine.Moments"/> gives them.</param>
/// <param name="Gain">[1, 1, channels]</param>
/// <param name="Shift">[1, 1, channels]</param>
/// <param name="Output">[batch, time, channels]</param>
internal readonly record struct Normalize(Tensor Input, Tensor Moments, Tensor Gain, Tensor Shift, Tensor Output)
    : IOperation;

/// <summary>
/// Adds to the three gradients. The input's includes its effect through the moments, which were taken from it.
/// </summary>
internal readonly record struct NormalizeBackward(
    Normalize Forward, Tensor OutputGradient, Tensor InputGradient, Tensor GainGradient, Tensor ShiftGradient)
    : IOperation;
