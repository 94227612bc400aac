using System.Numerics;
using Nsf.Signal;

namespace Nsf.Recipes;

/// <summary>
/// The recipe's <c>[features]</c> table. <see cref="Resolve"/> fills in the null keys. After that, only
/// <see cref="LevelDb"/> and the keys of the other kind of features can be null, and equal settings extract equal
/// features.
/// </summary>
internal sealed record FeatureSettings : RecipeTable
{
    private const string DefaultPreset = "nii";

    // The paper's features: 60 mel-cepstral coefficients of 16 kHz speech, every 5 ms.
    private const int PaperRate = 16000, PaperCepstrumSize = 60;
    private const double PaperHopSeconds = 0.005;

    public FeatureKind Kind { get; init; } = FeatureKind.Mgc;

    /// <summary>The log-mel convention, from <see cref="MelPresets"/>.</summary>
    public string Preset { get; init; } = DefaultPreset;

    public int? SampleRate { get; init; }

    /// <summary>
    /// The frame shift, in samples. At another rate than the preset's, the default hop, window length and DFT size keep
    /// their durations.
    /// </summary>
    public int? Hop { get; init; }

    public int? WindowLength { get; init; }

    public int? DftSize { get; init; }

    public int? Bands { get; init; }

    public double? LowestHz { get; init; }

    public double? HighestHz { get; init; }

    public int? CepstrumSize { get; init; }

    /// <summary>The mel-cepstrum's all-pass constant.</summary>
    public double? Alpha { get; init; }

    public double F0LowestHz { get; init; } = PitchTracker.DefaultLowestHz;

    public double F0HighestHz { get; init; } = PitchTracker.DefaultHighestHz;

    /// <summary>The RMS level in dBFS that audio is scaled to before analysis; null leaves it as it is.</summary>
    public double? LevelDb { get; init; }

    /// <summary>The sample rate, hop and dimensions. The settings must have been resolved.</summary>
    public FeatureShape Shape => new(SampleRate!.Value, Hop!.Value, (Bands ?? CepstrumSize)!.Value)
    {
        Mel = Kind == FeatureKind.Mel ? Mel : null,
    };

    /// <summary>
    /// The log-mel definition. The settings must have been resolved, and be for log-mels. A DFT size that is no power
    /// of two is raised to one. A band then sums more bins, and the samples are scaled down to make up for that.
    /// </summary>
    public MelSettings Mel => MelPresets.All[Preset] with
    {
        SampleRate = SampleRate!.Value,
        Hop = Hop!.Value,
        WindowLength = WindowLength!.Value,
        DftSize = RealFft.SizeFor(DftSize!.Value),
        SampleScale = MelPresets.All[Preset].SampleScale * DftSize.Value / RealFft.SizeFor(DftSize.Value),
        Bands = Bands!.Value,
        LowestHz = LowestHz!.Value,
        HighestHz = HighestHz!.Value,
    };

    /// <summary>The definition in a few words, for messages.</summary>
    public string Description => Kind == FeatureKind.Mel
        ? $"{Bands} log-mel bands ({Preset} convention)"
        : FormattableString.Invariant($"{CepstrumSize} mel-cepstral coefficients (alpha {Alpha})");

    /// <summary>A preset's definition, at its own rate.</summary>
    public static FeatureSettings OfPreset(string name) =>
        new FeatureSettings { Kind = FeatureKind.Mel, Preset = name }.Resolve();

    /// <summary>
    /// The log-mels in which a live voice is analysed. Its latency is six hops, so a hop is at most 1/120 s.
    /// </summary>
    public static FeatureSettings OfLiveVoice(int sampleRate)
    {
        int hop = sampleRate / 120 / 8 * 8;
        return new FeatureSettings
        {
            Kind = FeatureKind.Mel,
            Preset = "tacotron2",
            SampleRate = sampleRate,
            Hop = hop,
            WindowLength = 4 * hop,
            DftSize = RealFft.SizeFor(5 * hop),
            Bands = 128,
            HighestHz = sampleRate / 2.0,
        }.Resolve();
    }

    public override FeatureSettings Visit(KeyVisitor keys) => new()
    {
        Kind = keys.Of(Kind),
        Preset = keys.Of(Preset),
        SampleRate = keys.Of(SampleRate),
        Hop = keys.Of(Hop),
        WindowLength = keys.Of(WindowLength),
        DftSize = keys.Of(DftSize),
        Bands = keys.Of(Bands),
        LowestHz = keys.Of(LowestHz),
        HighestHz = keys.Of(HighestHz),
        CepstrumSize = keys.Of(CepstrumSize),
        Alpha = keys.Of(Alpha),
        F0LowestHz = keys.Of(F0LowestHz),
        F0HighestHz = keys.Of(F0HighestHz),
        LevelDb = keys.Of(LevelDb),
    };

    public FeatureSettings Resolve() => Kind == FeatureKind.Mel ? ResolveMel(MelPresets.All[Preset]) : ResolveMgc();

    private FeatureSettings ResolveMel(MelSettings preset)
    {
        int rate = SampleRate ?? preset.SampleRate;
        double stretch = (double)rate / preset.SampleRate, nyquist = rate / 2.0;
        int window = WindowLength ?? (int)Math.Round(preset.WindowLength * stretch);
        int nearestDft = 1 << (int)Math.Round(Math.Log2(preset.DftSize * stretch));
        bool isFullBand = preset.HighestHz == preset.SampleRate / 2.0;
        return this with
        {
            SampleRate = rate,
            Hop = Hop ?? (int)Math.Round(preset.Hop * stretch),
            WindowLength = window,
            DftSize = DftSize ?? Math.Max(nearestDft, (int)BitOperations.RoundUpToPowerOf2((uint)window)),
            Bands = Bands ?? preset.Bands,
            LowestHz = LowestHz ?? preset.LowestHz,
            HighestHz = HighestHz ?? (isFullBand ? nyquist : Math.Min(preset.HighestHz, nyquist)),
            CepstrumSize = null,
            Alpha = null,
        };
    }

    private FeatureSettings ResolveMgc()
    {
        int rate = SampleRate ?? PaperRate;
        return this with
        {
            SampleRate = rate,
            Hop = Hop ?? (int)Math.Round(rate * PaperHopSeconds),
            CepstrumSize = CepstrumSize ?? PaperCepstrumSize,
            Alpha = Alpha ?? MelCepstrum.AlphaFor(rate),
            Preset = DefaultPreset,
            WindowLength = null,
            DftSize = null,
            Bands = null,
            LowestHz = null,
            HighestHz = null,
        };
    }
}
