using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// The spectral distance and its gradient, as in the paper's appendix: framing and windowing, the DFT, the distance,
/// the inverse DFT of its Hermitian gradient, and overlap-add. A task takes a group of frames, one in each vector lane,
/// through every step but the overlap-add.
/// </summary>
internal readonly unsafe struct SpectralDistanceKernel<T>
    where T : unmanaged, IFloats<T>
{
    private readonly SpectralDistance op;
    private readonly RealDft<T> dft;
    private readonly Split groups;

    // [groups]: each one's sum of distances.
    private readonly double* sums;

    // [groups, frame length]: the gradient of each group's sum with respect to its frames before windowing.
    private readonly T* frameGradients;

    private SpectralDistanceKernel(in SpectralDistance op, Scratch shared)
    {
        this.op = op;
        dft = new RealDft<T>(op.Framing.DftSize);
        groups = new Split(op.Generated.Batch, op.Framing.FramesIn(op.Generated.Time), T.Width);
        sums = (double*)shared.Take(2 * groups.Tasks);
        if (op.Gradient is not null)
            frameGradients = (T*)shared.Take((long)groups.Tasks * op.Framing.Length * T.Width);
    }

    /// <summary>What turns the sum of distances into the loss.</summary>
    private double Scale =>
        op.Weight / ((double)groups.Sequences * groups.Rows * (op.Bands?.Channels ?? op.Framing.DftSize));

    public static void SpectralDistance(Workers workers, in SpectralDistance op)
    {
        var kernel = new SpectralDistanceKernel<T>(op, workers.BeginShared());
        workers.For(kernel.groups, kernel, CompareFrames);
        double total = 0;
        for (int group = 0; group < kernel.groups.Tasks; group++)
            total += kernel.sums[group];
        *op.Loss.Start() = (float)(total * kernel.Scale);
        if (op.Gradient is { } gradient)
            workers.For(Split.ByElement(gradient, weight: 8), kernel, OverlapAdd);
    }

    private static void CompareFrames(in SpectralDistanceKernel<T> job, RowRange frames, Scratch scratch)
    {
        T* generated = job.Spectra(job.op.Generated, frames, scratch);
        T* natural = job.Spectra(job.op.Natural, frames, scratch);
        int group = job.groups.TaskOf(frames), bins = job.op.Framing.Bins, count = job.op.Bands?.Channels ?? bins;
        T* distances = Vectors(scratch, count);
        if (job.op.Distance == Distance.Phase)
            BinDistance<T>.OfPhases(generated, natural, bins, job.op.PhaseDamping, distances);
        else
            job.CompareAmplitudes(generated, natural, distances, scratch);
        job.sums[group] = job.Total((float*)distances, count, frames.Count);

        if (job.frameGradients != null)
        {
            job.dft.Inverse(generated);
            int length = job.op.Framing.Length;
            new Span<T>(generated, length).CopyTo(new Span<T>(job.frameGradients + (nint)group * length, length));
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void OverlapAdd(in SpectralDistanceKernel<T> job, RowRange samples, Scratch scratch)
    {
        (int length, int shift) = (job.op.Framing.Length, job.op.Framing.Shift);
        float* window = job.op.Framing.Window.Start(), gradient = job.op.Gradient.Row(samples.Sequence, 0);
        float scale = (float)job.Scale;
        int first = Math.Max(samples.Start - length + shift, 0) / shift;
        for (int frame = first; frame < job.groups.Rows && frame * shift < samples.End; frame++)
        {
            nint group = job.groups.TaskOf(new RowRange(samples.Sequence, frame, 1));
            float* lane = (float*)(job.frameGradients + group * length) + frame % T.Width;
            float* target = gradient + frame * shift;
            int end = Math.Min(samples.End - frame * shift, length);
            for (int m = Math.Max(samples.Start - frame * shift, 0); m < end; m++)
                target[m] += lane[m * T.Width] * window[m] * scale;
        }
    }

    private static T* Vectors(Scratch scratch, int count) => (T*)scratch.Take(count * T.Width);

    [MethodImpl(Jit.Optimize)]
    private T* Spectra(in Tensor signal, RowRange frames, Scratch scratch)
    {
        float* data = scratch.TakeZeros((op.Framing.DftSize + 2) * T.Width), window = op.Framing.Window.Start();
        int length = Math.Min(op.Framing.Length, signal.Time);
        for (int lane = 0; lane < frames.Count; lane++)
        {
            float* frame = signal.Row(frames.Sequence, (frames.Start + lane) * op.Framing.Shift);
            for (int m = 0; m < length; m++)
                data[m * T.Width + lane] = frame[m] * window[m];
        }
        dft.Forward((T*)data);
        return (T*)data;
    }

    /// <summary>Finds the distances, and replaces the generated spectrum by the appendix's gradient vector g.</summary>
    [MethodImpl(Jit.Optimize)]
    private void CompareAmplitudes(T* generated, T* natural, T* distances, Scratch scratch)
    {
        int bins = op.Framing.Bins, count = op.Bands?.Channels ?? bins;
        T* slopes = Vectors(scratch, count);
        T* generatedPowers = Powers(generated, scratch), naturalPowers = Powers(natural, scratch);
        BinDistance<T>.OfAmplitudes(op.Distance, generatedPowers, naturalPowers, count, distances, slopes);
        if (op.Bands is { } bands)
        {
            slopes = Apply(new Left(bands.Start(), count), bins, slopes, count, 0, scratch);

            // A band counts each bin once, but the real inverse DFT counts all but the first and the last twice.
            for (int k = 1; k < bins - 1; k++)
                slopes[k] *= 0.5f;
        }
        for (int k = 0; k < 2 * bins; k++)
            generated[k] *= slopes[k / 2] * 2f;
    }

    /// <summary>The power of each bin or band, with the floor.</summary>
    [MethodImpl(Jit.Optimize)]
    private T* Powers(T* spectrum, Scratch scratch)
    {
        int bins = op.Framing.Bins;
        T* powers = Vectors(scratch, bins);
        T floor = op.Bands is null ? op.Floor : 0;
        for (int k = 0; k < bins; k++)
        {
            T real = spectrum[2 * k], imaginary = spectrum[2 * k + 1];
            powers[k] = T.MultiplyAdd(real, real, T.MultiplyAdd(imaginary, imaginary, floor));
        }
        return op.Bands is { } bands
            ? Apply(new Left(bands.Start(), 1, bands.Channels), bands.Channels, powers, bins, op.Floor, scratch)
            : powers;
    }

    /// <summary>A matrix times a column of vectors, plus a constant.</summary>
    private static T* Apply(in Left matrix, int rows, T* column, int depth, float constant, Scratch scratch)
    {
        T* result = Vectors(scratch, rows + 1);
        result[rows] = constant;
        Right right = Product<T>.InPlace(new Strided((float*)column, T.Width), depth, T.Width);
        var constants = new Strided((float*)(result + rows), 0);
        Product<T>.Multiply(rows, matrix, right, constants, new Strided((float*)result, T.Width));
        return result;
    }

    /// <summary>
    /// Sums the distances in the lanes that hold frames. Without bands, each bin but the first and the last counts
    /// twice, for its conjugate.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    private double Total(float* distances, int count, int lanes)
    {
        double total = 0;
        for (int k = 0; k < count; k++, distances += T.Width)
            total += T.Sum(T.Load(distances, lanes)) * (op.Bands is null && k > 0 && k < count - 1 ? 2.0 : 1.0);
        return total;
    }
}
