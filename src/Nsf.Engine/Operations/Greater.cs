namespace Nsf.Engine;

/// <summary>
/// Sets each float of the output to 1 where the input is above the threshold, and to 0 elsewhere. The three tensors
/// have one shape. It has no gradient.
/// </summary>
internal readonly record struct Greater(Tensor Input, Tensor Threshold, Tensor Output) : IOperation;
