using Nsf.Signal;

namespace Nsf.Tests;

internal sealed class ToolkitMelTests
{
    [TestCase(
        "bigvgan",
        "{num_mels: 100, n_fft: 1024, hop_size: 256, win_size: 1024, sampling_rate: 24000, fmin: 0, fmax: null}")]
    [TestCase(
        "vocos",
        "{feature_extractor: {init_args: {sample_rate: 24000, n_fft: 1024, hop_length: 256, n_mels: 100, "
        + "padding: center}}}")]
    [TestCase(
        "vocos",
        "{model: {mel_spec: {target_sample_rate: 24000, n_mel_channels: 100, hop_length: 256, "
        + "win_length: 1024, n_fft: 1024, mel_spec_type: vocos}}}")]
    [TestCase(
        "hifigan",
        "{n_fft: 1024, n_feats: 80, sample_rate: 22050, hop_length: 256, win_length: 1024, f_min: 0, f_max: 8000}")]
    [TestCase(
        "tacotron2",
        "{preprocessing: {audio: {sampling_rate: 22050}, stft: {filter_length: 1024, hop_length: 256, "
        + "win_length: 1024}, mel: {n_mel_channels: 80, mel_fmin: 0, mel_fmax: 8000}}}")]
    [TestCase(
        "parallel-wavegan",
        "{sampling_rate: 22050, fft_size: 1024, hop_size: 256, win_length: null, num_mels: 80, fmin: 80, fmax: 7600}")]
    [TestCase(
        "diffsinger",
        "{audio_sample_rate: 44100, audio_num_mel_bins: 128, hop_size: 512, fft_size: 2048, win_size: 2048, "
        + "fmin: 40, fmax: 16000, mel_base: e}")]
    [TestCase(
        "speecht5",
        "{sampling_rate: 16000, num_mel_bins: 80, hop_length: 16, win_length: 64, fmin: 80, fmax: 7600, "
        + "mel_floor: 1e-10}")]
    public void A_toolkits_usual_configuration_is_its_preset(string preset, string yaml) =>
        Assert.That(Read(yaml).Features.Mel, Is.EqualTo(MelPresets.All[preset]));

    [TestCase("{learning_rate: 0.1}", "defines no log-mels")]
    [TestCase("{audio: {fft_size: 1024, hop_length: 256, num_mels: 80}}", "signal_norm")]
    [TestCase("{num_mels: 80, n_fft: 1024, hop_size: 256, win_size: 1024, fmin: 0}", "lacks sampling_rate")]
    [TestCase("{num_mels: 80, n_fft: 1024, hop_size: 0, win_size: 1024, sampling_rate: 22050}", "features.hop is 0")]
    [TestCase("{num_mels: 80, n_fft: 1024, hop_size: 512, win_size: 1024, sampling_rate: 22050}", "3 times")]
    public void What_cannot_be_followed_is_refused_with_the_files_name(string yaml, string cause) => Assert.That(
        () => Read(yaml),
        Throws.TypeOf<InvalidDataException>().With.Message.Contains("config.yaml").And.Message.Contains(cause));

    [Test]
    public void A_misspelt_preset_lists_the_presets() => Assert.That(
        () => Recipe.Load("universal").WithMel("hifi-gan"),
        Throws.TypeOf<FileNotFoundException>().With.Message.Contains("hifigan, tacotron2"));

    private static Recipe Read(string yaml)
    {
        using var folder = new TemporaryFolder();
        File.WriteAllText(folder["config.yaml"], yaml);
        return Recipe.Load("universal").WithMel(folder["config.yaml"]);
    }
}
