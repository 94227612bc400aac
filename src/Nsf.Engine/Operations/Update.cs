namespace Nsf.Engine;

/// <summary>Sets the one float of <paramref name="Output"/> to the sum of the squares of the input.</summary>
internal readonly record struct SumOfSquares(Tensor Input, Tensor Output) : IOperation;

/// <summary>
/// The arguments common to all optimisers. In their formulas, g is the clipped gradient: the gradient times
/// <c>min(1, ClipNorm / sqrt(SquaredNorm))</c>. If the squared norm is not finite, an optimiser changes nothing.
/// </summary>
/// <param name="Parameters">All the parameters, as one row.</param>
/// <param name="Gradients">Their gradients, as one row. Only Muon and SOAP change them.</param>
/// <param name="SquaredNorm">One float: the gradients' <see cref="SumOfSquares"/>.</param>
/// <param name="ClipNorm">Infinity for no clipping.</param>
/// <param name="LearningRate">The rate of this step.</param>
internal readonly record struct Update(
    Tensor Parameters, Tensor Gradients, Tensor SquaredNorm, float ClipNorm, float LearningRate);

/// <summary><c>w -= LearningRate * g</c></summary>
internal readonly record struct Sgd(Update Update) : IOperation;

/// <summary>
/// <code>
/// Mean = Beta1 * Mean + (1 - Beta1) * g;   Variance = Beta2 * Variance + (1 - Beta2) * g^2
/// w -= LearningRate * (Mean / MeanCorrection) / (sqrt(Variance / VarianceCorrection) + Epsilon)
/// </code>
/// </summary>
/// <param name="Update">The parameters and their gradients.</param>
/// <param name="Mean">The first moment of each parameter's gradient, as one row.</param>
/// <param name="Variance">The second moment, as one row.</param>
/// <param name="Step">The number of this step, from 1.</param>
internal readonly record struct Adam(Update Update, Tensor Mean, Tensor Variance, long Step) : IOperation
{
    public float Beta1 { get; init; } = 0.9f;

    public float Beta2 { get; init; } = 0.999f;

    public float Epsilon { get; init; } = 1e-8f;

    public float MeanCorrection => (float)(1 - Math.Pow(Beta1, Step));

    public float VarianceCorrection => (float)(1 - Math.Pow(Beta2, Step));
}
