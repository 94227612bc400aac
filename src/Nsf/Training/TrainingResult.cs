namespace Nsf;

/// <summary>How a call of <see cref="Trainer.Train"/> ended. Its run folder holds a model and a checkpoint.</summary>
public sealed record TrainingResult
{
    internal TrainingResult(string modelPath, long steps, TrainingStop stop) =>
        (ModelPath, Steps, Stop) = (modelPath, steps, stop);

    /// <summary>The file of the run's model: its best, or against discriminators its latest.</summary>
    public string ModelPath { get; }

    /// <summary>Steps taken since the start of the run.</summary>
    public long Steps { get; }

    /// <summary>Why training stopped.</summary>
    public TrainingStop Stop { get; }

    /// <summary>The step that the model is from.</summary>
    public long ModelStep { get; internal init; }

    /// <summary>The model's validation loss.</summary>
    public double ValidationLoss { get; internal init; }
}

/// <summary>Why training stopped.</summary>
public enum TrainingStop
{
    /// <summary>It reached its last step.</summary>
    LastStep,

    /// <summary>Its time ran out.</summary>
    TimeLimit,

    /// <summary>The validation loss had not improved for as long as the recipe's patience.</summary>
    NoImprovement,

    /// <summary>It was cancelled.</summary>
    Cancelled,
}
