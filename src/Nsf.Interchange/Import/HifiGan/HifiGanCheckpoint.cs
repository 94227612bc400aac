using System.Diagnostics.CodeAnalysis;

namespace Nsf.Interchange;

/// <summary>Finds the generator in a checkpoint, and tells its toolkit from the names of the tensors.</summary>
internal static class HifiGanCheckpoint
{
    /// <summary>
    /// Models that are often mistaken for these, each with a part of a name that only its tensors have.
    /// </summary>
    private static readonly (string Marker, string Family)[] Relatives =
    [
        (".activations.", "a model of BigVGAN"), ("enc_p.", "a model of VITS, RVC or so-vits-svc"),
        ("waveform_decoder.", "Coqui's VITS"), ("backbone.convnext", "a model of Vocos"),
        ("melgan.", "a model of MelGAN"), ("upsample_net.", "a model of Parallel WaveGAN"),
        ("downsample_blocks.", "a model of RefineGAN"),
        ("conv_pre.conv.", "SpeechBrain's HiFi-GAN, whose layers pad by reflection"),
        ("input_conv.", "ParallelWaveGAN's or ESPnet's HiFi-GAN, which takes normalised log-mels"),
    ];

    /// <summary>Null if the checkpoint has nothing to do with HiFi-GAN.</summary>
    /// <param name="checkpoint">An export, a trainer's checkpoint, or the generator's bare tensors.</param>
    /// <param name="folder">Where it lies, and with it its configuration.</param>
    public static (StateDictionary Generator, HifiGanToolkit Toolkit)? Find(StateDictionary checkpoint, string folder)
    {
        string[] names = [.. checkpoint.AllNames];
        bool Mentions(string part) => Array.Exists(names, name => name.Contains(part, StringComparison.Ordinal));
        foreach ((string marker, string family) in Relatives)
        {
            if (Mentions(marker))
                throw CannotRun(family);
        }

        // Coqui's older checkpoints have the generator alone under "model".
        StateDictionary? model = checkpoint.Within("model"), coqui = model?.Within("model_g") ?? model;
        if (IsGenerator(coqui))
            return (coqui, new CoquiToolkit(folder));
        if ((checkpoint.Within("generator") ?? checkpoint) is var generator && IsGenerator(generator))
        {
            return (generator,
                generator.Has("upsampler.0.bias") ? new SpeechT5Toolkit(folder)
                : Mentions("audio_to_melspec_precessor.") ? new NemoToolkit(folder, Mentions("resblocks.0.0."))
                : new OriginalToolkit(folder));
        }
        if (Mentions("model_g."))
            throw CannotRun("a vocoder of Coqui's other than HiFi-GAN");
        if (Mentions("generator."))
            throw CannotRun("a generator other than HiFi-GAN's");
        return Mentions("discriminators.")
            ? throw new InvalidDataException(
                "it holds discriminators and no generator. Give the generator's checkpoint, such as g_ for do_.")
            : null;
    }

    public static InvalidDataException CannotRun(string family) =>
        new($"it is {family}, and nsf cannot run that. {HifiGanToolkit.UseMel}");

    private static bool IsGenerator([NotNullWhen(true)] StateDictionary? tensors) =>
        tensors?.Has("conv_pre.bias") == true;
}
