namespace Nsf.Engine;

/// <summary>
/// The kind of distribution that a row of an autoregressive model's output gives for the next sample. Each kind defines
/// a sample's code: the value that the network reads and predicts in its place.
/// </summary>
internal enum OutputDistribution
{
    /// <summary>
    /// The logits of K classes, where K is at least 2. Class k has the code <c>c = 2k / (K - 1) - 1</c>, which stands
    /// for the sample <c>sign(c) (K^|c| - 1) / (K - 1)</c>.
    /// </summary>
    MuLaw,

    /// <summary>
    /// m, then s. The mean is <c>MeanScale * m</c>, and the variance <c>exp(2s) + LeastVariance</c>. A sample is its
    /// own code.
    /// </summary>
    Gaussian,
}

/// <summary>A distribution for each sample.</summary>
/// <param name="Parameters">[batch, time, K or 2]</param>
/// <param name="Kind">The kind of distribution that the parameters describe.</param>
internal readonly record struct Prediction(Tensor Parameters, OutputDistribution Kind)
{
    /// <summary>A deviation of three steps of 16-bit audio, so that digital silence has a finite likelihood.</summary>
    public const float LeastVariance = 1e-8f;

    /// <summary>Multiplies a Gaussian's first parameter to give its mean.</summary>
    public float MeanScale { get; init; } = 1;
}

/// <summary>
/// The criterion of the WaveNets and the F0 estimator: the mean negative log-likelihood of the natural samples, in
/// nats.
/// </summary>
/// <param name="Prediction">The predicted distribution of each sample.</param>
/// <param name="Natural">
/// [batch, time, 1]: the natural samples' codes. A mu-law distribution scores the nearest class.
/// </param>
/// <param name="Loss">One float, which receives the loss.</param>
internal readonly record struct Likelihood(Prediction Prediction, Tensor Natural, Tensor Loss) : IOperation
{
    /// <summary>Multiplies the loss.</summary>
    public float Weight { get; init; } = 1;

    /// <summary>Set to the loss's gradient with respect to the parameters.</summary>
    public Tensor? Gradient { get; init; }
}
