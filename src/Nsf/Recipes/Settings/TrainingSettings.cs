namespace Nsf.Recipes;

/// <summary>The recipe's <c>[training]</c> table. Each property is a key in snake_case.</summary>
internal sealed record TrainingSettings : RecipeTable
{
    public OptimiserKind Optimiser { get; init; } = OptimiserKind.Adam;

    /// <summary>The learning rate at the end of the warm-up. The default is the authors'.</summary>
    public double LearningRate { get; init; } = 3e-4;

    /// <summary>The decay rate of Adam's and SOAP's moving average of the gradient.</summary>
    public double Beta1 { get; init; } = 0.9;

    /// <summary>The decay rate of their moving average of the squared gradient.</summary>
    public double Beta2 { get; init; } = 0.999;

    /// <summary>With Muon or SOAP, a step shrinks the hidden matrices by this share, times the rate.</summary>
    public double WeightDecay { get; init; }

    /// <summary>The steps over which the learning rate rises linearly from zero.</summary>
    public int WarmupSteps { get; init; }

    /// <summary>How the rate falls between the warm-up and <see cref="Steps"/>.</summary>
    public Decay Decay { get; init; } = Decay.Constant;

    /// <summary>The rate where a decay ends, as a share of <see cref="LearningRate"/>.</summary>
    public double DecayTo { get; init; } = 0.05;

    /// <summary>A gradient whose norm exceeds this is scaled down to it; 0 turns clipping off.</summary>
    public double ClipNorm { get; init; } = 10;

    /// <summary>Segments in a step, over all MPI ranks together.</summary>
    public int BatchSize { get; init; } = 4;

    /// <summary>A segment's length in samples, rounded up to whole frames.</summary>
    public int SegmentLength { get; init; } = 8000;

    /// <summary>The length of the schedule, and of a run that is not told to stop elsewhere.</summary>
    public int Steps { get; init; } = 100_000;

    /// <summary>Steps between validations.</summary>
    public int ValidateEvery { get; init; } = 200;

    /// <summary>
    /// A validation that serves only the curves follows so many seconds after the last of any kind; 0 turns those off.
    /// </summary>
    public double ValidateSeconds { get; init; } = 15;

    /// <summary>The most segments that a validation scores, rounded up to whole batches.</summary>
    public int ValidationSegments { get; init; } = 32;

    /// <summary>Steps between checkpoints.</summary>
    public int CheckpointEvery { get; init; } = 200;

    /// <summary>Training stops after this many validations without a new best; 0 never stops early.</summary>
    public int Patience { get; init; }

    /// <summary>
    /// The decay rate of an exponential moving average of the weights, such as 0.999. Above 0, the average is what is
    /// validated and saved.
    /// </summary>
    public double Averaging { get; init; }

    /// <summary>Each segment is resampled to play at one of these speeds, which moves pitch and formants too.</summary>
    public IReadOnlyList<double> Speeds { get; init; } = [1];

    /// <summary>The lowest and highest gain in dB; each segment gets one drawn uniformly between them.</summary>
    public IReadOnlyList<double> GainDb { get; init; } = [0, 0];

    public override TrainingSettings Visit(KeyVisitor keys) => new()
    {
        Optimiser = keys.Of(Optimiser),
        LearningRate = keys.Of(LearningRate),
        Beta1 = keys.Of(Beta1),
        Beta2 = keys.Of(Beta2),
        WeightDecay = keys.Of(WeightDecay),
        WarmupSteps = keys.Of(WarmupSteps),
        Decay = keys.Of(Decay),
        DecayTo = keys.Of(DecayTo),
        ClipNorm = keys.Of(ClipNorm),
        BatchSize = keys.Of(BatchSize),
        SegmentLength = keys.Of(SegmentLength),
        Steps = keys.Of(Steps),
        ValidateEvery = keys.Of(ValidateEvery),
        ValidateSeconds = keys.Of(ValidateSeconds),
        ValidationSegments = keys.Of(ValidationSegments),
        CheckpointEvery = keys.Of(CheckpointEvery),
        Patience = keys.Of(Patience),
        Averaging = keys.Of(Averaging),
        Speeds = keys.Of(Speeds),
        GainDb = keys.Of(GainDb),
    };
}

internal enum OptimiserKind
{
    Adam,

    /// <summary>Plain stochastic gradient descent, without momentum.</summary>
    Sgd,

    /// <summary>Muon for the hidden matrices, and Adam for the other parameters.</summary>
    Muon,

    /// <summary>SOAP for the matrices and their biases, and Adam for the other parameters.</summary>
    Soap,
}

internal enum Decay
{
    Constant,
    Cosine,
    Exponential,
}
