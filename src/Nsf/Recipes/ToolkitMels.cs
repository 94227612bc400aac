using Nsf.Formats;
using Nsf.Signal;

namespace Nsf.Recipes;

/// <summary>The log-mel conventions that other toolkits' configuration files define.</summary>
internal static class ToolkitMels
{
    /// <summary>Refuses a configuration unless a condition holds. The clause says what is so if it does not.</summary>
    public delegate void Requirement(bool condition, string otherwise);

    /// <summary>The convention that <c>--mel</c> stands for: a preset, or else a toolkit's JSON or YAML file.</summary>
    public static FeatureSettings Find(string presetOrPath)
    {
        if (MelPresets.All.ContainsKey(presetOrPath))
            return FeatureSettings.OfPreset(presetOrPath);
        if (!Path.Exists(presetOrPath))
        {
            throw new FileNotFoundException(
                $"{presetOrPath} is neither a file nor a log-mel preset. Give a toolkit's config.json or YAML, or one "
                + $"of {string.Join(", ", MelPresets.All.Keys)}.", presetOrPath);
        }
        return Recognise(Configuration.Read(presetOrPath), (holds, otherwise) =>
        {
            if (!holds)
            {
                throw new InvalidDataException(
                    $"By {presetOrPath}, {otherwise}, which nsf cannot follow. Undo that, and give a preset.");
            }
        });
    }

    /// <summary>The keys of HiFi-GAN and BigVGAN, or DiffSinger's names for them.</summary>
    public static FeatureSettings HifiGan(Configuration keys) => Sized(
        "hifigan", keys.Whole("sampling_rate", "audio_sample_rate"), keys.Whole("n_fft", "fft_size"),
        keys.Whole("win_size"), keys.Whole("hop_size"), keys.Whole("num_mels", "audio_num_mel_bins"), keys, "fmin",
        "fmax");

    /// <summary>
    /// An absent key has the default of Coqui's <c>BaseAudioConfig</c>. Its floor under a band is 1e-8, and the
    /// presets' are 1e-5 and 1e-10.
    /// </summary>
    public static FeatureSettings Coqui(Configuration audio, Requirement require)
    {
        require(!audio.Flag("signal_norm", otherwise: true), "Coqui normalised its log-mels (signal_norm)");
        require(audio.Number("spec_gain", otherwise: 20) == 1, "Coqui scaled its log-mels (spec_gain)");
        require(audio.Flag("do_amp_to_db_mel", otherwise: true), "Coqui took no logarithm (do_amp_to_db_mel)");
        require(audio.Number("preemphasis", otherwise: 0) == 0, "Coqui filtered its audio (preemphasis)");
        require(audio.Text("stft_pad_mode", "reflect") == "reflect", "Coqui did not pad by reflection (stft_pad_mode)");
        string preset = audio.Text("log_func", otherwise: "np.log10") switch
        {
            "np.log" => "tacotron2",
            "np.log10" => "parallel-wavegan",
            _ => throw audio.Fault("has neither np.log nor np.log10 in log_func"),
        };
        return Sized(
            preset, audio.Whole("sample_rate"), audio.Whole("fft_size"), audio.Whole("win_length"),
            audio.Whole("hop_length"), audio.Whole("num_mels"), audio, "mel_fmin", "mel_fmax");
    }

    /// <summary>
    /// An absent key has the default of NeMo's <c>FilterbankFeatures</c>. Its Hann window is symmetric, and so one
    /// sample shorter than the presets' periodic one.
    /// </summary>
    public static FeatureSettings Nemo(Configuration mel, Requirement require)
    {
        bool IsOff(string key) => mel.Has(key) && mel.Text(key, otherwise: "0") is "0" or "0.0" or "false" or "False";
        require(IsOff("normalize"), "NeMo normalised its log-mels (normalize)");
        require(IsOff("preemph"), "NeMo filtered its audio (preemph)");
        require(mel.Number("mag_power", otherwise: 2) == 1, "NeMo took the mels of power (mag_power)");
        require(mel.Text("window", otherwise: "hann") == "hann", "NeMo's window is not Hann's (window)");
        require(
            !mel.Has("mel_norm") || mel.Text("mel_norm", otherwise: "") == "slaney",
            "NeMo's bands are not of equal area (mel_norm)");
        require(
            mel.Flag("log", otherwise: true) && mel.Text("log_zero_guard_type", otherwise: "add") == "clamp"
            && mel.Number("log_zero_guard_value", otherwise: 0) == 1e-5,
            "NeMo's logarithm is not ln max(x, 1e-5) (log_zero_guard_type and log_zero_guard_value)");
        return Sized(
            mel.Flag("exact_pad") || mel.Flag("stft_exact_pad") ? "hifigan" : "tacotron2", mel.Whole("sample_rate"),
            mel.Whole("n_fft"), mel.Whole("n_window_size"), mel.Whole("n_window_stride"), mel.Whole("nfilt"), mel,
            "lowfreq", "highfreq");
    }

    /// <summary>Tells the toolkit by the names of its keys.</summary>
    private static FeatureSettings Recognise(Configuration file, Requirement require) =>
        file.SectionWith("n_window_stride", "nfilt") is { } nemo ? Nemo(nemo, require)
        : file.SectionWith("fft_size", "hop_length", "num_mels") is { } coqui ? Coqui(coqui, require)
        : file.SectionWith("audio_num_mel_bins", "hop_size") is { } singer ? DiffSinger(singer, require)
        : file.SectionWith("num_mels", "hop_size", "win_size") is { } hifiGan ? HifiGan(hifiGan)
        : file.SectionWith("num_mels", "hop_size", "fft_size") is { } waveGan ? ParallelWaveGan(waveGan)
        : file.SectionWith("n_feats", "n_fft", "hop_length") is { } matcha ? Matcha(matcha)
        : file.SectionWith("mel_spec_type", "n_mel_channels") is { } f5 ? F5(f5, require)
        : file.SectionWith("n_mels", "n_fft", "padding") is { } vocos ? Vocos(vocos, require)
        : file.SectionWith("num_mel_bins", "hop_length", "mel_floor") is { } speechT5 ? SpeechT5(speechT5)
        : file.SectionWith("n_mel_channels", "mel_fmin") is { } tacotron ? Tacotron2(file, tacotron)
        : throw new InvalidDataException(
            $"{file.Path} defines no log-mels in the keys of a toolkit that nsf knows. Give the configuration of the "
            + "acoustic model's vocoder, or a preset.");

    private static FeatureSettings DiffSinger(Configuration keys, Requirement require)
    {
        require(keys.Text("mel_base", otherwise: "e") == "e", "DiffSinger took logarithms to base 10 (mel_base)");
        return HifiGan(keys) with { Preset = "diffsinger" };
    }

    private static FeatureSettings ParallelWaveGan(Configuration keys) => Sized(
        "parallel-wavegan", keys.Whole("sampling_rate"), keys.Whole("fft_size"), keys.Whole("win_length", "fft_size"),
        keys.Whole("hop_size"), keys.Whole("num_mels"), keys, "fmin", "fmax");

    private static FeatureSettings Matcha(Configuration keys) => Sized(
        "hifigan", keys.Whole("sample_rate"), keys.Whole("n_fft"), keys.Whole("win_length"), keys.Whole("hop_length"),
        keys.Whole("n_feats"), keys, "f_min", "f_max");

    private static FeatureSettings F5(Configuration keys, Requirement require)
    {
        string preset = keys.Text("mel_spec_type");
        require(preset is "vocos" or "bigvgan", $"F5-TTS took the log-mels of {preset} (mel_spec_type)");
        return Sized(
            preset, keys.Whole("target_sample_rate"), keys.Whole("n_fft"), keys.Whole("win_length"),
            keys.Whole("hop_length"), keys.Whole("n_mel_channels"), keys, "f_min", "f_max");
    }

    /// <summary>Padding of "same" moves the frames by half a hop, which only shifts the speech in time.</summary>
    private static FeatureSettings Vocos(Configuration keys, Requirement require)
    {
        require(keys.Text("mel_scale", otherwise: "htk") == "htk", "this Vocos has another mel scale (mel_scale)");
        return Sized(
            "vocos", keys.Whole("sample_rate"), keys.Whole("n_fft"), keys.Whole("n_fft"), keys.Whole("hop_length"),
            keys.Whole("n_mels"), keys, "f_min", "f_max");
    }

    /// <summary>Hugging Face's <c>preprocessor_config.json</c>, whose lengths are in milliseconds.</summary>
    private static FeatureSettings SpeechT5(Configuration keys)
    {
        int rate = keys.Whole("sampling_rate");
        int Samples(string key) => (int)Math.Clamp((long)keys.Whole(key) * rate / 1000, 1, Rule.LongestFrame);
        return Sized(
            "speecht5", rate, RealFft.SizeFor(Samples("win_length")), Samples("win_length"), Samples("hop_length"),
            keys.Whole("num_mel_bins"), keys, "fmin", "fmax");
    }

    /// <summary>NVIDIA's keys, which Glow-TTS has in one section and FastSpeech 2 in three.</summary>
    private static FeatureSettings Tacotron2(Configuration file, Configuration mel)
    {
        int Whole(string key) => (file.SectionWith(key) ?? file).Whole(key);
        return Sized(
            "tacotron2", Whole("sampling_rate"), Whole("filter_length"), Whole("win_length"), Whole("hop_length"),
            mel.Whole("n_mel_channels"), mel, "mel_fmin", "mel_fmax");
    }

    /// <summary>A preset with other sizes. The bands span all frequencies, unless the two keys say otherwise.</summary>
    private static FeatureSettings Sized(
        string preset, int rate, int dftSize, int window, int hop, int bands, Configuration keys, string lowest,
        string highest) => new()
        {
            Kind = FeatureKind.Mel,
            Preset = preset,
            SampleRate = rate,
            Hop = hop,
            WindowLength = window,
            DftSize = dftSize,
            Bands = bands,
            LowestHz = keys.Number(lowest, otherwise: 0),
            HighestHz = keys.Number(highest, otherwise: rate / 2.0),
        };
}
