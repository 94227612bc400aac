using Nsf.Engine;
using static Nsf.Recipes.Rule;

namespace Nsf.Recipes;

/// <summary>What a resolved recipe must satisfy. Checks run in order and stop at the first that fails.</summary>
internal static class RecipeRules
{
    public static IEnumerable<string?> Check(RecipeSettings recipe) =>
        FeatureRules.AfterResolving(recipe.Features)
            .Concat(Source(recipe.Network.Source))
            .Concat(Training(recipe.Training))
            .Concat(recipe.Augmentation.Check(recipe.Features.Kind))
            .Concat(recipe.Conventions.Check(recipe))
            .Concat(recipe.Network.FamilyTables.Any() ? OtherFamily(recipe) : PaperFamily(recipe))
            .Concat(recipe.Loss.SelectMany((loss, i) => Loss(loss, $"loss.{i + 1}", recipe.Training)));

    private static IEnumerable<string?> PaperFamily(RecipeSettings recipe) =>
        Condition(recipe.Network.Condition)
            .Concat(Filter(recipe.Network.Filter))
            .Concat(NoiseBranch(recipe.Network, recipe.Features.Kind))
            .Concat(Wavenet(recipe.Network, recipe.Loss.Count));

    /// <summary>
    /// The rules for a model family with its own table, such as <c>[hifigan]</c>. A key of the paper's tables that it
    /// would ignore is refused.
    /// </summary>
    private static IEnumerable<string?> OtherFamily(RecipeSettings recipe)
    {
        (string table, IFamilySettings family) = recipe.Network.FamilyTables.First();
        foreach ((string second, _) in recipe.Network.FamilyTables.Skip(1))
            yield return $"{table} and {second} are tables of different model families. Keep one.";
        var defaults = new NetworkSettings();
        foreach (SettingKey key in SettingKey.Of(typeof(NetworkSettings)).Where(key => key.IsPaperTable))
        {
            (object given, object unset) = (key.Property.GetValue(recipe.Network)!, key.Property.GetValue(defaults)!);
            foreach (string change in RecipeChanges.Compare(given, unset, key.Name + "."))
                yield return $"{change.Split(' ')[0]} has no effect on a model with a [{table}] table. Remove it.";
        }
        foreach (string? problem in family.Check(recipe))
            yield return problem;
    }

    private static IEnumerable<string?> Condition(ConditionSettings condition)
    {
        yield return Within("condition.lstm_units", condition.LstmUnits, 0, MostChannels);
        yield return Within("the length of condition.convolutions", condition.Convolutions.Count, 1, 64);
        foreach (int channels in condition.Convolutions)
            yield return Within("an item of condition.convolutions", channels, 1, MostChannels);
        yield return Within("condition.taps", condition.Taps, 1, 63);
        yield return Require(condition.Taps % 2 == 1, $"condition.taps is {condition.Taps}, but must be odd.");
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

    private static IEnumerable<string?> Filter(FilterSettings filter)
    {
        yield return Within("filter.stages", filter.Stages, 0, 64);
        yield return Within("filter.layers", filter.Layers, 1, 64);
        yield return Within("filter.dilation_cycle", filter.DilationCycle, 1, 16);
        yield return Within("filter.taps", filter.Taps, 1, 63);
        yield return Within("filter.channels", filter.Channels, 1, MostChannels);
        yield return Within("filter.gate_channels", filter.GateChannels, 1, MostChannels);
        yield return Within("filter.skip_channels", filter.SkipChannels, 1, MostChannels);
        yield return Within("filter.head_channels", filter.HeadChannels, 1, MostChannels);
        yield return NotEmpty("filter.scale", filter.Scale.Count);
    }

    private static IEnumerable<string?> NoiseBranch(NetworkSettings network, FeatureKind features)
    {
        NoiseBranchSettings branch = network.NoiseBranch;
        yield return Within("noise_branch.layers", branch.Layers, 0, 64);
        yield return AtLeast("noise_branch.level", branch.Level, 0);
        yield return Require(
            branch.Form != NoiseStage.Feedforward || network.Filter.Block == Block.Simple,
            $"noise_branch.form is feedforward, which needs filter.block to be simple.");
        yield return Require(
            branch.VoicingLogits.Count == 2,
            $"noise_branch.voicing_logits must be two numbers, the unvoiced one first, such as [-5, 5].");
        yield return Require(
            branch.Merge != Merge.Sinc || network.Condition.Convolutions[^1] > 1,
            $"noise_branch.merge is sinc, which takes the only channel of the last of condition.convolutions.");
        yield return Within("noise_branch.envelope_taps", branch.EnvelopeTaps, 2, MostChannels);
        yield return Require(branch.EnvelopeTaps % 2 == 0, $"noise_branch.envelope_taps must be even.");
        yield return AtLeast("noise_branch.envelope_order", branch.EnvelopeOrder, 1);
        yield return AtMost(
            "noise_branch.envelope_order", branch.EnvelopeOrder, "half of noise_branch.envelope_taps",
            branch.EnvelopeTaps / 2);
        yield return Require(
            branch.Merge != Merge.Envelope || features == FeatureKind.Mel,
            $"noise_branch.merge is envelope, which needs features.kind to be mel.");
        yield return Require(
            branch.Merge != Merge.Envelope || (branch.Level > 0 && network.Source.Amplitude > 0),
            $"noise_branch.merge is envelope, which needs noise_branch.level and source.amplitude to be above 0.");
        yield return Require(
            network.Filter.Stages > 0 || branch.Merge == Merge.Envelope,
            $"filter.stages is 0, which leaves nothing to shape the source unless noise_branch.merge is envelope.");
    }

    private static IEnumerable<string?> Wavenet(NetworkSettings network, int losses)
    {
        yield return Within("wavenet.bits", network.Wavenet.Bits, 1, 12);
        yield return Within("wavenet.mean_scale", network.Wavenet.MeanScale, 0.001, 1);
        if (network.Wavenet.Output == WavenetOutput.None)
        {
            yield return NotEmpty("loss", losses);
            yield break;
        }
        const string Needs = "wavenet.output makes this a WaveNet, which needs";
        yield return Require(losses == 0, $"{Needs} loss = []: it trains on the likelihood.");
        yield return Require(network.Filter.Block == Block.Gated, $"{Needs} filter.block to be gated.");
        yield return Require(!network.Filter.Normalize, $"{Needs} filter.normalize to be false.");
        yield return Require(network.NoiseBranch.Merge == Merge.None, $"{Needs} noise_branch.merge to be none.");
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
        yield return Require(
            !loss.IsEnergyDistance || loss.Distance == Distance.AbsoluteLogAmplitude,
            $"{key}.loudness, {key}.repulsion, {key}.highest_hz and {key}.onset_ms need {key}.distance to be absolute-log-amplitude.");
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
