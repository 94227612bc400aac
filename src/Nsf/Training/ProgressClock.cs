using System.Diagnostics;

namespace Nsf.Training;

/// <summary>Times training from <paramref name="start"/> on, and works out the progress to report.</summary>
internal sealed class ProgressClock(TrainingJob job, RunState start)
{
    /// <summary>The shown loss is a mean over about this many steps.</summary>
    private const int SmoothedSteps = 20;

    /// <summary>The timer leaves at least this many times as long between validations as one takes.</summary>
    private const int TrainingPerValidation = 20;

    private readonly Stopwatch clock = Stopwatch.StartNew();
    private double? loss;
    private long losses;
    private double validatedAt, validationSeconds;

    /// <summary>Over all invocations.</summary>
    public double Seconds => start.Seconds + clock.Elapsed.TotalSeconds;

    public bool IsTimeUp => clock.Elapsed >= job.Options.TimeLimit;

    public bool IsValidationDue => job.Settings.ValidateSeconds > 0 && clock.Elapsed.TotalSeconds - validatedAt
        >= Math.Max(job.Settings.ValidateSeconds, TrainingPerValidation * validationSeconds);

    /// <summary>Runs a validation, and restarts the timer of the next.</summary>
    public float[] TimeValidation(Func<float[]> validate)
    {
        double began = clock.Elapsed.TotalSeconds;
        float[] terms = validate();
        validatedAt = clock.Elapsed.TotalSeconds;
        validationSeconds = validatedAt - began;
        return terms;
    }

    public TrainingProgress After(RunState state, StepResult result)
    {
        if (result.IsFinite)
            loss = double.Lerp(loss ?? 0, result.Loss, 1.0 / Math.Min(++losses, SmoothedSteps));

        double elapsed = clock.Elapsed.TotalSeconds, perStep = elapsed / (state.Step - start.Step);
        double limit = (job.Options.TimeLimit ?? TimeSpan.MaxValue / 2).TotalSeconds;
        double left = Math.Max(0, Math.Min((job.LastStep - state.Step) * perStep, limit - elapsed));
        return new TrainingProgress(TrainingStage.Training, state.Step, job.LastStep)
        {
            Fraction = Math.Clamp(elapsed / limit, (double)state.Step / job.LastStep, 1),
            Loss = loss,
            ValidationLoss = state.Latest?.Loss,
            SamplesPerSecond = (double)job.Settings.BatchSize * job.RankBatch.Frames * job.Network.Shape.Hop / perStep,
            TimeLeft = TimeSpan.FromSeconds(left),
        };
    }
}
