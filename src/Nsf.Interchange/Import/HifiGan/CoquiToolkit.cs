using Nsf.Recipes;

namespace Nsf.Interchange;

/// <summary>Coqui TTS. An absent key has the default of its <c>BaseAudioConfig</c>.</summary>
internal sealed class CoquiToolkit(string folder) : HifiGanToolkit(Beside(folder, "Coqui's HiFi-GAN", "config.json"))
{
    public override HifiGanSettings Network(HifiGanExcitation excitation) =>
        Sizes(Configuration.Section("generator_model_params"), blockType: "resblock_type", rates: "upsample_factors");

    public override FeatureSettings Features(HifiGanExcitation excitation) =>
        ToolkitMels.Coqui(Configuration.Section("audio"), Require);
}
