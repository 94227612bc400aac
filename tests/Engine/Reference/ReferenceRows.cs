using Nsf.Engine;

namespace Nsf.Tests;

/// <summary>The operations that work a row or a channel at a time.</summary>
internal static class ReferenceRows
{
    public static void Copy(Copy op)
    {
        Span<double> source = op.Source.Values(), target = op.Target.Values();
        for (int row = 0; row < op.Target.Rows; row++)
        {
            for (int c = 0; c < op.Channels; c++)
            {
                ref double value = ref target[row * op.Target.Channels + op.TargetChannel + c];
                double kept = op.TargetScale == 0 ? 0 : op.TargetScale * value;
                value = kept + op.Scale * source[row * op.Source.Channels + op.SourceChannel + c];
            }
        }
    }

    public static void Transform(Transform op)
    {
        foreach ((int s, int t) in op.Output.Places())
        {
            Span<double> coefficients = op.Coefficients.Row(s, t);
            op.Output.Row(s, t)[0] = op.Signal.Row(s, t)[0] * Math.Exp(coefficients[1]) + coefficients[0];
        }
    }

    public static void Moments(Moments op)
    {
        for (int s = 0; s < op.Input.Batch; s++)
        {
            for (int c = 0; c < op.Input.Channels; c++)
            {
                double[] values = [.. Enumerable.Range(0, op.Input.Time).Select(t => op.Input.Row(s, t)[c])];
                double mean = values.Average(), variance = values.Average(x => (x - mean) * (x - mean));
                op.Output.Row(s, 0)[c] = mean;
                op.Output.Row(s, 0)[op.Input.Channels + c] = 1 / Math.Sqrt(variance + op.Epsilon);
            }
        }
    }

    public static void Normalize(Normalize op)
    {
        int channels = op.Input.Channels;
        foreach ((int s, int t) in op.Output.Places())
        {
            Span<double> moments = op.Moments.Row(s, 0);
            for (int c = 0; c < channels; c++)
            {
                double standard = (op.Input.Row(s, t)[c] - moments[c]) * moments[channels + c];
                op.Output.Row(s, t)[c] = Math.Tanh(op.Gain.Values()[c] * standard + op.Shift.Values()[c]);
            }
        }
    }

    public static void Upsample(Upsample op)
    {
        foreach ((int s, int t) in op.Output.Places())
            op.Input.FrameAt(s, t, op.Output).CopyTo(op.Output.Row(s, t));
    }

    public static void Polar(Polar op)
    {
        int bins = op.Input.Channels / 2;
        foreach ((int s, int t) in op.Output.Places())
        {
            Span<double> input = op.Input.Row(s, t), output = op.Output.Row(s, t);
            for (int k = 0; k < bins; k++)
            {
                output[k] = Math.Exp(input[k]) * Math.Cos(input[bins + k]);
                output[bins + k] = Math.Exp(input[k]) * Math.Sin(input[bins + k]);
            }
        }
    }
}
