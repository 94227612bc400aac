using System.Numerics.Tensors;
using Nsf.Formats;
using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Interchange;

/// <summary>Matches a checkpoint and its configuration against HiFi-GAN and NSF-HiFiGAN, at any size.</summary>
internal sealed class HifiGanImport
{
    private const string PlainCredit = "Architecture by Jungil Kong, Jaehyeon Kim and Jaekyoung Bae.";

    private const string NsfCredit = "Architecture by the OpenVPI Community, after HiFi-GAN and NSF. The weights that "
        + "they publish at https://openvpi.github.io/vocoders/, and any tuned from them, are under CC BY-NC-SA 4.0.";

    private readonly StateDictionary file;
    private readonly HifiGanToolkit toolkit;
    private readonly Configuration configuration;
    private readonly ImportedWeights imported = new();

    private HifiGanImport(StateDictionary file, HifiGanToolkit toolkit) =>
        (this.file, this.toolkit, configuration) = (file, toolkit, toolkit.Configuration);

    /// <inheritdoc cref="HifiGanCheckpoint.Find"/>
    public static ForeignNetwork? TryConvert(StateDictionary checkpoint, string folder) =>
        HifiGanCheckpoint.Find(checkpoint, folder) is var (generator, toolkit)
            ? new HifiGanImport(generator, toolkit).Convert()
            : null;

    private ForeignNetwork Convert()
    {
        HifiGanExcitation excitation = file.Has("m_source.l_linear.weight") ? HifiGanExcitation.Harmonics
            : file.Has("source_conv.weight") ? HifiGanExcitation.Mini
            : HifiGanExcitation.None;
        if (file.ShapeOf($"{toolkit.Output}.bias") is [> 1])
            throw HifiGanCheckpoint.CannotRun("a model that makes spectra or sub-bands, as iSTFTNet does");

        RecipeSettings settings = Settings(excitation);
        HifiGanSettings network = settings.Network.Hifigan!;
        TakeConvolution(
            "input", toolkit.Input, HifiGanModel.OuterTaps, settings.Features.Bands!.Value, network.Channels);
        for (int stage = 0; stage < network.UpsampleRates.Count; stage++)
            TakeStage(network, stage);
        TakeConvolution(
            "output", toolkit.Output, HifiGanModel.OuterTaps, network.Channels >> network.UpsampleRates.Count, 1);
        if (excitation == HifiGanExcitation.Harmonics)
        {
            int sines = settings.Network.Source.Harmonics + 1;
            imported.Dense("source.merge", sines, 1, Take("m_source.l_linear.weight", 1, sines));
            imported.Vector("source.merge.bias", Take("m_source.l_linear.bias", 1));
        }

        // SpeechT5 saves its statistics even where it does not use them.
        file.PassOver("mean", "scale");
        if (file.FirstUntaken is { } spare)
            throw configuration.Fault($"has no place for the checkpoint's tensor {spare}");

        (string name, string credit) = excitation == HifiGanExcitation.None
            ? ("HiFi-GAN", PlainCredit)
            : (network.PitchControllable ? "PC-NSF-HiFiGAN" : "NSF-HiFiGAN", NsfCredit);
        var statistics = FeatureStatistics.Unknown(settings.Features.Bands.Value);
        return new ForeignNetwork(name, credit, settings, statistics, imported);
    }

    /// <summary>
    /// The bundled recipe with the configuration's features and sizes, checked before they are trusted.
    /// </summary>
    private RecipeSettings Settings(HifiGanExcitation excitation)
    {
        RecipeSettings bundled = Recipe.Load("nsf-hifigan").Settings;
        FeatureSettings features = toolkit.Features(excitation);
        RecipeSettings settings = RateScaling.Rescale(
            bundled, (double)features.SampleRate! / bundled.Features.SampleRate!.Value);
        NetworkSettings network = bundled.Network with { Hifigan = toolkit.Network(excitation) };
        return Recipe.From(settings with { Features = features, Network = network }, configuration.Path).Settings;
    }

    private void TakeStage(HifiGanSettings network, int stage)
    {
        (int channels, int blocks) = (network.Channels >> (stage + 1), network.BlockTaps.Count);
        TakeUpsampling(stage, network.UpsampleRates[stage], network.UpsampleTaps[stage], channels);
        int stride = network.UpsampleRates.Skip(stage + 1).Aggregate(1, (product, rate) => product * rate);
        if (network.Excitation == HifiGanExcitation.Harmonics)
            TakeSource($"stage{stage}.source", $"noise_convs.{stage}", stride, channels);
        else if (network.Excitation == HifiGanExcitation.Mini && stage == 1)
            TakeSource($"stage{stage}.source", "source_conv", stride: 1, channels);

        IEnumerable<(int, int, int)> convolutions =
            from block in Enumerable.Range(0, blocks)
            from step in Enumerable.Range(0, network.BlockDilations[block].Count)
            from i in Enumerable.Range(0, network.StepConvolutions)
            select (block, step, i);
        foreach ((int block, int step, int i) in convolutions)
        {
            string theirs = toolkit.Convolution(network, stage, block, step, i);
            TakeConvolution(
                $"stage{stage}.block{block}.step{step}.{i}", theirs, network.BlockTaps[block], channels, channels);
        }
    }

    /// <summary>The file has [inputs, outputs, taps]. Each phase gets its own copy of the bias.</summary>
    private void TakeUpsampling(int stage, int rate, int taps, int channels)
    {
        string theirs = toolkit.Upsampling(stage);
        float[] weight = Weight(theirs, 2 * channels, channels, taps), bias = Take($"{theirs}.bias", channels);
        foreach (Polyphase phases in Polyphase.Of(rate, taps))
        {
            string name = $"stage{stage}.upsample{phases.First}";
            int TapOf(int j, int o) => Polyphase.TapOf(rate, taps, phases.First + o / channels, j - phases.TapsBehind);
            imported.Matrix(
                $"{name}.weight",
                phases.Taps,
                2 * channels,
                phases.Count * channels,
                (j, i, o) => weight[(i * channels + o % channels) * taps + TapOf(j, o)]);
            imported.Vector($"{name}.bias", [.. Enumerable.Repeat(bias, phases.Count).SelectMany(values => values)]);
        }
    }

    /// <summary>
    /// The file's taps span two strides, centred on the output's own. The rest of our three are zeros.
    /// </summary>
    private void TakeSource(string ours, string theirs, int stride, int channels)
    {
        if (stride == 1)
        {
            TakeConvolution(ours, theirs, taps: 1, inputs: 1, channels);
            return;
        }
        float[] weight = Weight(theirs, channels, 1, 2 * stride);
        imported.Matrix($"{ours}.weight", 3, stride, channels, (j, i, o) =>
            j * stride + i - stride / 2 is var tap && tap >= 0 && tap < 2 * stride ? weight[o * 2 * stride + tap] : 0);
        imported.Vector($"{ours}.bias", Take($"{theirs}.bias", channels));
    }

    /// <summary>The file has [outputs, inputs, taps].</summary>
    private void TakeConvolution(string ours, string theirs, int taps, int inputs, int outputs)
    {
        float[] weight = Weight(theirs, outputs, inputs, taps);
        imported.Matrix($"{ours}.weight", taps, inputs, outputs, (j, i, o) => weight[(o * inputs + i) * taps + j]);
        imported.Vector($"{ours}.bias", Take($"{theirs}.bias", outputs));
    }

    /// <summary>A layer's weight, with its weight normalisation folded in if it has either spelling of that.</summary>
    private float[] Weight(string layer, params int[] shape)
    {
        (string length, string direction) = file.Has($"{layer}.weight_g")
            ? ($"{layer}.weight_g", $"{layer}.weight_v")
            : ($"{layer}.parametrizations.weight.original0", $"{layer}.parametrizations.weight.original1");
        if (!file.Has(length))
            return Take($"{layer}.weight", shape);
        float[] weight = Take(direction, shape), lengths = Take(length, shape[0], 1, 1);
        for (int a = 0, size = shape[1] * shape[2]; a < shape[0]; a++)
        {
            Span<float> slice = weight.AsSpan(a * size, size);
            TensorPrimitives.Multiply(slice, lengths[a] / TensorPrimitives.Norm(slice), slice);
        }
        return Array.TrueForAll(weight, float.IsFinite)
            ? weight
            : throw InputFile.Damaged($"{direction} has no length");
    }

    private float[] Take(string name, params int[] shape) => file.ShapeOf(name) switch
    {
        null => throw configuration.Fault($"needs the tensor {name}, which the checkpoint lacks"),
        var found when !found.SequenceEqual(shape) => throw configuration.Fault(
            $"needs the tensor {name} to be {NamedTensor.Describe(shape)}, and it is {NamedTensor.Describe(found)}"),
        _ => file.Take(name, shape).Values,
    };
}
