namespace Nsf.Engine;

/// <summary>Upsampling by repetition (section 2.1.1): <c>output[t] = input[t / hop]</c>.</summary>
/// <param name="Input">[batch, time / hop, channels]</param>
/// <param name="Output">[batch, time, channels]</param>
internal readonly record struct Upsample(Tensor Input, Tensor Output) : IOperation;

/// <summary>Adds each frame's sum of the output's gradient to the input's. The hop may be 1.</summary>
internal readonly record struct UpsampleBackward(Tensor OutputGradient, Tensor InputGradient) : IOperation;
