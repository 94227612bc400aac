using Nsf.Engine;
using static Nsf.Recipes.Rule;

namespace Nsf.Recipes;

/// <summary>What a resolved recipe must satisfy. Checks run in order and stop at the first that fails.</summary>
internal static class RecipeRules
{
    public static IEnumerable<string?> Check(RecipeSettings recipe) =>
        FeatureRules.AfterResolving(recipe.Features, recipe.Network.TakesAnyConvention)
            .Concat(Source(recipe.Network.Source))
            .Concat(Training(recipe.Training))
            .Concat(recipe.Augmentation.Check(recipe.Features.Kind))
            .Concat(recipe.Conventions.Check(recipe))
            .Concat(recipe.Adversarial?.Check(recipe) ?? [])
            .Concat(OneFamily(recipe.Network))
            .Concat(recipe.Network.Family.Check(recipe))
            .Concat(recipe.Loss.SelectMany((loss, i) => Loss(loss, $"loss.{i + 1}", recipe.Training)));

    /// <summary>Refuses the keys of any family but the chosen one, which would ignore them.</summary>
    private static IEnumerable<string?> OneFamily(NetworkSettings network)
    {
        if (network.FamilyTables.ToArray() is not [var chosen, .. var others])
            yield break;
        foreach (SettingKey other in others)
            yield return $"{chosen.Name} and {other.Name} are tables of different model families. Keep one.";
        foreach ((string key, _) in RecipeChanges.Compare(network.Paper, new PaperSettings(), prefix: ""))
            yield return $"{key} has no effect on a model with a [{chosen.Name}] table. Remove it.";
    }

    private static IEnumerable<string?> Source(SourceSettings source)
    {
        yield return Within("source.harmonics", source.Harmonics, 0, 1023);
        yield return Require(
            source.Merge || source.Harmonics == 0 || source.Kind != SourceKind.Sine,
            $"source.merge is false, which needs source.harmonics to be 0: nothing else would join the sines.");
        yield return AtLeast("source.amplitude", source.Amplitude, 0);
        yield return Positive("source.burst_decay", source.BurstDecay);
        yield return AtLeast("source.voiced_noise", source.VoicedNoise, 0);
        yield return AtLeast("source.unvoiced_noise", source.UnvoicedNoise, 0);
        yield return AtLeast("source.voicing_threshold", source.VoicingThreshold, 0);
    }

    private static IEnumerable<string?> Loss(LossSettings loss, string key, TrainingSettings training)
    {
        yield return DftSize($"{key}.dft_size", loss.DftSize);
        yield return Within($"{key}.frame_length", loss.FrameLength, 2, LongestFrame);
        yield return AtMost($"{key}.frame_length", loss.FrameLength, $"{key}.dft_size", loss.DftSize);
        yield return AtMost($"{key}.frame_length", loss.FrameLength, "training.segment_length", training.SegmentLength);
        yield return Within($"{key}.frame_shift", loss.FrameShift, 1, LongestFrame);
        yield return AtLeast($"{key}.weight", loss.Weight, 0);
        yield return Positive($"{key}.floor", loss.Floor);
        yield return AtLeast($"{key}.mel_bands", loss.MelBands, 0);
        yield return AtMost($"{key}.mel_bands", loss.MelBands, $"half of {key}.dft_size", loss.DftSize / 2);
        yield return Require(
            loss.MelBands == 0 || loss.Distance != Distance.Phase,
            $"{key}.mel_bands must be 0 where {key}.distance is phase, since bands have no phase.");
        yield return AtLeast($"{key}.loudness", loss.Loudness, 0);
        yield return Within($"{key}.repulsion", loss.Repulsion, 0, 1);
        yield return Within($"{key}.highest_hz", loss.HighestHz, 1000, 96000);
        yield return Within($"{key}.onset_ms", loss.OnsetMs, 0, 1000);
        string onlyForEnergy = $"{key}.loudness, {key}.repulsion, {key}.highest_hz and {key}.onset_ms";
        yield return Require(
            !loss.IsEnergyDistance || loss.Distance == Distance.AbsoluteLogAmplitude,
            $"{onlyForEnergy} need {key}.distance to be absolute-log-amplitude.");
    }

    private static IEnumerable<string?> Training(TrainingSettings training)
    {
        yield return Positive("training.learning_rate", training.LearningRate);
        yield return Fraction("training.beta1", training.Beta1);
        yield return Fraction("training.beta2", training.Beta2);
        yield return Fraction("training.weight_decay", training.WeightDecay);
        yield return AtLeast("training.warmup_steps", training.WarmupSteps, 0);
        yield return Within("training.decay_to", training.DecayTo, 0, 1);
        yield return AtLeast("training.clip_norm", training.ClipNorm, 0);
        yield return Within("training.batch_size", training.BatchSize, 1, 1 << 16);
        yield return Within("training.segment_length", training.SegmentLength, 1, 1 << 24);
        yield return AtLeast("training.steps", training.Steps, 1);
        yield return AtLeast("training.validate_every", training.ValidateEvery, 1);
        yield return AtLeast("training.validate_seconds", training.ValidateSeconds, 0);
        yield return AtLeast("training.validation_segments", training.ValidationSegments, 1);
        yield return AtLeast("training.checkpoint_every", training.CheckpointEvery, 1);
        yield return AtLeast("training.patience", training.Patience, 0);
        yield return Fraction("training.averaging", training.Averaging);
        yield return NotEmpty("training.speeds", training.Speeds.Count);
        foreach (double speed in training.Speeds)
            yield return Within("an item of training.speeds", speed, 0.25, 4);
        yield return Require(
            training.GainDb is [>= -100 and double lowest, <= 100 and double highest] && lowest <= highest,
            $"training.gain_db must be two gains within 100 dB, the lower first, such as [-12, 6].");
    }
}
