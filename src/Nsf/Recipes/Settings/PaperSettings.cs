using static Nsf.Recipes.Rule;

namespace Nsf.Recipes;

/// <summary>
/// The family of the paper's models: NSF, its harmonic-plus-noise successors and the WaveNet baselines. Its tables
/// stand at the top level of a recipe, and the defaults are the paper's NSF.
/// </summary>
internal sealed record PaperSettings : RecipeTable, IFamilySettings
{
    public ConditionSettings Condition { get; init; } = new();

    public FilterSettings Filter { get; init; } = new();

    public NoiseBranchSettings NoiseBranch { get; init; } = new();

    public WavenetSettings Wavenet { get; init; } = new();

    public bool TakesPitchFromMels => false;

    public override PaperSettings Visit(KeyVisitor keys) => new()
    {
        Condition = keys.Table(Condition),
        Filter = keys.Table(Filter),
        NoiseBranch = keys.Table(NoiseBranch),
        Wavenet = keys.Table(Wavenet),
    };

    public IEnumerable<string?> Check(RecipeSettings recipe) => CheckCondition()
        .Concat(CheckFilter())
        .Concat(CheckNoiseBranch(recipe.Network.Source, recipe.Features.Kind))
        .Concat(CheckWavenet(recipe.Loss.Count));

    private IEnumerable<string?> CheckCondition()
    {
        yield return Within("condition.lstm_units", Condition.LstmUnits, 0, MostChannels);
        yield return Within("the length of condition.convolutions", Condition.Convolutions.Count, 1, 64);
        foreach (int channels in Condition.Convolutions)
            yield return Within("an item of condition.convolutions", channels, 1, MostChannels);
        yield return Within("condition.taps", Condition.Taps, 1, 63);
        yield return Require(Condition.Taps % 2 == 1, $"condition.taps is {Condition.Taps}, but must be odd.");
    }

    private IEnumerable<string?> CheckFilter()
    {
        yield return Within("filter.stages", Filter.Stages, 0, 64);
        yield return Within("filter.layers", Filter.Layers, 1, 64);
        yield return Within("filter.dilation_cycle", Filter.DilationCycle, 1, 16);
        yield return Within("filter.taps", Filter.Taps, 1, 63);
        yield return Within("filter.channels", Filter.Channels, 1, MostChannels);
        yield return Within("filter.gate_channels", Filter.GateChannels, 1, MostChannels);
        yield return Within("filter.skip_channels", Filter.SkipChannels, 1, MostChannels);
        yield return Within("filter.head_channels", Filter.HeadChannels, 1, MostChannels);
        yield return NotEmpty("filter.scale", Filter.Scale.Count);
    }

    private IEnumerable<string?> CheckNoiseBranch(SourceSettings source, FeatureKind features)
    {
        NoiseBranchSettings branch = NoiseBranch;
        yield return Within("noise_branch.layers", branch.Layers, 0, 64);
        yield return AtLeast("noise_branch.level", branch.Level, 0);
        yield return Require(
            branch.Form != NoiseStage.Feedforward || Filter.Block == Block.Simple,
            $"noise_branch.form is feedforward, which needs filter.block to be simple.");
        yield return Require(
            branch.VoicingLogits.Count == 2,
            $"noise_branch.voicing_logits must be two numbers, the unvoiced one first, such as [-5, 5].");
        yield return Require(
            branch.Merge != Merge.Sinc || Condition.Convolutions[^1] > 1,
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
            branch.Merge != Merge.Envelope || (branch.Level > 0 && source.Amplitude > 0),
            $"noise_branch.merge is envelope, which needs noise_branch.level and source.amplitude to be above 0.");
        yield return Require(
            Filter.Stages > 0 || branch.Merge == Merge.Envelope,
            $"filter.stages is 0, which leaves nothing to shape the source unless noise_branch.merge is envelope.");
    }

    private IEnumerable<string?> CheckWavenet(int losses)
    {
        yield return Within("wavenet.bits", Wavenet.Bits, 1, 12);
        yield return Within("wavenet.mean_scale", Wavenet.MeanScale, 0.001, 1);
        if (Wavenet.Output == WavenetOutput.None)
        {
            yield return NotEmpty("loss", losses);
            yield break;
        }
        const string Needs = "wavenet.output makes this a WaveNet, which needs";
        yield return Require(losses == 0, $"{Needs} loss = []: it trains on the likelihood.");
        yield return Require(Filter.Block == Block.Gated, $"{Needs} filter.block to be gated.");
        yield return Require(!Filter.Normalize, $"{Needs} filter.normalize to be false.");
        yield return Require(NoiseBranch.Merge == Merge.None, $"{Needs} noise_branch.merge to be none.");
    }
}
