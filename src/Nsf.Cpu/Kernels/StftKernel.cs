using System.Numerics;
using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// The STFT, its inverse and their gradients. The four are two computations, analysis and synthesis, which differ
/// only in weights: each is the other's transpose.
/// </summary>
/// <param name="pair">The signal and the spectra.</param>
/// <param name="isInverse">
/// Whether this is the inverse STFT or its gradient, which divide by the sum of the squared windows.
/// </param>
internal readonly unsafe struct StftKernel<T>(in StftOperands pair, bool isInverse)
    where T : unmanaged, IFloats<T>
{
    /// <summary>The most samples in a task of synthesis.</summary>
    private const int MostSamples = 1 << 15;

    private readonly StftOperands pair = pair;
    private readonly bool isInverse = isInverse;
    private readonly int length = pair.Framing.Length, shift = pair.Framing.Shift;

    public static void Stft(Workers workers, in Stft op) => Analyse(workers, op.Operands, isInverse: false);

    public static void StftBackward(Workers workers, in StftBackward op) =>
        Synthesise(workers, op.Gradients, isInverse: false);

    public static void InverseStft(Workers workers, in InverseStft op) =>
        Synthesise(workers, op.Operands, isInverse: true);

    public static void InverseStftBackward(Workers workers, in InverseStftBackward op) =>
        Analyse(workers, op.Gradients, isInverse: true);

    /// <summary>Whether a frame is so short that narrower vectors take it faster.</summary>
    private static bool IsShort(in StftOperands pair) => T.Width > 8 && pair.Framing.DftSize < FrameDft<T>.LeastSize;

    private static void Analyse(Workers workers, in StftOperands pair, bool isInverse)
    {
        var frames = new Split(pair.Spectra.Batch, pair.Spectra.Time, Spectrum<T>.TaskFrames(pair.Framing.Bins));
        if (IsShort(pair))
            StftKernel<Floats256<AnyRows>>.Analyse(workers, pair, isInverse);
        else
            workers.For(frames, new StftKernel<T>(pair, isInverse), TransformFrames);
    }

    private static void Synthesise(Workers workers, in StftOperands pair, bool isInverse)
    {
        // Two tasks both invert the frames that span their border, so there are only as many as keep the workers even.
        (int batch, int time) = (pair.Signal.Batch, pair.Signal.Time);
        int parts = workers.Count / (int)BigInteger.GreatestCommonDivisor(workers.Count, batch);
        int grain = Math.Max(Math.Min((time + parts - 1) / parts, MostSamples), 2 * pair.Framing.Length);
        if (IsShort(pair))
            StftKernel<Floats256<AnyRows>>.Synthesise(workers, pair, isInverse);
        else
            workers.For(new Split(batch, time, grain), new StftKernel<T>(pair, isInverse), OverlapAdd);
    }

    [MethodImpl(Jit.Optimize)]
    private static void TransformFrames(in StftKernel<T> job, RowRange frames, Scratch scratch)
    {
        (int length, int size, int bins) = (job.length, job.pair.Framing.DftSize, job.pair.Framing.Bins);
        var dft = new FrameDft<T>(size, scratch);
        float* spare = scratch.Take(2 * bins), window = job.pair.Framing.Window.Start();
        float* samples = job.SamplesOf(frames, scratch), target = job.pair.Spectra.Row(frames);
        for (int t = 0; t < frames.Count; t++, samples += job.shift, target += 2 * bins)
        {
            Window(samples, window, length, dft.Samples, dft.Size);
            dft.Forward(job.isInverse ? spare : target);
            if (!job.isInverse)
                continue;

            // The real inverse DFT takes every bin twice but the first and the last, and so does its gradient.
            (spare[0], spare[bins - 1]) = (spare[0] * 0.5f, spare[bins - 1] * 0.5f);
            Blas.AddScaled<T>(target, 2f / size, spare, 2 * bins);
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void OverlapAdd(in StftKernel<T> job, RowRange range, Scratch scratch)
    {
        (int length, int shift, int start) = (job.length, job.shift, range.Start - job.pair.FirstSample);
        var dft = new FrameDft<T>(job.pair.Framing.DftSize, scratch);
        float* window = job.pair.Framing.Window.Start(), signal = job.pair.Signal.Row(range);

        // The frames at the two ends spill into a window's length on each side, and a little more keeps them aligned.
        float* sums = scratch.TakeZeros(range.Count + 2 * (length + T.Width))
            + Product<T>.Padded(length) + (start & (T.Width - 1));
        int end = Math.Min((start + range.Count + shift - 1) / shift, job.pair.Spectra.Time);
        for (int t = Math.Max(start - length + shift, 0) / shift; t < end; t++)
        {
            // The STFT's gradient counts every bin once, but the real inverse DFT counts the inner bins twice. So it
            // doubles the first and the last, and halves the result.
            dft.Inverse(job.pair.Spectra.Row(range.Sequence, t), edgeGain: job.isInverse ? 1 : 2);
            Blas.AddProducts<T>(sums + (t * shift - start), dft.Samples, window, length);
        }
        if (job.isInverse)
            job.DivideByWindows(range, sums, 1f / job.pair.Framing.DftSize, signal, scratch);
        else
            Blas.AddScaled<T>(signal, 0.5f, sums, range.Count);
    }

    [MethodImpl(Jit.Optimize)]
    private static void Window(float* samples, float* window, nint length, float* frame, nint size)
    {
        nint m = 0;
        for (; m + T.Width <= length; m += T.Width)
            (T.Load(samples + m) * T.Load(window + m)).Store(frame + m);
        for (; m < length; m += T.Width)
            (T.Load(samples + m, (int)(length - m)) * T.Load(window + m, (int)(length - m))).Store(frame + m);
        for (T zero = 0f; m < size; m += T.Width)
            zero.Store(frame + m);
    }

    /// <summary>The samples that some frames cover, with zeros where the signal has none.</summary>
    private float* SamplesOf(RowRange frames, Scratch scratch)
    {
        int first = pair.FirstSample + frames.Start * shift, count = (frames.Count - 1) * shift + length;
        int start = Math.Max(first, 0), end = Math.Min(first + count, pair.Signal.Time);
        if (!isInverse && end - start == count)
            return pair.Signal.Row(frames.Sequence, first);

        float* samples = scratch.TakeZeros(count);
        var inside = new RowRange(frames.Sequence, start, Math.Max(end - start, 0));
        float* source = pair.Signal.Row(inside), target = samples + (start - first);
        if (isInverse)
            DivideByWindows(inside, source, 1, target, scratch);
        else
            new Span<float>(source, inside.Count).CopyTo(new Span<float>(target, inside.Count));
        return samples;
    }

    /// <summary>The sum of the squared windows repeats with each shift, but near the first and last frames.</summary>
    [MethodImpl(Jit.Optimize)]
    private void DivideByWindows(RowRange range, float* source, float scale, float* target, Scratch scratch)
    {
        float* factors = scratch.Take(shift + T.Width), window = pair.Framing.Window.Start();
        int start = range.Start - pair.FirstSample, frame = (int)Rows.Floor(start, shift), most = (length - 1) / shift;
        (int Nearest, int Farthest) known = (-1, -1);
        for (int place = start - frame * shift, left = range.Count; left > 0; frame++, place = 0)
        {
            // The frames that cover this shift began so many shifts before it.
            (int Nearest, int Farthest) ages = (Math.Max(frame - pair.Spectra.Time + 1, 0), Math.Min(frame, most));
            for (int i = 0; ages != known && i < shift; i += T.Width)
            {
                T sum = 0f;
                for (int m = ages.Nearest * shift + i; m <= ages.Farthest * shift + i && m < length; m += shift)
                    sum = T.MultiplyAdd(T.Load(window + m, length - m), T.Load(window + m, length - m), sum);
                (scale / (sum + Engine.InverseStft.LeastWeight)).Store(factors + i);
            }
            known = ages;
            int count = Math.Min(shift - place, left);
            for (int i = 0; i < count; i += T.Width)
                (T.Load(source + i, count - i) * T.Load(factors + place + i)).Store(target + i, count - i);
            source += count;
            target += count;
            left -= count;
        }
    }
}
