using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// One worker's scratch space for a <see cref="Engine.SpectralGain"/>, which it takes a frame at a time.
/// </summary>
internal readonly unsafe struct SpectralGainKernel<T>
    where T : unmanaged, IFloats<T>
{
    private readonly SpectralGainBackward op;
    private readonly BandProduct<T> interpolation;
    private readonly int bins, bands, subframes;

    // The filter's log gain and phase at each bin.
    private readonly float* gains, phases;

    // Stands in for an addend or a gradient that is absent.
    private readonly float* spare;

    private SpectralGainKernel(in SpectralGainBackward op, Scratch scratch)
    {
        BandMatrix matrix = op.Forward.Interpolation;
        (this.op, bins, bands, subframes) = (op, matrix.Bins, matrix.Bands, op.Forward.Gains.Channels);
        interpolation = new BandProduct<T>(matrix, scratch);
        gains = BandProduct<T>.Padded(bins, scratch);
        phases = BandProduct<T>.Padded(bins, scratch);
        spare = scratch.TakeZeros(2 * bins);
    }

    public static void SpectralGain(Workers workers, in SpectralGain op) =>
        workers.For(FramesOf(op), new SpectralGainBackward(op, default, default), Prepare, Filter);

    public static void SpectralGainBackward(Workers workers, in SpectralGainBackward op) =>
        workers.For(FramesOf(op.Forward), op, Prepare, Propagate);

    private static Split FramesOf(in SpectralGain op) =>
        new(op.Spectra.Batch, op.Spectra.Time, Spectrum<T>.TaskFrames(op.Interpolation.Bins));

    private static SpectralGainKernel<T> Prepare(in SpectralGainBackward op, Scratch scratch) => new(op, scratch);

    private static void Filter(in SpectralGainKernel<T> job, RowRange frames, Scratch scratch)
    {
        SpectralGain op = job.op.Forward;
        Strided addends = op.Addend.RowsOr(frames.Sequence, job.spare);
        for (int t = frames.Start; t < frames.End; t++)
        {
            float* input = op.Spectra.Row(frames.Sequence, t), output = op.Output.Row(frames.Sequence, t);
            if (job.Interpolate(frames.Sequence, t) || op.Addend is not null)
                job.Multiply(input, addends[t], output);
            else
                job.Scale(input, output);
        }
    }

    private static void Propagate(in SpectralGainKernel<T> job, RowRange frames, Scratch scratch)
    {
        (SpectralGainBackward op, int s) = (job.op, frames.Sequence);
        Strided targets = op.SpectraGradient.RowsOr(s, job.spare);
        for (int t = frames.Start; t < frames.End; t++)
        {
            job.Interpolate(s, t);
            job.Differentiate(op.Forward.Spectra.Row(s, t), op.OutputGradient.Row(s, t), targets[t]);
            job.interpolation.AddPooled(job.gains, job.BandsOf(op.GainsGradient, s, t), job.subframes);
            if (op.PhasesGradient is { } phases)
                job.interpolation.AddPooled(job.phases, job.BandsOf(phases, s, t), job.subframes);
        }
    }

    [MethodImpl(Jit.Inline)]
    private static (T Real, T Imaginary) Response(T gain, T* phase, bool hasPhases)
    {
        if (!hasPhases)
            return (gain, 0f);
        (T sin, T cos) = Functions.SinCosOfCycles(*phase * (1 / MathF.Tau));
        return (gain * cos, gain * sin);
    }

    private float* BandsOf(in Tensor cells, int sequence, int frame) =>
        cells.Row(sequence, frame / subframes * bands) + frame % subframes;

    /// <returns>Whether there are phases.</returns>
    private bool Interpolate(int sequence, int frame)
    {
        interpolation.Spread(BandsOf(op.Forward.Gains, sequence, frame), gains, subframes);
        if (op.Forward.Phases is { } given)
            interpolation.Spread(BandsOf(given, sequence, frame), phases, subframes);
        return op.Forward.Phases is not null;
    }

    [MethodImpl(Jit.Optimize)]
    private void Scale(float* input, float* output)
    {
        nint count = bins;
        T* gain = (T*)gains;
        for (int left = bins; left > 0; left -= T.Width, input += T.Width, output += T.Width)
        {
            T factor = Functions.Exp(*gain++);
            (T.Load(input, left) * factor).Store(output, left);
            (T.Load(input + count, left) * factor).Store(output + count, left);
        }
    }

    [MethodImpl(Jit.Optimize)]
    private void Multiply(float* input, float* addend, float* output)
    {
        (nint count, bool hasPhases) = (bins, op.Forward.Phases is not null);
        T* gain = (T*)gains, phase = (T*)phases;
        for (int left = bins; left > 0; left -= T.Width, input += T.Width, addend += T.Width, output += T.Width)
        {
            (T a, T b) = Response(Functions.Exp(*gain++), phase++, hasPhases);
            T x = T.Load(input, left), y = T.Load(input + count, left);
            T.MultiplySubtract(y, b, T.MultiplyAdd(x, a, T.Load(addend, left))).Store(output, left);
            T.MultiplyAdd(x, b, T.MultiplyAdd(y, a, T.Load(addend + count, left))).Store(output + count, left);
        }
    }

    /// <summary>Adds to the input's gradient, and replaces each bin's gain and phase by their gradients.</summary>
    [MethodImpl(Jit.Optimize)]
    private void Differentiate(float* input, float* given, float* target)
    {
        (nint count, bool hasPhases) = (bins, op.Forward.Phases is not null);
        T* gain = (T*)gains, phase = (T*)phases;
        for (int left = bins; left > 0; left -= T.Width, input += T.Width, given += T.Width, target += T.Width)
        {
            // The input's gradient is the output's times the conjugate response.
            (T a, T b) = Response(Functions.Exp(*gain), phase, hasPhases);
            T u = T.Load(given, left), v = T.Load(given + count, left);
            T byReal = T.MultiplyAdd(u, a, v * b), byImaginary = T.MultiplySubtract(u, b, v * a);
            (T.Load(target, left) + byReal).Store(target, left);
            (T.Load(target + count, left) + byImaginary).Store(target + count, left);
            T x = T.Load(input, left), y = T.Load(input + count, left);
            *gain++ = T.MultiplyAdd(byReal, x, byImaginary * y);
            *phase++ = T.MultiplySubtract(byReal, y, byImaginary * x);
        }
    }
}
