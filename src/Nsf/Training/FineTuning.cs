using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Training;

/// <summary>The steps that are special to training from a model that has been trained already.</summary>
internal static class FineTuning
{
    /// <summary>A model for any convention takes on the recipe's log-mels. Any other stays as it is.</summary>
    public static Model Adapt(Model model, Recipe recipe) =>
        model.Recipe.Network.TakesAnyConvention && recipe.FeatureKind == FeatureKind.Mel
            ? model.In(recipe.Features, recipe.Name)
            : model;

    /// <summary>The recipe's losses and training, with the model's network and features.</summary>
    public static Recipe Combine(Recipe recipe, Model model)
    {
        RecipeSettings settings = model.Recipe.SampleRate == recipe.SampleRate
            ? recipe.Settings
            : RateScaling.Rescale(recipe.Settings, (double)model.Recipe.SampleRate / recipe.SampleRate);
        if (!model.Recipe.Network.TakesAnyConvention)
            settings = settings with { Conventions = new() };
        return Recipe.From(
            settings with { Features = model.Recipe.Features, Network = model.Recipe.Network }, recipe.Name);
    }

    /// <summary>Warns if the user's own features are unlike the model's. Only the longest file is checked.</summary>
    public static void CheckGivenFeatures(TrainingJob job, Corpus corpus, FeatureStatistics statistics)
    {
        IEnumerable<Utterance> given = corpus.Training.Where(utterance => utterance.Source.Features is not null);
        if (given.MaxBy(utterance => utterance.Original.Frames) is not ({ } source, { } clip, _))
            return;
        Excerpt whole = clip.ReadStart(clip.Frames);
        var features = new Features(job.Recipe.FeatureKind, whole.Spectral, whole.F0);
        if (FeatureDiagnosis.Of(features, statistics) is { } doubt)
            job.Log($"{source.Features}: {doubt}");
    }

    /// <summary>
    /// How much louder than its input a model speaks, to the nearest dB. A model with a fixed input level need not
    /// speak at that level: the authors' are 5 to 9 dB quieter. Scaling the target to match spares fine-tuning from
    /// relearning a level that resynthesis restores anyway.
    /// </summary>
    public static double MeasureTargetGainDb(
        TrainingJob job, Corpus corpus, FeatureStatistics statistics, float[] weights)
    {
        if (job.Recipe.Features.LevelDb is null)
            return 0;

        // The first rank's figure is summed with zeros, so that all ranks have exactly the same.
        Span<float> decibels = [0];
        if (job.Ranks.IsFirst)
        {
            List<Sample> samples = Sample.Generate(job, corpus, statistics, weights);
            double ratio = samples.Sum(sample => Level.Rms(sample.Synthetic.Samples))
                / samples.Sum(sample => Level.Rms(sample.Natural.Samples));
            decibels[0] = double.IsNormal(ratio) ? (float)Math.Round(20 * Math.Log10(ratio)) : 0;
        }
        job.Ranks.Sum(decibels);
        if (decibels[0] != 0)
            job.Log($"The model speaks at {decibels[0]:+0;-0} dB from its input's level, and is trained at that.");
        return decibels[0];
    }
}
