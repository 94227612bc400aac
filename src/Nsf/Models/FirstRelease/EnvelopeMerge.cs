using Nsf.Engine;
using Nsf.Recipes;
using Nsf.Signal;

namespace Nsf.Models;

/// <summary>
/// For each branch and frame, the minimum-phase filter whose log amplitude is the log-mel spectrum plus a learnt
/// correction. The features thus set the level and the formants directly, for any voice, and the network has only to
/// learn how they divide between harmonics and noise. Every step but the exponential is a constant matrix.
/// </summary>
/// <remarks>
/// This folder is the first release's bundled network, which is kept so that its models, runs and recipes still work.
/// <see cref="SpectralStagesModel"/> replaces it. Nothing else uses <see cref="PolarLayer"/>.
/// </remarks>
internal sealed class EnvelopeMerge
{
    /// <summary>Scales the correction layer's initial weights, so that the correction starts near zero.</summary>
    private const float CorrectionGain = 0.1f;

    private readonly GraphBuilder graph;
    private readonly NoiseBranchSettings settings;
    private readonly MelSettings mel;
    private readonly float[] bank;
    private readonly int taps, bins, order;

    // cos and sin of 2 pi n / taps.
    private readonly float[] cos, sin;

    public EnvelopeMerge(GraphBuilder graph, NoiseBranchSettings settings, FeatureShape shape)
    {
        (this.graph, this.settings) = (graph, settings);
        mel = shape.Mel ?? throw new ArgumentException("An envelope merge needs log-mel features.", nameof(shape));
        bank = MelBank.Create(mel);
        (taps, order) = (settings.EnvelopeTaps, settings.EnvelopeOrder);
        bins = taps / 2 + 1;
        (cos, sin) = (new float[taps], new float[taps]);
        for (int n = 0; n < taps; n++)
            (cos[n], sin[n]) = ((float)double.CosPi(2.0 * n / taps), (float)double.SinPi(2.0 * n / taps));
    }

    public (Value Harmonic, Value Noise) Taps(SourceSettings source, Value logMel, Value hidden)
    {
        (double[] sums, double[] centres) = MeasureBands();
        float[] toCepstrum = ToCepstrum(centres);
        WeightSet correctionToCepstrum = graph.FixedWeights("merge.cepstrum", mel.Bands, toCepstrum);
        WeightSet toLogSpectrum = graph.FixedWeights("merge.log_spectrum", order, ToLogSpectrum());
        WeightSet toTaps = graph.FixedWeights("merge.taps", 2 * bins, ToTaps());

        Value Branch(string name, double sourceLevel)
        {
            WeightSet melToCepstrum = graph.FixedWeights(
                $"{name}.given",
                mel.Bands,
                Array.ConvertAll(toCepstrum, weight => (float)(weight * Math.Log(mel.LogBase))),
                Offsets(toCepstrum, sums, sourceLevel));
            Value given = graph.Multiply($"{name}.given", logMel, melToCepstrum);
            WeightSet learnt = graph.Weights($"{name}.correction", 1, hidden.Channels, mel.Bands, gain: CorrectionGain);
            Value correction = graph.Multiply($"{name}.correction", hidden, learnt);
            ConvolutionLayer change = GraphBuilder.Convolution($"{name}.cepstrum", correction, correctionToCepstrum);
            Value cepstrum = graph.Add(change with { Residual = given });
            Value logSpectrum = graph.Multiply($"{name}.log_spectrum", cepstrum, toLogSpectrum);
            var spectrum = new Value($"{name}.spectrum", Rate.Frame, 2 * bins);
            graph.Add(new PolarLayer(logSpectrum, spectrum));
            return graph.Multiply($"{name}.taps", spectrum, toTaps);
        }

        return (Branch("merge.harmonic", source.Amplitude), Branch("merge.noise", settings.Level));
    }

    /// <summary>Each band's total weight, and its centre in the envelope's bins: NaN if it has no weight.</summary>
    private (double[] Sums, double[] Centres) MeasureBands()
    {
        double[] sums = new double[mel.Bands], centres = new double[mel.Bands];
        for (int i = 0; i < bank.Length; i++)
        {
            sums[i % mel.Bands] += bank[i];
            centres[i % mel.Bands] += bank[i] * (double)(i / mel.Bands) * taps / mel.DftSize;
        }
        for (int band = 0; band < mel.Bands; band++)
            centres[band] /= sums[band];
        return (sums, centres);
    }

    /// <summary>
    /// The matrix [bands, order] from a log-mel spectrum to its real cepstrum, by linear interpolation between the
    /// bands' centres.
    /// </summary>
    private float[] ToCepstrum(double[] centres)
    {
        var matrix = new float[mel.Bands * order];
        for (int k = 0; k < bins; k++)
        {
            int below = Array.FindLastIndex(centres, centre => centre <= k);
            int above = Array.FindIndex(centres, centre => centre > k);
            (below, above) = (below < 0 ? above : below, above < 0 ? below : above);
            float share = below == above ? 0 : (float)((k - centres[below]) / (centres[above] - centres[below]));
            for (int q = 0; q < order; q++)
            {
                float weight = cos[k * q % taps] * Mirrored(k) / taps;
                matrix[below * order + q] += weight * (1 - share);
                matrix[above * order + q] += weight * share;
            }
        }
        return matrix;
    }

    /// <summary>
    /// The bias [order] that subtracts the log-mel spectrum of white noise at the source's level, since the source
    /// signal already supplies that level.
    /// </summary>
    private float[] Offsets(float[] toCepstrum, double[] sums, double sourceLevel)
    {
        double windowEnergy = mel.Window == MelWindow.PeriodicHann ? 0.375 * mel.WindowLength : 1;
        double meanMagnitude = sourceLevel * mel.SampleScale * Math.Sqrt(Math.PI * windowEnergy) / 2;
        var offsets = new float[order];
        for (int band = 0; band < mel.Bands; band++)
        {
            float white = sums[band] > 0 ? (float)Math.Log(meanMagnitude * sums[band]) : 0;
            for (int q = 0; q < order; q++)
                offsets[q] -= white * toCepstrum[band * order + q];
        }
        return offsets;
    }

    /// <summary>
    /// The matrix [order, 2 bins] from a cepstrum to a minimum-phase log spectrum. It folds the cepstrum onto positive
    /// time, tapers its end and takes the DFT.
    /// </summary>
    private float[] ToLogSpectrum()
    {
        var matrix = new float[order * 2 * bins];
        for (int q = 0; q < order; q++)
        {
            float weight = (q == 0 ? 1 : 2) * Fade(q, order, share: 0.25);
            for (int k = 0; k < bins; k++)
            {
                matrix[q * 2 * bins + k] = weight * cos[k * q % taps];
                matrix[q * 2 * bins + bins + k] = -weight * sin[k * q % taps];
            }
        }
        return matrix;
    }

    /// <summary>
    /// The matrix [2 bins, taps] of the inverse DFT. It tapers the impulse response, so that truncation does not fill
    /// the spectrum's valleys.
    /// </summary>
    private float[] ToTaps()
    {
        var matrix = new float[2 * bins * taps];
        for (int n = 0; n < taps; n++)
        {
            float weight = Fade(n, taps, share: 0.5) / taps;
            for (int k = 0; k < bins; k++)
            {
                matrix[k * taps + n] = weight * Mirrored(k) * cos[k * n % taps];
                matrix[(bins + k) * taps + n] = -weight * Mirrored(k) * sin[k * n % taps];
            }
        }
        return matrix;
    }

    /// <summary>How many bins of the two-sided DFT a bin of the one-sided spectrum stands for.</summary>
    private int Mirrored(int bin) => bin == 0 || bin == bins - 1 ? 1 : 2;

    /// <summary>A taper that is 1, and then falls as half a Hann window over the last share of the length.</summary>
    private static float Fade(int n, int length, double share) =>
        (float)(0.5 - 0.5 * double.CosPi(Math.Min((length - n) / (share * length), 1)));
}
