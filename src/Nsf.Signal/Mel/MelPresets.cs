namespace Nsf.Signal;

/// <summary>The log-mel conventions of other vocoders and acoustic models, by name.</summary>
internal static class MelPresets
{
    /// <summary>NII's project-NN-Pytorch-scripts, which the authors' pretrained models take.</summary>
    public static MelSettings Nii { get; } = new(
        SampleRate: 16000, Hop: 80, DftSize: 1024, WindowLength: 400, Bands: 80, LowestHz: 0, HighestHz: 8000)
    {
        Window = MelWindow.UnitEnergyBlackman,
        Padding = Padding.Zeros,
        Bank = MelScale.Nii,
        SampleScale = 32768,
        MagnitudeFloor = 1e-12,
        // NII's extractor has no band floor. This one only keeps the logarithm of an empty band finite.
        BandFloor = 1e-20,
    };

    public static MelSettings Currennt { get; } = Nii with { DftSize = 512, Framing = MelFraming.CentredWithin };

    public static MelSettings Tacotron2 { get; } = new(
        SampleRate: 22050, Hop: 256, DftSize: 1024, WindowLength: 1024, Bands: 80, LowestHz: 0, HighestHz: 8000);

    public static MelSettings HifiGan { get; } = Tacotron2 with { Framing = MelFraming.MidHop, PowerOffset = 1e-9 };

    public static MelSettings ParallelWaveGan { get; } =
        Tacotron2 with { LowestHz = 80, HighestHz = 7600, BandFloor = 1e-10, LogBase = 10 };

    public static MelSettings DiffSinger { get; } = new(
        SampleRate: 44100, Hop: 512, DftSize: 2048, WindowLength: 2048, Bands: 128, LowestHz: 40, HighestHz: 16000)
    {
        Framing = MelFraming.MidHop,
    };

    public static MelSettings Vocos { get; } = new(
        SampleRate: 24000, Hop: 256, DftSize: 1024, WindowLength: 1024, Bands: 100, LowestHz: 0, HighestHz: 12000)
    {
        Bank = MelScale.Htk,
        BandFloor = 1e-7,
    };

    public static MelSettings BigVgan { get; } = HifiGan with { SampleRate = 24000, Bands = 100, HighestHz = 12000 };

    public static MelSettings BigVgan22k { get; } = HifiGan with { HighestHz = 11025 };

    public static MelSettings BigVgan44k { get; } =
        DiffSinger with { LowestHz = 0, HighestHz = 22050, PowerOffset = HifiGan.PowerOffset };

    public static MelSettings SpeechT5 { get; } = ParallelWaveGan with { SampleRate = 16000 };

    public static IReadOnlyDictionary<string, MelSettings> All { get; } = new Dictionary<string, MelSettings>
    {
        ["nii"] = Nii,
        ["currennt"] = Currennt,
        ["hifigan"] = HifiGan,
        ["tacotron2"] = Tacotron2,
        ["parallel-wavegan"] = ParallelWaveGan,
        ["diffsinger"] = DiffSinger,
        ["vocos"] = Vocos,
        ["bigvgan"] = BigVgan,
        ["bigvgan-22k"] = BigVgan22k,
        ["bigvgan-44k"] = BigVgan44k,
        ["speecht5"] = SpeechT5,
    };
}
