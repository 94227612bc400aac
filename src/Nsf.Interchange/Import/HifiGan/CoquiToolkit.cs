using Nsf.Recipes;

namespace Nsf.Interchange;

/// <summary>Coqui TTS. An absent key has the default of its <c>BaseAudioConfig</c>.</summary>
internal sealed class CoquiToolkit(string folder) : HifiGanToolkit(Beside(folder, "Coqui's HiFi-GAN", "config.json"))
{
    public override HifiGanSettings Network(HifiGanExcitation excitation) =>
        Sizes(Configuration.Section("generator_model_params"), blockType: "resblock_type", rates: "upsample_factors");

    /// <summary>Coqui's floor under a band is 1e-8, and the presets' are 1e-5 and 1e-10.</summary>
    public override FeatureSettings Features(HifiGanExcitation excitation)
    {
        Configuration audio = Configuration.Section("audio");
        Require(!audio.Flag("signal_norm", otherwise: true), "Coqui normalised its log-mels (signal_norm)");
        Require(audio.Number("spec_gain", otherwise: 20) == 1, "Coqui scaled its log-mels (spec_gain)");
        Require(audio.Flag("do_amp_to_db_mel", otherwise: true), "Coqui took no logarithm (do_amp_to_db_mel)");
        Require(audio.Number("preemphasis", otherwise: 0) == 0, "Coqui filtered its audio (preemphasis)");
        Require(audio.Text("stft_pad_mode", "reflect") == "reflect", "Coqui did not pad by reflection (stft_pad_mode)");
        int rate = audio.Whole("sample_rate");
        return new FeatureSettings
        {
            Kind = FeatureKind.Mel,
            Preset = audio.Text("log_func", otherwise: "np.log10") switch
            {
                "np.log" => "tacotron2",
                "np.log10" => "parallel-wavegan",
                _ => throw audio.Fault("has neither np.log nor np.log10 in log_func"),
            },
            SampleRate = rate,
            Hop = audio.Whole("hop_length"),
            WindowLength = audio.Whole("win_length"),
            DftSize = audio.Whole("fft_size"),
            Bands = audio.Whole("num_mels"),
            LowestHz = audio.Number("mel_fmin", otherwise: 0),
            HighestHz = audio.Number("mel_fmax", otherwise: rate / 2.0),
        };
    }
}
