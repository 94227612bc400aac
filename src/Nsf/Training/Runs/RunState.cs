using System.Text.Json.Serialization;

namespace Nsf.Training;

/// <summary>A finite validation loss, and the step after which it was measured.</summary>
internal sealed record Score(long Step, double Loss);

/// <summary>All that a checkpoint holds beside tensors. The step also gives the position in the data.</summary>
internal sealed record RunState
{
    /// <summary>Steps taken, skipped ones included.</summary>
    public long Step { get; init; }

    /// <summary>Steps that changed the generator's weights.</summary>
    public long Updates { get; init; }

    public long DiscriminatorUpdates { get; init; }

    public int SkippedInARow { get; init; }

    /// <summary>Time spent training, over all invocations.</summary>
    public double Seconds { get; init; }

    public ulong Seed { get; init; }

    /// <summary>The gain that is applied to the natural speech to make the network's target.</summary>
    public double TargetGainDb { get; init; }

    /// <summary>A digest of <see cref="Recipe.BundledBase"/> when the run began. The first release kept none.</summary>
    public string? BundledBase { get; init; }

    /// <summary>A digest of the training data.</summary>
    public string Data { get; init; } = "";

    /// <summary>A digest of all that a validation loss depends on but the weights.</summary>
    [JsonPropertyName("yardstick")]
    public string ValidationFingerprint { get; init; } = "";

    /// <summary>The step of the last validation, or -1.</summary>
    public long ValidatedAt { get; init; } = -1;

    /// <summary>The last validation, unless it was not finite.</summary>
    public Score? Latest { get; init; }

    /// <summary>
    /// The best of the scheduled validations, or against discriminators the latest. The one that ends an invocation is
    /// left out, or else where a run was interrupted would decide its model and its early stop.
    /// </summary>
    public Score? Best { get; init; }

    /// <summary>Scheduled validations since the best.</summary>
    public int SinceBest { get; init; }

    public long MetricsBytes { get; init; }

    [JsonIgnore]
    public bool LatestIsBest => Latest?.Loss < Best?.Loss;
}
