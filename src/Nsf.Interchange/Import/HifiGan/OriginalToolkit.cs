using Nsf.Recipes;

namespace Nsf.Interchange;

/// <summary>The HiFi-GAN authors' code, and openvpi's NSF-HiFiGAN, which grew from it.</summary>
/// <param name="folder">The checkpoint's. SingingVocoders' trainer has the generator's keys one level down.</param>
internal sealed class OriginalToolkit(string folder)
    : HifiGanToolkit(Beside(folder, "a HiFi-GAN generator", "config.json", "config.yaml").WithSection("model_args"))
{
    public override HifiGanSettings Network(HifiGanExcitation excitation)
    {
        if (Configuration.Flag("mini_nsf") != (excitation == HifiGanExcitation.Mini))
            throw Configuration.Fault("disagrees with the checkpoint on mini_nsf");
        return Sizes(Configuration, blockType: "resblock") with
        {
            Excitation = excitation,
            NoiseSigma = Configuration.Number("noise_sigma", otherwise: 0),

            // The release of 2022 came from HiFi-GAN's own trainer, whose keys it has, and saw F0 with its gaps.
            FillsF0 = excitation == HifiGanExcitation.Mini || !Configuration.HasValue("segment_size"),
            PitchControllable = Configuration.Flag("pc_aug"),
        };
    }

    public override FeatureSettings Features(HifiGanExcitation excitation)
    {
        FeatureSettings mel = ToolkitMels.HifiGan(Configuration);
        if (excitation == HifiGanExcitation.None)
            return mel;
        return mel.WindowLength == mel.DftSize ? mel with { Preset = "diffsinger" } : throw Configuration.Fault(
            "has a win_size other than its n_fft, for which nsf cannot make NSF-HiFiGAN's log-mels");
    }
}
