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

    // The signal is measured in overlapping cells of this length, which tell apart lines 20 Hz from each other.
    private const double CellSeconds = 0.1;

    // A line's power is this many times the mean of the spectrum within so many Hz, its own peak left out.
    private const double Prominence = 12, NeighbourhoodHz = 15;

    // A line is steady if its phasors in the cells add up to this share of their lengths, and if no more than a few
    // cells have under a third of its amplitude.
    private const double LeastCoherence = 0.85, MostAbsentShare = 0.05;

    // Lines that hold this share of the power even in the loud cells are a held tone, and no background.
    private const double ForegroundShare = 0.7;

    /// <returns>The power that was taken out.</returns>
    public static double Remove(Span<float> samples, int rate)
    {
        if (samples.Length < ShortestSeconds * rate)
            return 0;
        var cells = new Cells(samples.ToArray(), (int)(CellSeconds * rate / 2));
        Line[] lines = [.. Peaks(cells, rate).Take(MostLines).Select(cells.SteadyLine).OfType<Line>()];
        if (lines.Sum(line => line.LoudShare) >= ForegroundShare)
            return 0;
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
    private static IEnumerable<double> Peaks(Cells cells, int rate)
    {
        // Summing neighbours is low-pass filter enough for a search of the lowest quarter of the band.
        const int Decimation = 4;
        double[] pauses = cells.Pauses(Decimation);
        var fft = new RealFft(RealFft.SizeFor(2 * pauses.Length));
        var spectrum = new Complex[fft.Bins];
        fft.Forward(pauses, spectrum);
        double[] power = [.. spectrum.Select(bin => bin.Power())], sums = new double[power.Length + 1];
        for (int k = 0; k < power.Length; k++)
            sums[k + 1] = sums[k] + power[k];

        double binsPerHz = (double)fft.Size * Decimation / rate;
        int reach = (int)(NeighbourhoodHz * binsPerHz), own = reach / 5;
        List<(double Power, double Step)> peaks = [];
        for (int k = reach; k < Math.Min(HighestHz * binsPerHz, power.Length - reach - 1); k++)
        {
            double around = (sums[k + reach] - sums[k + own] + sums[k - own] - sums[k - reach]) / (2 * (reach - own));
            if (!(power[k] > Prominence * around) || power[(k - reach)..(k + reach)].Max() > power[k])
                continue;
            double before = Math.Log(power[k - 1]), at = Math.Log(power[k]), after = Math.Log(power[k + 1]);
            double offset = 0.5 * (after - before) / (2 * at - before - after);
            peaks.Add((power[k], Math.Tau * (k + offset) / fft.Size / Decimation));
        }
        return peaks.OrderByDescending(peak => peak.Power).Select(peak => peak.Step);
    }

    /// <summary>A sinusoid, with its frequency in radians a sample and its share of the loud cells' power.</summary>
    private sealed record Line(double Step, Complex Amplitude, double LoudShare);

    /// <summary>A signal under Hann windows that overlap by half.</summary>
    private sealed class Cells
    {
        private readonly float[] samples;
        private readonly int hop;
        private readonly double[] window, powers, quietness;

        public Cells(float[] samples, int hop)
        {
            (this.samples, this.hop, window) = (samples, hop, Windows.PeriodicHann(2 * hop));
            int count = samples.Length / hop - 1;
            powers = Windows.Tabulate(count, cell => Vectors.Dot(Cell(cell), Cell(cell)) / (2.0 * hop));
            // Weighing by the inverse of the power lets the pauses decide. A few silent cells must not decide alone.
            double floor = powers.Order().ElementAt(powers.Length / 10) + 1e-30;
            quietness = [.. powers.Select(power => floor / Math.Max(power, floor))];
        }

        /// <summary>The signal with its loud cells turned down, at a rate so many times lower.</summary>
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public double[] Pauses(int decimation)
        {
            double[] pauses = new double[samples.Length / decimation + 1];
            for (int cell = 0; cell < powers.Length; cell++)
            {
                for (int n = 0, t = cell * hop; n < window.Length; n++, t++)
                    pauses[t / decimation] += quietness[cell] * window[n] * samples[t];
            }
            return pauses;
        }

        /// <summary>The sinusoid of a frequency, or null if it is not steady.</summary>
        public Line? SteadyLine(double step)
        {
            Complex[] phasors = Phasors(step);
            Complex sum = 0;
            double lengths = 0, loudPower = 0;
            for (int cell = 0; cell < phasors.Length; cell++)
            {
                sum += quietness[cell] * phasors[cell];
                lengths += quietness[cell] * phasors[cell].Magnitude;
                loudPower += powers[cell] * phasors[cell].Power() / 2;
            }
            Complex amplitude = sum / quietness.Sum();
            int absent = phasors.Count(phasor => phasor.Magnitude < amplitude.Magnitude / 3);
            return sum.Magnitude > LeastCoherence * lengths && absent <= MostAbsentShare * phasors.Length
                ? new Line(step, amplitude, loudPower / Vectors.Dot<double>(powers, powers))
                : null;
        }

        private ReadOnlySpan<float> Cell(int cell) => samples.AsSpan(cell * hop, 2 * hop);

        /// <summary>Each cell's amplitude at a frequency, with the phase that it would have at sample 0.</summary>
        private Complex[] Phasors(double step)
        {
            float[] cosine = new float[window.Length], sine = new float[window.Length];
            var angle = new Phasor(0, -step);
            for (int n = 0; n < window.Length; n++, angle.Advance())
                (cosine[n], sine[n]) = ((float)(window[n] * angle.Cos), (float)(window[n] * angle.Sin));
            var phasors = new Complex[powers.Length];
            for (int cell = 0; cell < phasors.Length; cell++)
            {
                phasors[cell] = new Complex(Vectors.Dot(Cell(cell), cosine), Vectors.Dot(Cell(cell), sine)) *
                    Complex.FromPolarCoordinates(2.0 / hop, -step * cell * hop);
            }
            return phasors;
        }
    }
}
