using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>One worker's scratch space for a <see cref="Engine.MelError"/>, which it takes a frame at a time.</summary>
internal readonly unsafe struct MelErrorKernel<T>
    where T : unmanaged, IFloats<T>
{
    private readonly MelErrorBackward op;
    private readonly BandProduct<T> bank;
    private readonly float* amplitudes, pooled, slopes;
    private readonly int bins, bands;

    private MelErrorKernel(in MelErrorBackward op, Scratch scratch)
    {
        (this.op, bins, bands) = (op, op.Forward.Bank.Bins, op.Forward.Bank.Bands);
        bank = new BandProduct<T>(op.Forward.Bank, scratch);
        amplitudes = BandProduct<T>.Padded(bins, scratch);
        slopes = BandProduct<T>.Padded(bins, scratch);
        pooled = BandProduct<T>.Padded(bands, scratch);
    }

    public static void MelError(Workers workers, in MelError op) =>
        workers.For(FramesOf(op), new MelErrorBackward(op, default, default), Prepare, Measure);

    public static void MelErrorBackward(Workers workers, in MelErrorBackward op) =>
        workers.For(FramesOf(op.Forward), op, Prepare, Propagate);

    private static Split FramesOf(in MelError op) =>
        new(op.Spectra.Batch, op.Spectra.Time, Spectrum<T>.TaskFrames(op.Bank.Bins));

    private static MelErrorKernel<T> Prepare(in MelErrorBackward op, Scratch scratch) => new(op, scratch);

    [MethodImpl(Jit.Optimize)]
    private static void Measure(in MelErrorKernel<T> job, RowRange frames, Scratch scratch)
    {
        (MelError op, int bands) = (job.op.Forward, job.bands);
        for (int t = frames.Start; t < frames.End; t++)
        {
            job.Pool(op.Spectra.Row(frames.Sequence, t));
            float* target = op.Target.Row(frames.Sequence, t * bands);
            float* output = op.Output.Row(frames.Sequence, t * bands);
            for (int b = 0; b < bands; b += T.Width)
            {
                T level = Functions.Log(T.Clamp(T.Load(job.pooled + b), op.Floor, float.MaxValue));
                T wanted = target == null ? 0f : T.Load(target + b, bands - b);
                T.Clamp(wanted - level, -op.Limit, op.Limit).Store(output + b, bands - b);
            }
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void Propagate(in MelErrorKernel<T> job, RowRange frames, Scratch scratch)
    {
        (MelError op, int bins, int bands) = (job.op.Forward, job.bins, job.bands);
        for (int t = frames.Start; t < frames.End; t++)
        {
            float* spectrum = op.Spectra.Row(frames.Sequence, t), errors = op.Output.Row(frames.Sequence, t * bands);
            float* gradient = job.op.OutputGradient.Row(frames.Sequence, t * bands);
            job.Pool(spectrum);
            for (int b = 0; b < bands; b += T.Width)
            {
                // A band at the floor or at a limit has a gradient of zero.
                T amplitude = T.Load(job.pooled + b), error = T.Load(errors + b, bands - b);
                T slope = T.IfLess(op.Floor, amplitude, 0f - T.Load(gradient + b, bands - b) / amplitude, 0f);
                T.IfLess(error, op.Limit, T.IfLess(-op.Limit, error, slope, 0f), 0f).Store(job.pooled + b);
            }
            job.bank.Spread(job.pooled, job.slopes);
            for (int k = 0; k < bins; k += T.Width)
                (T.Load(job.slopes + k) / T.Load(job.amplitudes + k)).Store(job.slopes + k);
            Spectrum<T>.AddScaled(spectrum, bins, job.slopes, job.op.SpectraGradient.Row(frames.Sequence, t));
        }
    }

    /// <summary>Sets the amplitudes of a spectrum's bins and bands.</summary>
    [MethodImpl(Jit.Optimize)]
    private void Pool(float* spectrum)
    {
        (int count, T least) = (bins, Engine.MelError.LeastPower);
        float* target = amplitudes;
        for (int k = 0; k < count; k += T.Width)
            T.Sqrt(Spectrum<T>.Power(spectrum, count, k, least)).Store(target + k);
        new Span<float>(pooled, bands).Clear();
        bank.AddPooled(amplitudes, pooled);
    }
}
