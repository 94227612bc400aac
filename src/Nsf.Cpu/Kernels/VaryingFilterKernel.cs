using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// The time-varying FIR filter. It reverses the signal in time, so that each output is a dot product of two contiguous
/// arrays, whatever the hop.
/// </summary>
internal static unsafe class VaryingFilterKernel<T>
    where T : unmanaged, IFloats<T>
{
    private const int TaskSamples = 640;

    public static void VaryingFilter(Workers workers, in VaryingFilter op) =>
        workers.For(new Split(op.Input.Batch, op.Input.Time, TaskSamples), op, VaryingFilter);

    public static void VaryingFilterBackward(Workers workers, in VaryingFilterBackward op)
    {
        if (op.TapsGradient is { } taps)
            workers.For(new Split(taps.Batch, taps.Time, Math.Max(TaskSamples / op.Forward.Hop, 1)), op, TapsGradient);
        if (op.InputGradient is { } input)
            workers.For(Split.Whole(input), op, InputGradient);
    }

    [MethodImpl(Jit.Optimize)]
    private static void VaryingFilter(in VaryingFilter op, RowRange range, Scratch scratch)
    {
        int taps = op.Taps.Channels;
        float* past = Reverse(op, range, scratch), output = op.Output.Row(range.Sequence, 0);
        float* addend = op.Addend.Row(range.Sequence, 0);
        for (int t = range.Start; t < range.End; t++)
        {
            var at = new Blend(op, range.Sequence, t);
            float* x = past - t;
            T now = 0f, next = 0f;
            for (int j = 0; j < taps; j += T.Width)
            {
                T signal = T.Load(x + j, taps - j);
                now = T.MultiplyAdd(T.Load(at.Now + j, taps - j), signal, now);
                next = T.MultiplyAdd(T.Load(at.Next + j, taps - j), signal, next);
            }
            output[t] = T.Sum(T.MultiplyAdd(next - now, at.Share, now)) + (addend == null ? 0 : addend[t]);
        }
    }

    /// <summary>
    /// Adds to the gradient of each frame's taps, from that frame's samples and, with interpolation, the previous
    /// frame's.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    private static void TapsGradient(in VaryingFilterBackward op, RowRange frames, Scratch scratch)
    {
        VaryingFilter forward = op.Forward;
        int hop = forward.Hop, taps = forward.Taps.Channels, before = forward.Interpolate ? hop : 0;
        int first = Math.Max(frames.Start * hop - before, 0);
        float* past = Reverse(forward, new RowRange(frames.Sequence, first, frames.End * hop - first), scratch);
        float* gradient = op.OutputGradient.Row(frames.Sequence, 0), weighted = scratch.Take(2 * hop);
        for (int frame = frames.Start; frame < frames.End; frame++)
        {
            int start = Math.Max(frame * hop - before, 0), count = (frame + 1) * hop - start;
            for (int i = 0; i < count; i++)
            {
                int distance = start + i - frame * hop;
                bool alone = !forward.Interpolate || (distance >= 0 && frame == forward.Taps.Time - 1);
                weighted[i] = gradient[start + i] * (alone ? 1 : 1 - Math.Abs(distance) / (float)hop);
            }
            Correlate(op.TapsGradient.Row(frames.Sequence, frame), taps, past - start, weighted, count);
        }
    }

    /// <summary><c>target[j] += sum over i of weights[i] * past[j - i]</c>, in two chains to hide latency.</summary>
    [MethodImpl(Jit.Inline)]
    private static void Correlate(float* target, int taps, float* past, float* weights, int count)
    {
        for (int j = 0; j < taps; j += 2 * T.Width)
        {
            int left = taps - j, further = Math.Max(left - T.Width, 0);
            T low = T.Load(target + j, left), high = T.Load(target + j + T.Width, further);
            for (int i = 0; i < count; i++)
            {
                low = T.MultiplyAdd(T.Load(past + j - i), weights[i], low);
                high = T.MultiplyAdd(T.Load(past + j - i + T.Width), weights[i], high);
            }
            low.Store(target + j, left);
            high.Store(target + j + T.Width, further);
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void InputGradient(in VaryingFilterBackward op, RowRange range, Scratch scratch)
    {
        VaryingFilter forward = op.Forward;
        int taps = forward.Taps.Channels;
        float* past = scratch.TakeZeros(range.Count + taps) + range.Count - 1;
        float* gradient = op.OutputGradient.Row(range), target = op.InputGradient.Row(range.Sequence, 0);

        // Samples are visited a vector's width apart, so that each load matches an earlier store exactly, and the
        // processor can forward it.
        for (int lane = 0; lane < T.Width; lane++)
        {
            for (int t = lane; t < range.Count; t += T.Width)
            {
                var at = new Blend(forward, range.Sequence, t);
                Blas.AddScaled<T>(past - t, gradient[t] * (1 - at.Share), at.Now, taps);
                if (at.Share != 0)
                    Blas.AddScaled<T>(past - t, gradient[t] * at.Share, at.Next, taps);
            }
        }
        for (int t = 0; t < range.Count; t++)
            target[t] += past[-t];
    }

    /// <summary>
    /// Copies the input in reverse, and returns p with <c>p[-t] = input[t]</c> for every t that the range reads, and
    /// two vectors to spare.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    private static float* Reverse(in VaryingFilter op, RowRange range, Scratch scratch)
    {
        float zero = 0;
        var rows = new SequenceRows(op.Input, range.Sequence, op.History, &zero);
        int length = range.Count + op.Taps.Channels + 2 * T.Width;
        float* reversed = scratch.Take(length);
        for (int i = 0; i < length; i++)
            reversed[i] = *rows[range.End - 1 - i];
        return reversed + range.End - 1;
    }

    /// <summary>The taps of one sample: <c>(1 - Share) * Now + Share * Next</c>.</summary>
    private readonly struct Blend
    {
        public readonly float* Now, Next;
        public readonly float Share;

        [MethodImpl(Jit.Inline)]
        public Blend(in VaryingFilter op, int sequence, int t)
        {
            (int frame, int place) = Math.DivRem(t, op.Hop);
            bool blends = op.Interpolate && frame + 1 < op.Taps.Time;
            Now = op.Taps.Row(sequence, frame);
            Next = blends ? Now + op.Taps.Channels : Now;
            Share = blends ? place / (float)op.Hop : 0;
        }
    }
}
