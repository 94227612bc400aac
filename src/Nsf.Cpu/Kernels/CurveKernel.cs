using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>The operations that prepare a network's inputs a row at a time.</summary>
internal static unsafe class CurveKernel<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>The cost of a float in scalar code, as a weight for <see cref="Split.ByElement"/>.</summary>
    private const int Weight = 8;

    public static void Interpolate(Workers workers, in Interpolate op) =>
        workers.For(Split.ByElement(op.Output, Weight), op, Interpolate);

    public static void Envelope(Workers workers, in Envelope op) =>
        workers.For(Split.ByElement(op.Output, Weight), op, Envelope);

    public static void Peak(Workers workers, in Peak op) => workers.For(Split.ByElement(op.Logits, Weight), op, Peak);

    public static void FillGaps(Workers workers, in FillGaps op) => workers.For(Split.Whole(op.Input), op, FillGaps);

    [MethodImpl(Jit.Optimize)]
    private static void Interpolate(in Interpolate op, RowRange range, Scratch scratch)
    {
        (int count, int last) = (op.Output.Channels, op.Curves.Channels - 1);
        (nint lastBelow, nint step) = (Math.Max(last - 1, 0), Math.Min(last, 1));
        for (int t = range.Start; t < range.End; t++)
        {
            float* curve = op.Curves.Rows > 1 ? op.Curves.Row(range.Sequence, t) : op.Curves.Start();
            float* places = op.Places.Rows > 1 ? op.Places.Row(range.Sequence, t) : op.Places.Start();
            float* output = op.Output.Row(range.Sequence, t);
            for (int k = 0; k < count; k += T.Width)
            {
                // The comparison takes a NaN to 0.
                T given = T.Load(places + k, count - k), place = T.IfLess(0f, given, T.Clamp(given, 0f, last), 0f);
                T below = T.Clamp(T.Round(place - 0.5f), 0f, lastBelow), first = T.Gather(curve, below);
                T.MultiplyAdd(place - below, T.Gather(curve + step, below) - first, first).Store(output + k, count - k);
            }
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void Envelope(in Envelope op, RowRange range, Scratch scratch)
    {
        int bands = op.Levels.Channels;
        float* centres = op.Grid.Start(), edges = centres + bands, powers = scratch.Take(bands + T.Width);
        for (int t = range.Start; t < range.End; t++)
        {
            float* levels = op.Levels.Row(range.Sequence, t), output = op.Output.Row(range.Sequence, t);
            float half = *op.Widths.Row(range.Sequence, t) / 2;
            for (int b = 0; b < bands; b += T.Width)
                Functions.Exp(T.Load(levels + b, bands - b) * 2f).Store(powers + b);
            for (int band = 0, first = 0; band < bands; band++)
            {
                float centre = centres[band], sum = 0, width = 0;
                while (first < band && edges[first + 1] - centre < -half)
                    first++;
                for (int other = first; other < bands && edges[other] - centre < half; other++)
                {
                    float overlap =
                        float.MinNative(edges[other + 1] - centre, half) - float.MaxNative(
                            edges[other] - centre, -half);
                    (sum, width) = (sum + overlap * powers[other], width + overlap);
                }
                output[band] = sum / width;
            }
            for (int b = 0; b < bands; b += T.Width)
                (Functions.Log(T.Load(output + b, bands - b)) * 0.5f).Store(output + b, bands - b);
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void Peak(in Peak op, RowRange range, Scratch scratch)
    {
        int classes = op.Logits.Channels;
        float* weights = scratch.Take(classes + T.Width);
        for (int t = range.Start; t < range.End; t++)
        {
            float* logits = op.Logits.Row(range.Sequence, t), output = op.Output.Row(range.Sequence, t);
            int best = 0;
            for (int k = 1; k < classes; k++)
                best = logits[k] > logits[best] ? k : best;
            T total = 0f;
            for (int k = 0; k < classes; k += T.Width)
            {
                Functions.Exp(T.Load(logits + k, classes - k) - logits[best]).Store(weights + k);
                total += T.Load(weights + k, classes - k);
            }
            float near = 0, moment = 0;
            for (int k = Math.Max(best - Engine.Peak.Radius, 0); k <= best + Engine.Peak.Radius && k < classes; k++)
                (near, moment) = (near + weights[k], moment + (k - best) * weights[k]);
            output[0] = best + moment / near;
            output[1] = logits[best];
            output[2] = logits[best] + MathF.Log(T.Sum(total));
        }
    }

    private static void FillGaps(in FillGaps op, RowRange range, Scratch scratch)
    {
        var output = new Span<float>(op.Output.Row(range), range.Count);
        new Span<float>(op.Input.Row(range), range.Count).CopyTo(output);
        Engine.FillGaps.Apply(output);
    }
}
