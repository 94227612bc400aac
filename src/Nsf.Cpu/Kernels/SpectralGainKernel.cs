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

    // The filter's complex response at each bin.
    private readonly float* real, imaginary;

    // Stands in for an addend or a gradient that is absent.
    private readonly float* spare;

    private SpectralGainKernel(in SpectralGainBackward op, Scratch scratch)
    {
        BandMatrix matrix = op.Forward.Interpolation;
        (this.op, bins, bands, subframes) = (op, matrix.Bins, matrix.Bands, op.Forward.Gains.Channels);
        interpolation = new BandProduct<T>(matrix, scratch);
        real = BandProduct<T>.Padded(bins, scratch);
        imaginary = BandProduct<T>.Padded(bins, scratch);
        spare = scratch.TakeZeros(2 * bins);
    }

    public static void SpectralGain(Workers workers, in SpectralGain op) =>
        workers.For(FramesOf(op), new SpectralGainBackward(op, default, default), Prepare, Filter);

    public static void SpectralGainBackward(Workers workers, in SpectralGainBackward op) =>
        workers.For(FramesOf(op.Forward), op, Prepare, Propagate);

    private static Split FramesOf(in SpectralGain op) =>
        new(op.Spectra.Batch, op.Spectra.Time, Spectrum<T>.TaskFrames(op.Interpolation.Bins));

    private static SpectralGainKernel<T> Prepare(in SpectralGainBackward op, Scratch scratch) => new(op, scratch);

    [MethodImpl(Jit.Optimize)]
    private static void Filter(in SpectralGainKernel<T> job, RowRange frames, Scratch scratch)
    {
        (SpectralGain op, int bins) = (job.op.Forward, job.bins);
        Strided addends = op.Addend.RowsOr(frames.Sequence, job.spare);
        for (int t = frames.Start; t < frames.End; t++)
        {
            job.FindResponse(frames.Sequence, t);
            float* input = op.Spectra.Row(frames.Sequence, t), output = op.Output.Row(frames.Sequence, t);
            float* addend = addends[t], real = job.real, imaginary = job.imaginary;
            for (int k = 0; k < bins; k += T.Width)
            {
                int left = bins - k;
                T x = T.Load(input + k, left), y = T.Load(input + bins + k, left);
                T a = T.Load(real + k), b = T.Load(imaginary + k);
                (T.MultiplyAdd(x, a, T.Load(addend + k, left)) - y * b).Store(output + k, left);
                T.MultiplyAdd(x, b, T.MultiplyAdd(y, a, T.Load(addend + bins + k, left)))
                    .Store(output + bins + k, left);
            }
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void Propagate(in SpectralGainKernel<T> job, RowRange frames, Scratch scratch)
    {
        (SpectralGainBackward op, int bins) = (job.op, job.bins);
        Strided targets = op.SpectraGradient.RowsOr(frames.Sequence, job.spare);
        for (int t = frames.Start; t < frames.End; t++)
        {
            job.FindResponse(frames.Sequence, t);
            float* input = op.Forward.Spectra.Row(frames.Sequence, t),
                given = op.OutputGradient.Row(frames.Sequence, t);
            float* target = targets[t], real = job.real, imaginary = job.imaginary;
            for (int k = 0; k < bins; k += T.Width)
            {
                // The input's gradient is the output's times the conjugate response.
                int left = bins - k;
                T a = T.Load(real + k), b = T.Load(imaginary + k);
                T u = T.Load(given + k, left), v = T.Load(given + bins + k, left);
                T byReal = T.MultiplyAdd(u, a, v * b), byImaginary = v * a - u * b;
                (T.Load(target + k, left) + byReal).Store(target + k, left);
                (T.Load(target + bins + k, left) + byImaginary).Store(target + bins + k, left);

                // The derivatives with respect to each bin's gain and phase overwrite the response.
                T x = T.Load(input + k, left), y = T.Load(input + bins + k, left);
                T.MultiplyAdd(byReal, x, byImaginary * y).Store(real + k);
                (byImaginary * x - byReal * y).Store(imaginary + k);
            }
            job.interpolation.AddPooled(real, job.BandsOf(op.GainsGradient, frames.Sequence, t), job.subframes);
            if (op.PhasesGradient is { } phases)
                job.interpolation.AddPooled(imaginary, job.BandsOf(phases, frames.Sequence, t), job.subframes);
        }
    }

    private float* BandsOf(in Tensor cells, int sequence, int frame) =>
        cells.Row(sequence, frame / subframes * bands) + frame % subframes;

    [MethodImpl(Jit.Optimize)]
    private void FindResponse(int sequence, int frame)
    {
        interpolation.Spread(BandsOf(op.Forward.Gains, sequence, frame), real, subframes);
        for (int k = 0; k < bins; k += T.Width)
            Functions.Exp(T.Load(real + k)).Store(real + k);
        if (op.Forward.Phases is not { } phases)
        {
            new Span<float>(imaginary, bins).Clear();
            return;
        }
        interpolation.Spread(BandsOf(phases, sequence, frame), imaginary, subframes);
        for (int k = 0; k < bins; k += T.Width)
        {
            T amplitude = T.Load(real + k), cycles = T.Load(imaginary + k) * (1 / MathF.Tau);
            (amplitude * Functions.CosOfCycles(cycles)).Store(real + k);
            (amplitude * Functions.SinOfCycles(cycles)).Store(imaginary + k);
        }
    }
}
