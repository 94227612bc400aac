namespace Nsf.Training;

/// <summary>A <see cref="Trainable"/>'s losses in a step, over all ranks.</summary>
/// <param name="Terms">Each term of the loss, weighted.</param>
/// <param name="GradientNorm">Before clipping.</param>
internal sealed record Measured(float[] Terms, float GradientNorm)
{
    public float Loss => Terms.Sum();

    public bool IsFinite => float.IsFinite(Loss) && float.IsFinite(GradientNorm);
}

/// <summary>
/// What a rank wants to do after a step. Its clock or a signal decides, so the ranks must tell each other.
/// </summary>
internal readonly record struct Wishes(bool Stop, bool Validate);

/// <summary>What a step measured, over all ranks.</summary>
/// <param name="Generator">
/// Its terms are the recipe's losses, and its gradient includes what discriminators add.
/// </param>
/// <param name="Wishes">Those that any rank has.</param>
internal sealed record StepResult(Measured Generator, Wishes Wishes)
{
    /// <summary>Null if they took no part in the step.</summary>
    public Measured? Discriminators { get; init; }

    /// <summary>What they added to the generator's loss, weighted; null if it was not trained against them.</summary>
    public (float LeastSquares, float FeatureMatching)? Adversarial { get; init; }

    public float Loss => Generator.Loss;

    public bool IsFinite => Generator.IsFinite && Discriminators?.IsFinite != false
        && float.IsFinite(Adversarial?.LeastSquares + Adversarial?.FeatureMatching ?? 0);

    /// <summary>The step's figures beside its loss, under their keys in the metrics.</summary>
    public IEnumerable<(string Key, float Value)> Figures(double learningRate)
    {
        yield return ("grad_norm", Generator.GradientNorm);
        yield return ("learning_rate", (float)learningRate);
        if (Discriminators is not null)
        {
            yield return ("discriminator_loss", Discriminators.Loss);
            yield return ("discriminator_grad_norm", Discriminators.GradientNorm);
        }
        if (Adversarial is (float leastSquares, float featureMatching))
        {
            yield return ("adversarial_loss", leastSquares);
            yield return ("feature_matching_loss", featureMatching);
        }
    }
}
