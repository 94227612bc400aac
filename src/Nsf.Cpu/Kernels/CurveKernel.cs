using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>The operations that prepare a network's inputs a row at a time.</summary>
internal static unsafe class CurveKernel<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>The cost of a float in scalar code, as a weight for <see cref="Split.ByElement"/>.</summary>
    private const int Weight = 8;

    public static void Interpolate(Workers workers, in Interpolate op) =>
        workers.For(Split.ByElement(op.Output, op.Places.Rows > 1 ? Weight : 1), op, Prepare, Interpolate);

    public static void Envelope(Workers workers, in Envelope op) =>
        workers.For(Split.ByElement(op.Output, Weight), op, Envelope);

    public static void Peak(Workers workers, in Peak op) => workers.For(Split.ByElement(op.Logits, Weight), op, Peak);

    public static void FillGaps(Workers workers, in FillGaps op) => workers.For(Split.Whole(op.Input), op, FillGaps);

    /// <summary>Places that all rows share are located once.</summary>
    private static Reading Prepare(in Interpolate op, Scratch scratch)
    {
        int count = op.Output.Channels;
        var reading = new Reading(op, scratch.Take(count + T.Width), scratch.Take(count + T.Width));
        if (op.Places.Rows == 1)
            Locate(op.Places.Start(), count, op.Curves.Channels - 1, reading.Belows, reading.Shares);
        return reading;
    }

    [MethodImpl(Jit.Optimize)]
    private static void Interpolate(in Reading job, RowRange range, Scratch scratch)
    {
        Interpolate op = job.Op;
        (int count, int last) = (op.Output.Channels, op.Curves.Channels - 1);
        for (int t = range.Start; t < range.End; t++)
        {
            float* curve = op.Curves.Rows > 1 ? op.Curves.Row(range.Sequence, t) : op.Curves.Start();
            if (op.Places.Rows > 1)
                Locate(op.Places.Row(range.Sequence, t), count, last, job.Belows, job.Shares);
            if (last > 0)
                ReadBetween(curve, (int*)job.Belows, job.Shares, count, op.Output.Row(range.Sequence, t));
            else
                new Span<float>(op.Output.Row(range.Sequence, t), count).Fill(*curve);
        }
    }

    /// <summary>Splits places into the channel below, as an integer, and the share of the way to the next.</summary>
    [MethodImpl(Jit.Optimize)]
    private static void Locate(float* places, int count, int last, float* belows, float* shares)
    {
        for (int k = 0; k < count; k += T.Width)
        {
            // The comparison takes a NaN to 0.
            T given = T.Load(places + k, count - k), place = T.IfLess(0f, given, T.Clamp(given, 0f, last), 0f);
            T below = T.Clamp(T.Round(place - 0.5f), 0f, last - 1);
            T.ToIntegers(below).Store(belows + k);
            (place - below).Store(shares + k);
        }
    }

    /// <summary>Loading each two neighbours as one number is faster than the processor's own gathering.</summary>
    [MethodImpl(Jit.Optimize)]
    private static void ReadBetween(float* curve, int* belows, float* shares, nint count, float* output)
    {
        nint k = 0;
        for (; Fma.IsSupported && k + 8 <= count; k += 8)
        {
            int* at = belows + k;
            var even = Vector256.Create(TwoPairs(curve, at), TwoPairs(curve, at + 4));
            var odd = Vector256.Create(TwoPairs(curve, at + 2), TwoPairs(curve, at + 6));
            Vector256<float> first = Avx.Shuffle(even, odd, 0b10_00_10_00);
            Vector256<float> next = Avx.Shuffle(even, odd, 0b11_01_11_01);
            Fma.MultiplyAdd(Vector256.Load(shares + k), next - first, first).Store(output + k);
        }
        for (; k < count; k++)
            output[k] = float.MultiplyAddEstimate(shares[k], curve[belows[k] + 1] - curve[belows[k]], curve[belows[k]]);
    }

    [MethodImpl(Jit.Inline)]
    private static Vector128<float> TwoPairs(float* curve, int* at) =>
        Sse.LoadHigh(Sse2.LoadScalarVector128((double*)(curve + at[0])).AsSingle(), curve + at[1]);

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

    /// <summary>An interpolation, with one worker's room for the places of a row.</summary>
    private readonly struct Reading(in Interpolate op, float* belows, float* shares)
    {
        public readonly Interpolate Op = op;
        public readonly float* Belows = belows, Shares = shares;
    }
}
