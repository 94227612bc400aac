namespace Nsf.Engine;

/// <summary>The complex exponential, which turns a log spectrum into a spectrum.</summary>
/// <param name="Input">[batch, time, 2K]: K log amplitudes, then K phases in radians.</param>
/// <param name="Output">[batch, time, 2K]: K real parts, then K imaginary parts.</param>
internal readonly record struct Polar(Tensor Input, Tensor Output) : IOperation;

/// <summary>Adds to the input's gradient, which the forward pass's output determines.</summary>
internal readonly record struct PolarBackward(Tensor Output, Tensor OutputGradient, Tensor InputGradient) : IOperation;
