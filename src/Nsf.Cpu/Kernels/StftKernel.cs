using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// The STFT, its inverse and their gradients. The four are two computations, analysis and synthesis, which differ
/// only in weights: each is the other's transpose. A task takes a group of frames: long ones in turn, and
/// short ones together, one in each lane of a vector.
/// </summary>
internal readonly unsafe struct StftKernel<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>The cost of overlap-adding one sample, as a weight for <see cref="Split.ByElement"/>.</summary>
    private const int OverlapWeight = 4;

    /// <summary>The long frames in a task.</summary>
    private const int FramesInTurn = 8;

    private readonly StftOperands pair;
    private readonly RealDft<T> dft;

    // Whether this is the inverse STFT or its gradient, which divide by the sum of the squared windows.
    private readonly bool isInverse;

    // [batch, frames, window length]: synthesis's inverse DFTs, before they are windowed and added up.
    private readonly float* frames;

    private StftKernel(in StftOperands pair, bool isInverse, float* frames)
    {
        (this.pair, this.isInverse) = (pair, isInverse);
        this.frames = frames;
        dft = new RealDft<T>(pair.Framing.DftSize);
    }

    /// <summary>
    /// The STFT's gradient counts every bin once, but the real inverse DFT counts the inner bins twice. So synthesis
    /// doubles the first and the last for it, and halves the result.
    /// </summary>
    private float EdgeGain => isInverse ? 1 : 2;

    private bool AreLong => FrameDft<T>.Suits(pair.Framing.DftSize);

    private Split Groups => new(pair.Spectra.Batch, pair.Spectra.Time, AreLong ? FramesInTurn : T.Width);

    public static void Stft(Workers workers, in Stft op) => Analyse(workers, op.Operands, isInverse: false);

    public static void StftBackward(Workers workers, in StftBackward op) =>
        Synthesise(workers, op.Gradients, isInverse: false);

    public static void InverseStft(Workers workers, in InverseStft op) =>
        Synthesise(workers, op.Operands, isInverse: true);

    public static void InverseStftBackward(Workers workers, in InverseStftBackward op) =>
        Analyse(workers, op.Gradients, isInverse: true);

    private static void Analyse(Workers workers, in StftOperands pair, bool isInverse)
    {
        var kernel = new StftKernel<T>(pair, isInverse, null);
        workers.For(kernel.Groups, kernel, kernel.AreLong ? TransformInTurn : TransformTogether);
    }

    private static void Synthesise(Workers workers, in StftOperands pair, bool isInverse)
    {
        float* frames = workers.BeginShared().Take(pair.Spectra.Rows * pair.Framing.Length);
        var kernel = new StftKernel<T>(pair, isInverse, frames);
        workers.For(kernel.Groups, kernel, kernel.AreLong ? InvertInTurn : InvertTogether);
        workers.For(Split.ByElement(pair.Signal, OverlapWeight), kernel, OverlapAdd);
    }

    [MethodImpl(Jit.Optimize)]
    private static void TransformInTurn(in StftKernel<T> job, RowRange group, Scratch scratch)
    {
        (int length, int size, int bins) = (job.pair.Framing.Length, job.pair.Framing.DftSize, job.pair.Framing.Bins);
        var dft = new FrameDft<T>(size);
        float* frame = scratch.Take(dft.Room), spare = scratch.Take(2 * bins), window = job.pair.Framing.Window.Start();
        float* samples = job.SamplesOf(group, group.Count, scratch), target = job.pair.Spectra.Row(group);
        for (int t = 0; t < group.Count; t++, samples += job.pair.Framing.Shift, target += 2 * bins)
        {
            int m = 0;
            for (; m < length; m += T.Width)
                (T.Load(samples + m, length - m) * T.Load(window + m, length - m)).Store(frame + m);
            new Span<float>(frame + m, size - m).Clear();
            dft.Forward(frame, job.isInverse ? spare : target);
            if (!job.isInverse)
                continue;

            // The real inverse DFT takes every bin twice but the first and the last, and so does its gradient.
            (spare[0], spare[bins - 1]) = (spare[0] * 0.5f, spare[bins - 1] * 0.5f);
            Blas.AddScaled<T>(target, 2f / size, spare, 2 * bins);
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void InvertInTurn(in StftKernel<T> job, RowRange group, Scratch scratch)
    {
        var dft = new FrameDft<T>(job.pair.Framing.DftSize);
        var frame = new Span<float>(scratch.Take(dft.Room), job.pair.Framing.Length);
        for (int t = group.Start; t < group.End; t++)
        {
            dft.Inverse(job.pair.Spectra.Row(group.Sequence, t), job.EdgeGain, (float*)Unsafe.AsPointer(ref frame[0]));
            frame.CopyTo(new Span<float>(job.FrameOf(group.Sequence, t), frame.Length));
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void TransformTogether(in StftKernel<T> job, RowRange group, Scratch scratch)
    {
        (int length, int size, int bins) = (job.pair.Framing.Length, job.pair.Framing.DftSize, job.pair.Framing.Bins);
        var data = (T*)scratch.Take((size + 2) * T.Width);
        float* window = job.pair.Framing.Window.Start();
        var samples = new Strided(job.SamplesOf(group, T.Width, scratch), job.pair.Framing.Shift);
        Transposition.Copy(samples, new Strided((float*)data, T.Width), T.Width, length);

        // The real inverse DFT takes every bin twice but the first and the last, and so does its gradient.
        float scale = job.isInverse ? 2f / size : 1;
        for (int m = 0; m < length; m++)
            data[m] *= window[m] * scale;
        new Span<T>(data + length, size - length).Clear();
        job.dft.Forward(data);
        if (job.isInverse)
            (data[0], data[size]) = (data[0] * 0.5f, data[size] * 0.5f);

        float* target = job.pair.Spectra.Row(group);
        var spectra = new Strided(job.isInverse ? scratch.Take(T.Width * 2 * bins) : target, 2 * bins);
        Transposition.Copy(new Strided((float*)data, 2 * T.Width), spectra, bins, group.Count);
        Transposition.Copy(new Strided((float*)(data + 1), 2 * T.Width), spectra.From(0, bins), bins, group.Count);
        if (job.isInverse)
            Blas.AddScaled<T>(target, 1f, spectra.Data, group.Count * 2 * bins);
    }

    [MethodImpl(Jit.Optimize)]
    private static void InvertTogether(in StftKernel<T> job, RowRange group, Scratch scratch)
    {
        (int length, int size, int bins) = (job.pair.Framing.Length, job.pair.Framing.DftSize, job.pair.Framing.Bins);
        int floats = (size + 2) * T.Width;
        var data = (T*)(group.Count < T.Width ? scratch.TakeZeros(floats) : scratch.Take(floats));
        var spectra = new Strided(job.pair.Spectra.Row(group), 2 * bins);
        Transposition.Copy(spectra, new Strided((float*)data, 2 * T.Width), group.Count, bins);
        Transposition.Copy(spectra.From(0, bins), new Strided((float*)(data + 1), 2 * T.Width), group.Count, bins);
        (data[0], data[size]) = (data[0] * job.EdgeGain, data[size] * job.EdgeGain);
        job.dft.Inverse(data);
        var frames = new Strided(job.FrameOf(group.Sequence, group.Start), length);
        Transposition.Copy(new Strided((float*)data, T.Width), frames, length, group.Count);
    }

    [MethodImpl(Jit.Optimize)]
    private static void OverlapAdd(in StftKernel<T> job, RowRange range, Scratch scratch)
    {
        float* sums = scratch.Take(range.Count), signal = job.pair.Signal.Row(range);
        job.AddWindowed(range, job.FrameOf(range.Sequence, 0), job.pair.Framing.Length, sums);
        if (job.isInverse)
            job.DivideByWindows(range, sums, 1f / job.pair.Framing.DftSize, signal, scratch);
        else
            Blas.AddScaled<T>(signal, 0.5f, sums, range.Count);
    }

    private float* FrameOf(int sequence, int frame) =>
        frames + ((long)sequence * pair.Spectra.Time + frame) * pair.Framing.Length;

    /// <summary>
    /// The samples that so many frames cover from a group's first on, with zeros where the signal has none.
    /// </summary>
    private float* SamplesOf(RowRange group, int frameCount, Scratch scratch)
    {
        int first = pair.FirstSample + group.Start * pair.Framing.Shift;
        int count = (frameCount - 1) * pair.Framing.Shift + pair.Framing.Length;
        int start = Math.Max(first, 0), end = Math.Min(first + count, pair.Signal.Time);
        if (!isInverse && end - start == count)
            return pair.Signal.Row(group.Sequence, first);

        float* samples = scratch.TakeZeros(count);
        var inside = new RowRange(group.Sequence, start, Math.Max(end - start, 0));
        float* source = pair.Signal.Row(inside), target = samples + (start - first);
        if (isInverse)
            DivideByWindows(inside, source, 1, target, scratch);
        else
            new Span<float>(source, inside.Count).CopyTo(new Span<float>(target, inside.Count));
        return samples;
    }

    [MethodImpl(Jit.Optimize)]
    private void DivideByWindows(RowRange range, float* source, float scale, float* target, Scratch scratch)
    {
        float* weights = scratch.Take(range.Count);
        AddWindowed(range, pair.Framing.Window.Start(), 0, weights);
        for (int i = 0, count = range.Count; i < count; i += T.Width)
        {
            T weight = T.Load(weights + i, count - i) + Engine.InverseStft.LeastWeight;
            (T.Load(source + i, count - i) * scale / weight).Store(target + i, count - i);
        }
    }

    /// <summary>Overlap-adds the windowed frames into <paramref name="sums"/>, for a range of samples.</summary>
    [MethodImpl(Jit.Optimize)]
    private void AddWindowed(RowRange range, float* firstValues, nint stride, float* sums)
    {
        (int length, int shift) = (pair.Framing.Length, pair.Framing.Shift);
        float* window = pair.Framing.Window.Start();
        new Span<float>(sums, range.Count).Clear();
        int start = range.Start - pair.FirstSample, end = start + range.Count;
        for (int t = Math.Max(start - length + shift, 0) / shift; t < pair.Spectra.Time && t * shift < end; t++)
        {
            float* values = firstValues + t * stride, target = sums + (t * shift - start);
            int last = Math.Min(end - t * shift, length);
            for (int m = Math.Max(start - t * shift, 0); m < last; m += T.Width)
            {
                int left = last - m;
                T.MultiplyAdd(T.Load(values + m, left), T.Load(window + m, left), T.Load(target + m, left))
                    .Store(target + m, left);
            }
        }
    }
}
