namespace Nsf.Engine;

/// <summary>
/// The leaky rectifier: <c>output = input</c> where that is above 0, or else <c>Slope * input</c>. The two may be the
/// same tensor.
/// </summary>
internal readonly record struct LeakyRelu(Tensor Input, float Slope, Tensor Output) : IOperation;

/// <summary>Sets the input's gradient, or adds to it.</summary>
internal readonly record struct LeakyReluBackward(
    Tensor Input, float Slope, Tensor OutputGradient, Tensor InputGradient, bool Adds) : IOperation;
