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

    /// <summary>
    /// Models that are often mistaken for these, each with a part of a name that only its tensors have.
    /// </summary>
    private static readonly (string Marker, string Family)[] Relatives =
    [
        (".activations.", "BigVGAN"), ("enc_p.", "VITS, RVC or so-vits-svc"), ("backbone.convnext", "Vocos"),
        ("melgan.", "MelGAN"), ("upsample_net.", "Parallel WaveGAN"), ("downsample_blocks.", "RefineGAN"),
    ];

    private readonly StateDictionary file;
    private readonly HifiGanConfiguration configuration;
    private readonly ImportedWeights imported = new();

    private HifiGanImport(StateDictionary file, HifiGanConfiguration configuration) =>
        (this.file, this.configuration) = (file, configuration);

    /// <summary>Null if the checkpoint has nothing to do with HiFi-GAN.</summary>
    /// <param name="checkpoint">An export, a trainer's checkpoint, or the generator's bare tensors.</param>
    /// <param name="folder">Where it lies, and with it its configuration.</param>
    public static ForeignNetwork? TryConvert(StateDictionary checkpoint, string folder)
    {
        string[] names = [.. checkpoint.AllNames];
        foreach ((string marker, string family) in Relatives)
        {
            if (Array.Exists(names, name => name.Contains(marker, StringComparison.Ordinal)))
                throw new InvalidDataException($"it is a model of {family}, which nsf cannot run. Give a HiFi-GAN.");
        }
        if ((checkpoint.Within("generator") ?? (checkpoint.Has("conv_pre.bias") ? checkpoint : null)) is { } generator)
            return new HifiGanImport(generator, HifiGanConfiguration.In(folder)).Convert();
        return Array.Exists(names, name => name.Contains("discriminators.", StringComparison.Ordinal))
            ? throw new InvalidDataException(
                "it holds discriminators and no generator. Give the generator's checkpoint, such as g_ for do_.")
            : null;
    }

    private ForeignNetwork Convert()
    {
        HifiGanExcitation excitation = file.Has("m_source.l_linear.weight") ? HifiGanExcitation.Harmonics
            : file.Has("source_conv.weight") ? HifiGanExcitation.Mini
            : HifiGanExcitation.None;
        if (configuration.IsMini != (excitation == HifiGanExcitation.Mini))
            throw configuration.Fault("disagrees with the checkpoint on mini_nsf");
        if (file.ShapeOf("conv_post.bias") is [> 1])
        {
            throw new InvalidDataException(
                "it makes spectra, as iSTFTNet does, which nsf cannot run. Give a HiFi-GAN.");
        }

        RecipeSettings settings = Settings(excitation);
        HifiGanSettings network = settings.Network.Hifigan!;
        TakeConvolution("input", "conv_pre", HifiGanModel.OuterTaps, settings.Features.Bands!.Value, network.Channels);
        for (int stage = 0; stage < network.UpsampleRates.Count; stage++)
            TakeStage(network, stage);
        TakeConvolution(
            "output", "conv_post", HifiGanModel.OuterTaps, network.Channels >> network.UpsampleRates.Count, 1);
        if (excitation == HifiGanExcitation.Harmonics)
        {
            int sines = settings.Network.Source.Harmonics + 1;
            imported.Dense("source.merge", sines, 1, Take("m_source.l_linear.weight", 1, sines));
            imported.Vector("source.merge.bias", Take("m_source.l_linear.bias", 1));
        }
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
        FeatureSettings features = configuration.Features(excitation);
        RecipeSettings settings = RateScaling.Rescale(
            bundled, (double)features.SampleRate! / bundled.Features.SampleRate!.Value);
        NetworkSettings network = bundled.Network with { Hifigan = configuration.Network(excitation) };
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
            string list = network.StepConvolutions == 1 ? "convs" : $"convs{i + 1}";
            string theirs = $"resblocks.{stage * blocks + block}.{list}.{step}";
            TakeConvolution(
                $"stage{stage}.block{block}.step{step}.{i}", theirs, network.BlockTaps[block], channels, channels);
        }
    }

    /// <summary>The file has [inputs, outputs, taps]. Each phase gets its own copy of the bias.</summary>
    private void TakeUpsampling(int stage, int rate, int taps, int channels)
    {
        float[] weight = Weight($"ups.{stage}", 2 * channels, channels, taps),
            bias = Take($"ups.{stage}.bias", channels);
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
