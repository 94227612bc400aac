using Nsf.Recipes;

namespace Nsf.Training;

/// <summary>The learning rate of each step: a warm-up, then a decay that ends at the recipe's last step.</summary>
internal static class Schedule
{
    /// <summary>Steps count from 1. Beyond the recipe's last step the rate stays where the decay ended.</summary>
    public static double LearningRate(TrainingSettings settings, long step)
    {
        if (step <= settings.WarmupSteps)
            return settings.LearningRate * step / settings.WarmupSteps;

        double done = Math.Min(1, (step - settings.WarmupSteps) / Math.Max(1.0, settings.Steps - settings.WarmupSteps));
        return settings.LearningRate * settings.Decay switch
        {
            Decay.Cosine => double.Lerp(settings.DecayTo, 1, (1 + double.CosPi(done)) / 2),
            Decay.Exponential => Math.Pow(settings.DecayTo, done),
            _ => 1,
        };
    }
}
