namespace Nsf.Engine;

/// <summary>The end of a filter stage (section 2.1.3): <c>output = signal * exp(b~) + a</c>.</summary>
/// <param name="Signal">[batch, time, 1]</param>
/// <param name="Coefficients">[batch, time, 2]: a, then b~.</param>
/// <param name="Output">[batch, time, 1]</param>
internal readonly record struct Transform(Tensor Signal, Tensor Coefficients, Tensor Output) : IOperation;

/// <summary>Adds to both gradients. The signal's is absent where nothing needs it.</summary>
internal readonly record struct TransformBackward(
    Tensor Signal, Tensor Coefficients, Tensor OutputGradient, Tensor? SignalGradient, Tensor CoefficientsGradient)
    : IOperation;
