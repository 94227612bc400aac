using Nsf.Formats;
using Nsf.Models;
using Nsf.Recipes;
using static Nsf.Interchange.StateDictionary;

namespace Nsf.Interchange;

/// <summary>
/// Converts a checkpoint of the authors' hn-nsf, hn-sinc-nsf-9, hn-sinc-nsf-10 or cyc-noise-nsf-4, at any size.
/// </summary>
internal sealed class PyTorchImport
{
    /// <summary>The level of the recordings from which the published models' training features came.</summary>
    private const double LevelDb = -20;

    /// <summary>How far a fixed tensor, which is float32, may be from the constants in our graph.</summary>
    private const double Rounding = 1e-6;

    private const double BlockScale = 0.1;
    private const string HarmonicBlocks = "m_filter.l_har_blocks", NoiseBlock = "m_filter.l_noi_blocks.0";

    private const string Credit =
        "Architecture by Xin Wang and Junichi Yamagishi. The weights published in project-NN-Pytorch-scripts are under "
        + "BSD 3-Clause, Copyright (c) 2020 Xin Wang, National Institute of Informatics, and were "
        + Importer.SpeechCredit + ".";

    /// <summary>For each of our LSTM gates z, i, f and o, its index in PyTorch's order i, f, g, o.</summary>
    private static readonly int[] GatePlaces = [2, 0, 1, 3];

    private readonly StateDictionary file;
    private readonly ImportedWeights imported = new();
    private readonly bool isSinc, isCyclic;

    // The prefix of the condition module's tensors.
    private readonly string condition;

    // The bundled recipe of this architecture, which gives what the checkpoint does not say.
    private readonly Recipe recipe;

    private PyTorchImport(StateDictionary file)
    {
        this.file = file;
        isSinc = file.Has("m_cond.l_cut_f_smooth.weight");
        isCyclic = isSinc && file.Has($"{NoiseBlock}.l_ff_1.bias") && !file.Has("m_source.l_linear.weight");
        condition = isSinc ? "m_cond" : "m_condition";
        recipe = Recipe.Load(isCyclic ? "cyc-noise-nsf" : isSinc ? "hn-sinc-nsf" : "hn-nsf");
    }

    public static ForeignNetwork Convert(StateDictionary file) => new PyTorchImport(file).Convert();

    private ForeignNetwork Convert()
    {
        FeatureStatistics statistics = TakeStatistics();
        ConditionSettings conditionSettings = TakeCondition(statistics.Mean.Length);
        int channels = conditionSettings.Convolutions[^1], hop = TakeSmoothing(channels);
        FilterSettings filter = TakeFilter(isCyclic ? channels - 1 : channels);
        var network = new NetworkSettings
        {
            Source = isCyclic ? recipe.Network.Source : TakeSines(),
            Paper = new() { Condition = conditionSettings, Filter = filter, NoiseBranch = TakeNoiseBranch(filter) },
        };
        if (file.FirstUntaken is { } spare)
            throw Refusal($"it has the further tensor {spare}");

        var features = new FeatureSettings
        {
            Kind = FeatureKind.Mel,
            Preset = "nii",
            Hop = hop,
            Bands = statistics.Mean.Length - 1,
            LevelDb = LevelDb,
        };
        string name = isCyclic ? "cyc-noise-nsf-4"
            : !isSinc ? "hn-nsf"
            : conditionSettings.LstmUnits > 0 ? "hn-sinc-nsf-9" : "hn-sinc-nsf-10";
        var settings = new RecipeSettings { Features = features, Network = network, Training = recipe.Training };
        return new ForeignNetwork($"{name} (PyTorch)", Credit, settings, statistics, imported);
    }

    private FeatureStatistics TakeStatistics()
    {
        float[] mean = file.Take("input_mean", Any).Values, deviation = file.Take("input_std", mean.Length).Values;
        TakeFixed("output_mean", [1], _ => 0);
        TakeFixed("output_std", [1], _ => 1);
        return deviation.All(value => value > 0)
            ? new FeatureStatistics(mean, deviation)
            : throw InputFile.Damaged("the tensor input_std is not positive");
    }

    private ConditionSettings TakeCondition(int inputs)
    {
        int stacked = file.Count(i => $"{condition}.l_conv1ds.{i}.weight"), units = 0, taps = Any;
        if (stacked == 0)
        {
            units = file.Take($"{condition}.l_blstm.l_blstm.weight_hh_l0", Any, Any).Shape[1];
            TakeLstm("condition.lstm.forward", "l0", inputs, units);
            TakeLstm("condition.lstm.backward", "l0_reverse", inputs, units);
            inputs = 2 * units;
        }
        int[] sizes = new int[Math.Max(stacked, 1)];
        for (int i = 0; i < sizes.Length; i++)
        {
            string ours = $"condition.convolution{i}";
            string theirs = condition + (stacked > 0 ? $".l_conv1ds.{i}" : ".l_conv1d");
            (sizes[i], taps) = TakeConvolution(ours, theirs, Any, inputs, taps);
            imported.Vector($"{ours}.bias", file.Take($"{theirs}.bias", sizes[i]).Values);
            inputs = sizes[i];
        }
        return recipe.Network.Paper.Condition with { LstmUnits = units, Convolutions = sizes, Taps = taps };
    }

    private void TakeLstm(string ours, string suffix, int inputs, int units)
    {
        float[] Take(string part, params int[] shape) =>
            file.Take($"{condition}.l_blstm.l_blstm.{part}_{suffix}", [4 * units, .. shape]).Values;
        int Row(int column) => GatePlaces[column / units] * units + column % units;

        float[] input = Take("weight_ih", inputs), recurrent = Take("weight_hh", units);
        float[] first = Take("bias_ih"), second = Take("bias_hh");
        imported.Matrix($"{ours}.weight", 1, inputs, 4 * units, (_, i, o) => input[Row(o) * inputs + i]);
        imported.Matrix($"{ours}.recurrent", 1, units, 4 * units, (_, i, o) => recurrent[Row(o) * units + i]);
        imported.Vector(
            $"{ours}.bias", [.. Enumerable.Range(0, 4 * units).Select(o => first[Row(o)] + second[Row(o)])]);
    }

    /// <returns>The hop, which is the width of the moving averages.</returns>
    private int TakeSmoothing(int channels)
    {
        int hop = file.Take($"{condition}.l_upsamp.l_ave1.weight", channels, 1, Any).Shape[2];
        void TakeAverage(string name, int count, int width) =>
            TakeFixed($"{condition}.{name}.weight", [count, 1, width], _ => 1.0 / width);

        TakeAverage("l_upsamp.l_ave1", channels, hop);
        TakeAverage("l_upsamp.l_ave2", channels, hop);
        if (recipe.Network.Paper.Condition.AppendF0)
        {
            TakeAverage("l_upsamp_f0_hi.l_ave1", 1, hop);
            TakeAverage("l_upsamp_f0_hi.l_ave2", 1, hop);
        }
        if (isSinc)
            TakeAverage("l_cut_f_smooth", 1, NoiseBranch.CutoffFrames * hop);
        return hop;
    }

    private SourceSettings TakeSines()
    {
        float[] mix = file.Take("m_source.l_linear.weight", 1, Any).Values;
        imported.Dense("source.merge", mix.Length, 1, mix);
        imported.Vector("source.merge.bias", file.Take("m_source.l_linear.bias", 1).Values);
        return recipe.Network.Source with { Harmonics = mix.Length - 1 };
    }

    private FilterSettings TakeFilter(int channels)
    {
        const string First = $"{HarmonicBlocks}.0";
        FilterSettings filter = recipe.Network.Paper.Filter with
        {
            Scale = [BlockScale],
            Channels = channels,
            Stages = file.Count(i => $"{HarmonicBlocks}.{i}.l_ff_1.weight"),
            Layers = LayersOf(First),
            DilationCycle = Math.Max(LayersOf(First), LayersOf(NoiseBlock)),
            Taps = file.Take($"{First}.l_convs.0.weight", channels, channels, Any).Shape[2],
            HeadChannels = file.Take($"{First}.l_ff_2.weight", Any, channels).Shape[0],
        };
        for (int stage = 0; stage < filter.Stages; stage++)
            TakeBlock($"stage{stage}", $"{HarmonicBlocks}.{stage}", filter);
        return filter;
    }

    private NoiseBranchSettings TakeNoiseBranch(FilterSettings filter)
    {
        TakeBlock("noise", NoiseBlock, filter with { Layers = LayersOf(NoiseBlock) });
        if (!isSinc)
        {
            TakeFir("lp_v", FixedMerge.VoicedLow);
            TakeFir("hp_v", FixedMerge.VoicedHigh);
            TakeFir("lp_u", FixedMerge.UnvoicedLow);
            TakeFir("hp_u", FixedMerge.UnvoicedHigh);
        }
        return recipe.Network.Paper.NoiseBranch with { Layers = LayersOf(NoiseBlock) };
    }

    private void TakeBlock(string ours, string theirs, FilterSettings filter)
    {
        void TakeBias(string name, string part, int outputs)
        {
            if (filter.Biases)
                imported.Vector($"{ours}.{name}.bias", file.Take($"{theirs}.{part}.bias", outputs).Values);
        }

        void TakeDense(string name, string part, int inputs, int outputs)
        {
            float[] matrix = file.Take($"{theirs}.{part}.weight", outputs, inputs).Values;
            imported.Dense($"{ours}.{name}", inputs, outputs, matrix);
            TakeBias(name, part, outputs);
        }

        TakeDense("expand", "l_ff_1", 1, filter.Channels);
        for (int k = 0; k < filter.Layers; k++)
        {
            TakeConvolution(
                $"{ours}.layer{k}.dilated", $"{theirs}.l_convs.{k}", filter.Channels, filter.Channels, filter.Taps);
            TakeBias($"layer{k}.dilated", $"l_convs.{k}", filter.Channels);
        }
        TakeFixed($"{theirs}.scale", [1], _ => BlockScale);
        TakeDense("head0", "l_ff_2", filter.Channels, filter.HeadChannels);
        TakeDense("head1", "l_ff_3", filter.HeadChannels, 1);
    }

    private int LayersOf(string block) => file.Count(k => $"{block}.l_convs.{k}.weight");

    /// <summary>Reorders a convolution's weights from PyTorch's [outputs, inputs, taps].</summary>
    private (int Outputs, int Taps) TakeConvolution(string ours, string theirs, int outputs, int inputs, int taps)
    {
        NamedTensor weight = file.Take($"{theirs}.weight", outputs, inputs, taps);
        (outputs, taps) = (weight.Shape[0], weight.Shape[2]);
        imported.Matrix(
            $"{ours}.weight", taps, inputs, outputs, (j, i, o) => weight.Values[(o * inputs + i) * taps + j]);
        return (outputs, taps);
    }

    /// <summary>
    /// Checks a fixed merging filter. The file stores it without our trailing zeros, and reversed, which changes
    /// nothing because it is symmetric.
    /// </summary>
    private void TakeFir(string name, double[] padded) =>
        TakeFixed($"m_filter.l_fir_{name}.weight", [1, 1, padded.Count(tap => tap != 0)], j => padded[j]);

    /// <summary>Checks a tensor that is stored but never trained against the constants in our graph.</summary>
    private void TakeFixed(string name, int[] shape, Func<int, double> expected)
    {
        if (file.Take(name, shape).Values.Where((value, i) => Math.Abs(value - expected(i)) > Rounding).Any())
            throw Refusal($"the fixed tensor {name} is not the authors'");
    }
}
