using System.Numerics;
using Nsf.Engine;

namespace Nsf.Tests;

/// <summary>The STFT and its inverse by their defining sums, and the operations on spectra by dense matrices.</summary>
internal static class ReferenceStft
{
    public static void Stft(Stft op)
    {
        (Framing framing, int firstSample, Tensor signal, Tensor spectra) = op.Operands;
        var dft = new DirectDft(framing.DftSize);
        foreach ((int s, int t) in spectra.Places())
        {
            int start = firstSample + t * framing.Shift;
            Complex[] spectrum = dft.Transform(Enumerable.Range(0, framing.Length).Select(m =>
                signal.RowOrPast(s, start + m, null) is [double sample] ? sample * framing.Window.Values()[m] : 0));
            for (int k = 0; k < framing.Bins; k++)
                SetBin(spectra, s, t, k, spectrum[k]);
        }
    }

    public static void InverseStft(InverseStft op)
    {
        (Framing framing, int firstSample, Tensor signal, Tensor spectra) = op.Operands;
        int size = framing.DftSize;
        var dft = new DirectDft(size);
        double[] sums = new double[signal.Length], weights = new double[signal.Length];
        foreach ((int s, int t) in spectra.Places())
        {
            Complex[] whole = [.. Enumerable.Range(0, size).Select(k =>
                k < framing.Bins ? Bin(spectra, s, t, k) : Complex.Conjugate(Bin(spectra, s, t, size - k)))];
            for (int m = 0, n = firstSample + t * framing.Shift; m < framing.Length && n < signal.Time; m++, n++)
            {
                if (n < 0)
                    continue;
                double window = framing.Window.Values()[m], sample = 0;
                for (int k = 0; k < size; k++)
                    sample += (whole[k] * Complex.Conjugate(dft.Root(k, m))).Real / size;
                sums[s * signal.Time + n] += window * sample;
                weights[s * signal.Time + n] += window * window;
            }
        }
        for (int i = 0; i < sums.Length; i++)
            signal.Values()[i] = sums[i] / (weights[i] + Engine.InverseStft.LeastWeight);
    }

    public static void MelError(MelError op)
    {
        foreach ((int s, int t) in op.Spectra.Places())
        {
            double[] pooled = Pool(op.Bank, Powers(op.Spectra, s, t)
                .Select(power => Math.Sqrt(power + Engine.MelError.LeastPower)));
            for (int band = 0, cell = t * pooled.Length; band < pooled.Length; band++, cell++)
            {
                double error = (op.Target?.Row(s, cell)[0] ?? 0) - Math.Log(Math.Max(pooled[band], op.Floor));
                op.Output.Row(s, cell)[0] = Math.Clamp(error, -op.Limit, op.Limit);
            }
        }
    }

    public static void SpectralGain(SpectralGain op)
    {
        (int bands, int subframes) = (op.Interpolation.Bands, op.Gains.Channels);
        foreach ((int s, int t) in op.Spectra.Places())
        {
            for (int k = 0; k < op.Interpolation.Bins; k++)
            {
                Complex exponent = 0;
                foreach ((int band, double weight) in WeightsOf(op.Interpolation, k))
                {
                    int cell = t / subframes * bands + band;
                    double phase = op.Phases is { } phases ? phases.Row(s, cell)[t % subframes] : 0;
                    exponent += weight * new Complex(op.Gains.Row(s, cell)[t % subframes], phase);
                }
                Complex added = op.Addend is { } addend ? Bin(addend, s, t, k) : 0;
                SetBin(op.Output, s, t, k, Bin(op.Spectra, s, t, k) * Complex.Exp(exponent) + added);
            }
        }
    }

    /// <summary>The gradient is checked against this loss's finite differences, so none is written here.</summary>
    public static void SpectralDistance(SpectralDistance op)
    {
        double[] Cells(Tensor spectra, int s) =>
        [
            .. Enumerable.Range(0, spectra.Time)
                .Select(t => Powers(spectra, s, t))
                .SelectMany(powers => op.Bands is { } bands ? Pool(bands, powers) : powers.Take(op.Cells))
                .Select(power => power + op.Floor),
        ];

        double sum = 0, count = 0;
        for (int s = 0; s < op.Generated.Batch; s++)
        {
            double[] natural = Cells(op.Natural, s);
            double meanRoot = natural.Average(power => Math.Pow(power, 0.25));
            double Level(double power) => Math.Log(power) / 2 + op.Loudness * Math.Pow(power, 0.25) / meanRoot;
            double Largest(int cell, int reach) => Enumerable.Range(0, Math.Abs(reach) * op.OnsetFrames + 1)
                .Max(frames => natural.ElementAtOrDefault(cell + Math.Sign(reach) * frames * op.Cells));
            double[] generated = Cells(op.Generated, s), second = Cells(op.SecondDraw ?? op.Natural, s);
            for (int i = 0; i < natural.Length; i++)
            {
                double rise = Math.Log(Largest(i, 1) / Largest(i, -3)) / 2, level = Level(generated[i]);
                (int t, int k) = Math.DivRem(i, op.Cells);
                double distance = op.Distance switch
                {
                    Distance.Phase =>
                        DirectDistance.OfPhases(Bin(op.Generated, s, t, k), Bin(op.Natural, s, t, k)).Distance,
                    Distance.AbsoluteLogAmplitude =>
                        Math.Abs(level - Level(natural[i])) - op.Repulsion * Math.Abs(level - Level(second[i])),
                    _ => DirectDistance.OfPowers(op.Distance, generated[i], natural[i]).Distance,
                };
                int copies = op.CountsMirrors && k > 0 && k < op.Cells - 1 ? 2 : 1;
                sum += distance * copies * (op.OnsetFrames > 0 ? Math.Clamp(rise - 1, 0, 3) : 1);
                count += copies;
            }
        }
        op.Loss.Values()[0] = op.Weight * sum / count;
    }

    private static Complex Bin(Tensor spectra, int s, int t, int k) =>
        new(spectra.Row(s, t)[k], spectra.Row(s, t)[spectra.Channels / 2 + k]);

    private static void SetBin(Tensor spectra, int s, int t, int k, Complex value) =>
        (spectra.Row(s, t)[k], spectra.Row(s, t)[spectra.Channels / 2 + k]) = (value.Real, value.Imaginary);

    private static IEnumerable<double> Powers(Tensor spectra, int s, int t) =>
        Enumerable.Range(0, spectra.Channels / 2).Select(k => Math.Pow(Bin(spectra, s, t, k).Magnitude, 2));

    private static (int Band, double Weight)[] WeightsOf(BandMatrix matrix, int k)
    {
        Span<double> packed = matrix.Packed.Values();
        int upper = (int)packed[2 * matrix.Bins + k];
        (int, double) own = (upper, packed[matrix.Bins + k]);
        return upper > 0 ? [(upper - 1, packed[k]), own] : [own];
    }

    private static double[] Pool(BandMatrix matrix, IEnumerable<double> bins)
    {
        double[] bands = new double[matrix.Bands];
        foreach ((int k, double value) in bins.Index())
        {
            foreach ((int band, double weight) in WeightsOf(matrix, k))
                bands[band] += weight * value;
        }
        return bands;
    }
}
