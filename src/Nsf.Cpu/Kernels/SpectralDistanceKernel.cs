using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// One worker's scratch space for a <see cref="Engine.SpectralDistance"/>. If need be, a first pass over the frames
/// finds m, each natural sequence's mean fourth root of power. A second finds the distances and their gradient.
/// </summary>
internal readonly unsafe struct SpectralDistanceKernel<T>
    where T : unmanaged, IFloats<T>
{
    private readonly Job job;
    private readonly BandProduct<T>? bands;
    private readonly int bins, cells;

    // The floored powers of one frame's cells, and room for its bins.
    private readonly float* generated, natural, second, binValues;

    // What each cell of the frame counts for.
    private readonly float* weights;

    private SpectralDistanceKernel(in Job job, Scratch scratch)
    {
        (this.job, bins, cells) = (job, job.Op.Generated.Channels / 2, job.Op.Cells);
        bands = job.Op.Bands is { } matrix ? new BandProduct<T>(matrix, scratch) : null;
        int room = bands is null ? bins : cells;
        generated = BandProduct<T>.Padded(room, scratch);
        natural = BandProduct<T>.Padded(room, scratch);
        second = BandProduct<T>.Padded(room, scratch);
        weights = BandProduct<T>.Padded(cells, scratch);
        new Span<float>(weights, cells).Fill(job.Op.CountsMirrors ? 2 : 1);
        weights[0] = weights[cells - 1] = 1;
        binValues = BandProduct<T>.Padded(bins, scratch);
    }

    public static void SpectralDistance(Workers workers, in SpectralDistance op)
    {
        (int batch, int frames) = (op.Generated.Batch, op.Generated.Time);
        Scratch shared = workers.BeginShared();
        float* naturals = shared.Take(op.OnsetFrames > 0 ? op.Generated.Rows * op.Cells : 0);
        var job = new Job(op, shared.Take(op.Generated.Rows), shared.Take(batch), naturals);
        var tasks = new Split(batch, frames, Spectrum<T>.TaskFrames(op.Generated.Channels / 2));
        if (op.SurveysNatural)
            workers.For(tasks, job, Prepare, SumRoots);
        for (int s = 0; s < batch && op.SurveysNatural; s++)
            job.MeanRoots[s] = (float)(Blas.Total(job.FrameSums + (long)s * frames, frames) / frames / op.Cells);
        workers.For(tasks, job, Prepare, Compare);
        *op.Loss.Start() = (float)(Blas.Total(job.FrameSums, batch * frames) * op.Scale);
    }

    private static SpectralDistanceKernel<T> Prepare(in Job job, Scratch scratch) => new(job, scratch);

    [MethodImpl(Jit.Inline)]
    private static T Root(T power) => T.Sqrt(T.Sqrt(power));

    [MethodImpl(Jit.Inline)]
    private static T Sign(T a, T b) => T.IfLess(a, b, -1f, T.IfLess(b, a, 1f, 0f));

    [MethodImpl(Jit.Optimize)]
    private static void SumRoots(in SpectralDistanceKernel<T> kernel, RowRange frames, Scratch scratch)
    {
        for (int t = frames.Start; t < frames.End; t++)
        {
            kernel.Powers(kernel.job.Op.Natural.Row(frames.Sequence, t), kernel.natural);
            T sum = 0f;
            for (int c = 0; c < kernel.cells; c += T.Width)
                sum += Root(T.Load(kernel.natural + c, kernel.cells - c));
            kernel.job.SumOf(frames.Sequence, t) = T.Sum(sum);
            for (int c = 0; kernel.job.Op.OnsetFrames > 0 && c < kernel.cells; c++)
                kernel.job.NaturalsOf(frames.Sequence, t)[c] = kernel.natural[c];
        }
    }

    private static void Compare(in SpectralDistanceKernel<T> kernel, RowRange frames, Scratch scratch)
    {
        SpectralDistance op = kernel.job.Op;
        for (int s = frames.Sequence, t = frames.Start; t < frames.End; t++)
        {
            if (op.Distance == Distance.Phase)
            {
                kernel.job.SumOf(s, t) =
                    kernel.ComparePhases(op.Generated.Row(s, t), op.Natural.Row(s, t), op.Gradient.Row(s, t));
                continue;
            }
            kernel.Powers(op.Generated.Row(s, t), kernel.generated);
            kernel.Powers(op.Natural.Row(s, t), kernel.natural);
            if (op.SecondDraw is { } other)
                kernel.Powers(other.Row(s, t), kernel.second);
            if (op.OnsetFrames > 0)
                kernel.WeighOnsets(s, t);
            kernel.job.SumOf(s, t) = kernel.ComparePowers(op.Loudness > 0 ? op.Loudness / kernel.job.MeanRoots[s] : 0);
            if (op.Gradient is not { } gradient)
                continue;
            if (kernel.bands is { } bands)
                bands.Spread(kernel.generated, kernel.binValues);
            else
                new Span<float>(kernel.generated + kernel.cells, op.IgnoredBins).Clear();
            float* slopes = kernel.bands is null ? kernel.generated : kernel.binValues;
            Spectrum<T>.AddScaled(op.Generated.Row(s, t), kernel.bins, slopes, gradient.Row(s, t));
        }
    }

    /// <summary>Sets a spectrum's floored powers. Lanes past the last cell get the floor alone.</summary>
    private void Powers(float* spectrum, float* powers)
    {
        Spectrum<T>.Powers(spectrum, bins, bands is null ? job.Op.Floor : 0, bands is null ? powers : binValues);
        if (bands is not { } matrix)
            return;
        new Span<float>(powers, cells + T.Width).Fill(job.Op.Floor);
        matrix.AddPooled(binValues, powers);
    }

    [MethodImpl(Jit.Optimize)]
    private void WeighOnsets(int sequence, int frame)
    {
        for (int c = 0; c < cells; c += T.Width)
        {
            T past = job.Op.Floor, coming = past;
            for (int t = Math.Max(frame - Engine.SpectralDistance.PastFactor * job.Op.OnsetFrames, 0); t <= frame; t++)
                past = T.Max(past, T.Load(job.NaturalsOf(sequence, t) + c, cells - c));
            for (int t = frame; t <= frame + job.Op.OnsetFrames && t < job.Op.Natural.Time; t++)
                coming = T.Max(coming, T.Load(job.NaturalsOf(sequence, t) + c, cells - c));
            T rise = Functions.Log(coming / past) * 0.5f - Engine.SpectralDistance.LeastRise;
            T.Clamp(rise, 0f, Engine.SpectralDistance.MostRise).Store(weights + c);
        }
    }

    /// <summary>
    /// Sums one frame's distances, and replaces each generated power by twice the loss's derivative with respect to it.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    private float ComparePowers(float loudness)
    {
        (T sum, T repulsion, T scale, Distance kind) = (0f, job.Op.Repulsion, (float)job.Op.Scale, job.Op.Distance);
        float* others = job.Op.SecondDraw is null ? natural : second;
        for (int c = 0; c < cells; c += T.Width)
        {
            T g = T.Load(generated + c), n = T.Load(natural + c), logRatio = Functions.Log(g / n), distance, slope;
            if (kind == Distance.LogAmplitude)
            {
                (distance, slope) = (logRatio * logRatio * 0.5f, logRatio + logRatio);
            }
            else if (kind == Distance.AmplitudeKld)
            {
                T a = T.Sqrt(g), b = T.Sqrt(n);
                (distance, slope) = (a - b - b * logRatio * 0.5f, a - b);
            }
            else
            {
                T other = T.Load(others + c), root = Root(g), pull = Sign(g, n), push = Sign(g, other) * repulsion;
                distance = T.MultiplyAdd(root - Root(n), loudness, logRatio * 0.5f) * pull
                    - T.MultiplyAdd(root - Root(other), loudness, Functions.Log(g / other) * 0.5f) * push;
                slope = (pull - push) * T.MultiplyAdd(root, loudness * 0.5f, 1f);
            }
            sum = T.MultiplyAdd(distance, T.Load(weights + c), sum);
            (slope * T.Load(weights + c) * scale / g).Store(generated + c);
        }
        return T.Sum(sum);
    }

    /// <summary>Sums one frame's distances by equation 3, and adds to its gradient unless that is null.</summary>
    [MethodImpl(Jit.Optimize)]
    private float ComparePhases(float* own, float* wanted, float* gradient)
    {
        const float Least = Engine.SpectralDistance.LeastPhaseProduct;
        (T sum, T scale, T damping) = (0f, (float)job.Op.Scale, job.Op.PhaseDamping);
        for (int k = 0, left = bins; left > 0; k += T.Width, left -= T.Width)
        {
            T x = T.Load(own + k, left), y = T.Load(own + bins + k, left), power = x * x + y * y;
            T u = T.Load(wanted + k, left), v = T.Load(wanted + bins + k, left);
            T product = T.Sqrt(power * (u * u + v * v));
            T weight = T.Load(weights + k), cosine = (x * u + y * v) / product, sine = (y * u - x * v) / product;
            sum += T.IfLess(product, Least, 0f, (1f - cosine) * weight);
            if (gradient == null)
                continue;
            T slope = T.IfLess(product, Least, 0f, sine * weight * scale / (power + damping));
            T.MultiplySubtract(y, slope, T.Load(gradient + k, left)).Store(gradient + k, left);
            T.MultiplyAdd(x, slope, T.Load(gradient + bins + k, left)).Store(gradient + bins + k, left);
        }
        return T.Sum(sum);
    }

    /// <summary>What all workers share.</summary>
    private readonly struct Job(SpectralDistance op, float* frameSums, float* meanRoots, float* naturals)
    {
        public readonly SpectralDistance Op = op;

        /// <summary>[batch, frames]: the current pass's sum over each frame's cells.</summary>
        public readonly float* FrameSums = frameSums;

        /// <summary>[batch]: each natural sequence's mean fourth root of power.</summary>
        public readonly float* MeanRoots = meanRoots;

        /// <summary>A frame's natural powers, which are kept only to find onsets.</summary>
        public float* NaturalsOf(int sequence, int frame) =>
            naturals + ((long)sequence * Op.Generated.Time + frame) * Op.Cells;

        public ref float SumOf(int sequence, int frame) => ref FrameSums[(long)sequence * Op.Generated.Time + frame];
    }
}
