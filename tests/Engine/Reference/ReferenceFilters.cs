using Nsf.Engine;

namespace Nsf.Tests;

internal static class ReferenceFilters
{
    public static void Smooth(Smooth op)
    {
        Tensor input = op.Input.Including(op.Halo);
        foreach ((int s, int t) in op.Output.Places())
        {
            Span<double> output = op.Output.Row(s, t);
            output.Clear();
            for (int j = 0; j < op.Width; j++)
            {
                int from = op.Halo.Before + t - op.Back + j;
                if (op.Edges == Edges.Hold || (op.Edges == Edges.HoldFirst && from < 0))
                    from = Math.Clamp(from, 0, input.Time - 1);
                Span<double> row = input.RowOrPast(s, from, null);
                for (int c = 0; c < row.Length; c++)
                    output[c] += row[c] / op.Width;
            }
        }
    }

    public static void VaryingFilter(VaryingFilter op)
    {
        foreach ((int s, int t) in op.Output.Places())
        {
            Span<double> taps = op.Taps.Row(s, t / op.Hop);
            Span<double> next = op.Interpolate ? op.Taps.Row(s, Math.Min(t / op.Hop + 1, op.Taps.Time - 1)) : taps;
            double a = (double)(t % op.Hop) / op.Hop, sum = op.Addend?.Row(s, t)[0] ?? 0;
            for (int j = 0; j < taps.Length; j++)
            {
                if (op.Input.RowOrPast(s, t - j, op.History) is [double sample])
                    sum += ((1 - a) * taps[j] + a * next[j]) * sample;
            }
            op.Output.Row(s, t)[0] = sum;
        }
    }

    public static void SincTaps(SincTaps op)
    {
        int length = op.Low.Channels;
        foreach ((int s, int t) in op.Cutoff.Places())
        {
            Span<double> low = op.Low.Row(s, t), high = op.High.Row(s, t);
            double w = op.Cutoff.Row(s, t)[0], lowGain = 0, highGain = 0;
            for (int j = 0; j < length; j++)
            {
                int n = j - (length - 1) / 2;
                double window = 0.54 + 0.46 * Math.Cos(2 * Math.PI * n / length);
                double q = n == 0 ? w : Math.Sin(Math.PI * w * n) / (Math.PI * n);
                low[j] = q * window;
                high[j] = ((n == 0 ? 1 : 0) - q) * window;
                lowGain += low[j];
                highGain += n % 2 == 0 ? high[j] : -high[j];
            }
            for (int j = 0; j < length; j++)
                (low[j], high[j]) = (low[j] / lowGain, high[j] / highGain);
        }
    }
}
