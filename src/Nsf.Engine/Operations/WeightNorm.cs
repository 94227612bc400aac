namespace Nsf.Engine;

/// <summary>
/// Weight normalisation (Salimans and Kingma, 2016): each column of the output is that of the direction, scaled so that
/// its length is the column's gain.
/// </summary>
/// <param name="Direction">[taps, inputs, outputs], with no column of zeros.</param>
/// <param name="Gains">[1, 1, outputs]</param>
/// <param name="Output">Shaped as the direction.</param>
internal readonly record struct WeightNorm(Tensor Direction, Tensor Gains, Tensor Output) : IOperation;

/// <summary>Adds to the gradients of the direction and of the gains.</summary>
internal readonly record struct WeightNormBackward(
    Tensor Direction, Tensor Gains, Tensor OutputGradient, Tensor DirectionGradient, Tensor GainsGradient) : IOperation;
