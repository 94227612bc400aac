using System.Numerics;
using System.Runtime.CompilerServices;

namespace Nsf.Signal;

/// <summary>
/// Finds and subtracts the sinusoids that sound behind a voice with one amplitude and phase for seconds on end, such
/// as the mains and its harmonics. No voice is that steady.
/// </summary>
internal static class Hum
{
    private const double ShortestSeconds = 1, HighestHz = 2000;
    private const int MostLines = 24;

    // Hum lies in the lowest quarter of the band, so summing neighbours is a good enough anti-aliasing filter.
    private const int Decimation = 4;

    // A bright note has its power in this many harmonics, all over the band.
    private const int MostLinesOfNote = 160;

    // The signal is analysed in overlapping frames of this length, which resolve spectral lines 20 Hz apart.
    private const double FrameSeconds = 0.1;

    // A peak is a spectral line if its power is this many times the mean of the spectrum within this many Hz of it.
    private const double Prominence = 12, NeighbourhoodHz = 15;

    // A line is steady if the magnitude of the sum of its frames' phasors is this share of the sum of their magnitudes,
    // and if at most this share of the frames have under a third of its amplitude.
    private const double LeastCoherence = 0.85, MostAbsentShare = 0.05;

    // If the lines have this share of the power even in the loud frames, they are a held note and not hum.
    private const double ForegroundShare = 0.7;

    /// <returns>The power that was taken out.</returns>
    public static double Remove(Span<float> samples, int rate)
    {
        if (samples.Length < ShortestSeconds * rate)
            return 0;
        var frames = new HannFrames(samples.ToArray(), (int)(FrameSeconds * rate / 2));
        Line[] Steady(IEnumerable<double> peaks) => [.. peaks.Select(frames.SteadyLine).OfType<Line>()];
        static bool IsNote(Line[] lines) => lines.Sum(line => line.LoudShare) >= ForegroundShare;
        Line[] lines = Steady(Peaks(frames, rate, HighestHz, Decimation).Take(MostLines));
        if (lines.Length == 0 || IsNote(lines)
            || IsNote(Steady(Peaks(frames, rate, rate / 2.0, decimation: 1).Take(MostLinesOfNote))))
        {
            return 0;
        }
        foreach (Line line in lines)
        {
            var angle = new Phasor(line.Amplitude.Phase, line.Step);
            double amplitude = line.Amplitude.Magnitude;
            for (int t = 0; t < samples.Length; t++, angle.Advance())
                samples[t] -= (float)(amplitude * angle.Cos);
        }
        return lines.Sum(line => line.Amplitude.Power() / 2);
    }

    /// <summary>The narrow peaks of the pauses' spectrum, in radians a sample, strongest first.</summary>
    private static IEnumerable<double> Peaks(HannFrames frames, int rate, double highestHz, int decimation)
    {
        double[] pauses = frames.Pauses(decimation);
        var fft = new RealFft(RealFft.SizeFor(2 * pauses.Length));
        var spectrum = new Complex[fft.Bins];
        fft.Forward(pauses, spectrum);
        double[] power = [.. spectrum.Select(bin => bin.Power())], sums = new double[power.Length + 1];
        for (int k = 0; k < power.Length; k++)
            sums[k + 1] = sums[k] + power[k];

        double binsPerHz = (double)fft.Size * decimation / rate;
        int reach = (int)(NeighbourhoodHz * binsPerHz), own = reach / 5;
        List<(double Power, double Step)> peaks = [];
        for (int k = reach; k < Math.Min(highestHz * binsPerHz, power.Length - reach - 1); k++)
        {
            double around = (sums[k + reach] - sums[k + own] + sums[k - own] - sums[k - reach]) / (2 * (reach - own));
            if (!(power[k] > Prominence * around) || power[(k - reach)..(k + reach)].Max() > power[k])
                continue;
            double before = Math.Log(power[k - 1]), at = Math.Log(power[k]), after = Math.Log(power[k + 1]);
            double offset = 0.5 * (after - before) / (2 * at - before - after);
            peaks.Add((power[k], Math.Tau * (k + offset) / fft.Size / decimation));
        }
        return peaks.OrderByDescending(peak => peak.Power).Select(peak => peak.Step);
    }

    /// <summary>A sinusoid, with its frequency in radians a sample and its share of the loud frames' power.</summary>
    private sealed record Line(double Step, Complex Amplitude, double LoudShare);

    /// <summary>A signal cut into frames by Hann windows that overlap by half.</summary>
    private sealed class HannFrames
    {
        private readonly float[] samples;
        private readonly int hop;
        private readonly double[] window, powers, quietness;

        public HannFrames(float[] samples, int hop)
        {
            (this.samples, this.hop, window) = (samples, hop, Windows.PeriodicHann(2 * hop));
            int count = samples.Length / hop - 1;
            powers = Windows.Tabulate(count, frame => Vectors.Dot(Frame(frame), Frame(frame)) / (2.0 * hop));
            // Frames are weighted by the inverse of their power, so that the pauses dominate. The floor keeps a few
            // silent frames from taking all the weight.
            double floor = powers.Order().ElementAt(powers.Length / 10) + 1e-30;
            quietness = [.. powers.Select(power => floor / Math.Max(power, floor))];
        }

        /// <summary>The signal with its loud frames attenuated, and decimated by the given factor.</summary>
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public double[] Pauses(int decimation)
        {
            double[] pauses = new double[samples.Length / decimation + 1];
            for (int frame = 0; frame < powers.Length; frame++)
            {
                for (int n = 0, t = frame * hop; n < window.Length; n++, t++)
                    pauses[t / decimation] += quietness[frame] * window[n] * samples[t];
            }
            return pauses;
        }

        /// <summary>Fits a sinusoid of the given frequency. Returns null if it is not steady.</summary>
        public Line? SteadyLine(double step)
        {
            Complex[] phasors = Phasors(step);
            Complex sum = 0;
            double lengths = 0, loudPower = 0;
            for (int frame = 0; frame < phasors.Length; frame++)
            {
                sum += quietness[frame] * phasors[frame];
                lengths += quietness[frame] * phasors[frame].Magnitude;
                loudPower += powers[frame] * phasors[frame].Power() / 2;
            }
            Complex amplitude = sum / quietness.Sum();
            int absent = phasors.Count(phasor => phasor.Magnitude < amplitude.Magnitude / 3);
            return sum.Magnitude > LeastCoherence * lengths && absent <= MostAbsentShare * phasors.Length
                ? new Line(step, amplitude, loudPower / Vectors.Dot<double>(powers, powers))
                : null;
        }

        private ReadOnlySpan<float> Frame(int frame) => samples.AsSpan(frame * hop, 2 * hop);

        /// <summary>Each frame's complex amplitude at a frequency, with its phase referred to sample 0.</summary>
        private Complex[] Phasors(double step)
        {
            float[] cosine = new float[window.Length], sine = new float[window.Length];
            var angle = new Phasor(0, -step);
            for (int n = 0; n < window.Length; n++, angle.Advance())
                (cosine[n], sine[n]) = ((float)(window[n] * angle.Cos), (float)(window[n] * angle.Sin));
            var phasors = new Complex[powers.Length];
            for (int frame = 0; frame < phasors.Length; frame++)
            {
                phasors[frame] = new Complex(Vectors.Dot(Frame(frame), cosine), Vectors.Dot(Frame(frame), sine)) *
                    Complex.FromPolarCoordinates(2.0 / hop, -step * frame * hop);
            }
            return phasors;
        }
    }
}
