using Nsf.Engine;
using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Interchange;

/// <summary>Takes the source module's layers: the signal generator, and the layer that merges its sines.</summary>
internal sealed class CurrenntSource
{
    private const int UniformNoise = 1, GaussianNoise = 2, LinearF0 = 3;
    private const double VoicingThresholdHz = 10;

    private readonly CurrenntLayer generator;

    public CurrenntSource(
        CurrenntLayers layers,
        CurrenntCondition condition,
        CurrenntUpsampling? upsampling,
        FeatureStatistics statistics,
        ImportedWeights imported)
    {
        // A network that upsamples its condition gives the generator the F0 channel as it is before smoothing.
        LayerOutput? repeatedF0 = upsampling is not null && layers.Next.Type == "skipcat"
            ? layers.TakeConcatenation((upsampling.Repeated, ^1..))
            : null;
        generator = layers.Take("signalgen", resolution: 1);
        generator.Require(generator.Inputs.Length == 1, "reads several layers");
        int channel = generator.Integer("frequencyDim", generator.Inputs[0].Channels - 1);
        (Settings, Excitation) = (ReadNoise(generator, isAlone: channel < 0), generator.Output);
        if (channel < 0)
        {
            generator.Require(generator.Size == 1, "makes several channels of noise");
            return;
        }

        LayerOutput input = generator.Inputs[0];
        generator.Require(input == repeatedF0 ? channel == 0 : condition.IsF0(input, channel), "does not read F0");
        CheckSines(statistics);
        SampleRate = (int)generator.Number("frequencySR", 0);
        generator.Require(SampleRate > 0, "has no frequencySR");
        bool merges = generator.Size > 1 || layers.Next.Size == 1;
        Settings = Settings with
        {
            Harmonics = generator.Size - 1,
            Merge = merges,
            BestPhase = generator.Integer("frequencyBins", 0) > 0,
        };
        if (merges)
        {
            CurrenntLayer merge = layers.Take(CurrenntProducts.Feedforward, Excitation);
            merge.Require(merge.Size == 1, "does not merge the sines into one channel");
            imported.Dense("source.merge", merge);
            Excitation = merge.Output;
        }
    }

    public SourceSettings Settings { get; }

    public LayerOutput Excitation { get; }

    /// <summary>A network whose source is only noise gives no rate, and gets that of the released recipes.</summary>
    public int SampleRate { get; } = Importer.ReleasedShape.SampleRate;

    /// <summary>Takes the generator of a noise branch, and gives its output and its noise's deviation.</summary>
    public static (LayerOutput Output, double Level) TakeBranchNoise(CurrenntLayers layers)
    {
        CurrenntLayer layer = layers.Take("signalgen", resolution: 1);
        layer.Require(layer.Size == 1 && layer.Integer("frequencyDim", 0) < 0, "does not make one channel of noise");
        layer.Expect("noiseType", GaussianNoise, absent: UniformNoise);
        return (layer.Output, ReadNoise(layer, isAlone: true).UnvoicedNoise);
    }

    /// <summary>
    /// Reads a generator's noise levels. The magnitude of Gaussian noise is three deviations. The revision of November
    /// 2018 wrote no type for its uniform noise, and added the voiced magnitude to the unvoiced one.
    /// </summary>
    private static SourceSettings ReadNoise(CurrenntLayer generator, bool isAlone)
    {
        int type = generator.Integer("noiseType", UniformNoise);
        generator.Require(type is UniformNoise or GaussianNoise, $"has the noiseType {type}");
        double amplitude = generator.Number("frequencyF0Mag", 1), magnitude = generator.Number("frequencyNoiseMag", 1);
        double unvoiced = isAlone || generator.Integer("equalNoiseSinePower", 1) == 0
            ? magnitude
            : amplitude + (generator.Has("noiseType") ? 0 : magnitude);
        double divisor = type == GaussianNoise ? 3 : 1;
        var noise = new SourceSettings
        {
            Noise = type == GaussianNoise ? Distribution.Gaussian : Distribution.Uniform,
            VoicedNoise = generator.Integer("noNoiseInSine", 0) == 0 ? magnitude / divisor : 0,
            UnvoicedNoise = unvoiced / divisor,
            InitialPhase = InitialPhase.Zero,
            RestartPhase = true,
            VoicingThreshold = VoicingThresholdHz,
        };
        return isAlone ? noise with { Kind = SourceKind.Noise } : noise with { Amplitude = amplitude };
    }

    private void CheckSines(FeatureStatistics statistics)
    {
        generator.Expect("frequencyOpt", LinearF0);
        generator.Expect("phaseNoiseMag", 0);
        generator.ExpectUnset("periodicNoise");
        int harmonics = generator.Integer("frequencyBins", 0) > 0 ? generator.Integer("frequencyHarmonics", 0) : 0;
        generator.Require(generator.Size == harmonics + 1, $"has not a channel for each of its {harmonics + 1} sines");

        // The generator recovers Hz from normalised F0 with statistics of its own. Our source is given Hz.
        generator.ExpectF0Statistics(statistics);
    }
}
