namespace Nsf.Engine;

/// <summary>A layer's weights as <see cref="Soap"/> sees them: one matrix, with any bias as its last row.</summary>
/// <param name="Weights">Where the weights lie among the parameters.</param>
/// <param name="Bias">The offset of the bias, or <see cref="NoBias"/>.</param>
/// <param name="State">
/// The offset of its state: Mean and Variance, each [Rows, Columns]; then Basis and Covariance of the inputs' side,
/// each [Rows, Rows]; then those of the outputs' side, each [Columns, Columns].
/// </param>
/// <param name="Decays">Whether weight decay applies to the weights. It never applies to the bias.</param>
internal readonly record struct SoapMatrix(MatrixPlace Weights, int Bias, int State, bool Decays)
{
    public const int NoBias = -1;

    public int Rows => Weights.Rows + (Bias == NoBias ? 0 : 1);

    public int Columns => Weights.Columns;

    public int LongSide => Math.Max(Rows, Columns);

    public int StateLength => 2 * (Rows * Columns + Rows * Rows + Columns * Columns);

    /// <summary>The offset of a row among the parameters.</summary>
    public int OffsetOf(int row) => row < Weights.Rows ? Weights.Offset + row * Columns : Bias;
}

/// <summary>
/// Adam with Nesterov momentum, in the axes along which a matrix's gradients are uncorrelated (Vyas and others, "SOAP",
/// 2024). Each side of the matrix has such axes, the rows of its Basis: U for the inputs and V for the outputs.
/// <code>
/// P = U g V'
/// Mean = Beta1 * Mean + (1 - Beta1) * P;   Variance = Beta2 * Variance + (1 - Beta2) * P^2
/// N = (Beta1 * Mean + (1 - Beta1) * P) / MeanCorrection / (sqrt(Variance / VarianceCorrection) + Epsilon)
/// w -= LearningRate * (U' N V + WeightDecay * w)
/// </code>
/// A side's Covariance is kept in its own axes, and is measured with the other side whitened (Lin and others,
/// "Understanding and improving Shampoo and SOAP via Kullback-Leibler minimization", 2025). With D the diagonal of the
/// outputs' covariance before this step, plus its damping, the inputs' is as follows. The outputs' mirrors it.
/// <code>
/// Covariance = CovarianceDecay * Covariance + (1 - CovarianceDecay) * P D^-1 P' / Columns
/// </code>
/// If <see cref="UpdatesEigenbasis"/>, each basis then takes a step of orthogonal iteration towards its covariance's
/// eigenvectors, and what was measured in the old axes is carried over. For the inputs:
/// <code>
/// Next = Gram-Schmidt on the rows of (Covariance + damping) U;   T = Next U';   U = Next
/// Covariance = T Covariance T';   Mean = T Mean;   Variance = (T^2, element by element) Variance
/// </code>
/// Like <see cref="Muon"/>, it sets the gradients that it has used to zero.
/// </summary>
/// <param name="Update">The parameters and their gradients.</param>
/// <param name="State">
/// One row, which step 1 sets first: each basis to the identity, and each covariance to that times the gradient's RMS.
/// </param>
/// <param name="Matrices">
/// The matrices to update, which do not overlap. A back end may cache the array, so it must not change.
/// </param>
/// <param name="Step">The number of this step, from 1.</param>
internal readonly record struct Soap(Update Update, Tensor State, SoapMatrix[] Matrices, long Step) : IOperation
{
    public const float Epsilon = 1e-10f;

    /// <summary>A covariance's damping is this share of its largest element, plus <see cref="LeastDamping"/>.</summary>
    public const float Damping = 1e-6f, LeastDamping = 1e-15f;

    private const int StepsBetweenTurns = 10;

    public float Beta1 { get; init; } = 0.9f;

    public float Beta2 { get; init; } = 0.999f;

    public float WeightDecay { get; init; }

    public float MeanCorrection => (float)(1 - Math.Pow(Beta1, Step));

    public float VarianceCorrection => (float)(1 - Math.Pow(Beta2, Step));

    /// <summary>A covariance is a plain mean at first, and then a moving one.</summary>
    public float CovarianceDecay => Math.Min(0.99f, Step / (Step + 1f));

    /// <summary>Turning costs several steps' work, so it is done at every step only while the axes are new.</summary>
    public bool UpdatesEigenbasis => Step < StepsBetweenTurns || Step % StepsBetweenTurns == 0;
}
