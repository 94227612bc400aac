namespace Nsf.Engine;

/// <summary>
/// Moves each matrix along its Nesterov momentum, made nearly orthogonal by a Newton-Schulz iteration (Jordan and
/// others, "Muon", 2024).
/// <code>
/// Momentum = Beta * Momentum + g;   X = g + Beta * Momentum;   X /= |X| + Epsilon
/// Iterations times:   G = X' X;   X = X (Linear + Cubic * G + Quintic * G G)
/// w -= LearningRate * (StepSize * sqrt(LongSide) * X + WeightDecay * w)
/// </code>
/// It then sets the matrices' gradients to zero, so that an optimiser run afterwards moves only the other parameters.
/// </summary>
/// <param name="Update">The parameters and their gradients.</param>
/// <param name="Momentum">The momentum, laid out as the flat parameters are.</param>
/// <param name="Matrices">
/// The matrices to update, which do not overlap. A back end may cache the array, so it must not change.
/// </param>
internal readonly record struct Muon(Update Update, Tensor Momentum, MatrixPlace[] Matrices) : IOperation
{
    public const int Iterations = 5;

    /// <summary>Jordan's polynomial, which takes all but the least singular values to between 0.7 and 1.2.</summary>
    public const float Linear = 3.4445f, Cubic = -4.775f, Quintic = 2.0315f;

    /// <summary>The RMS of a step at a rate of 1. It is near Adam's, so that one rate serves both.</summary>
    public const float StepSize = 0.2f;

    public const float Epsilon = 1e-12f;

    public float Beta { get; init; } = 0.95f;

    public float WeightDecay { get; init; }
}
