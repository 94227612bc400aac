using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// One worker's scratch space for an <see cref="Engine.EnergyDistance"/>. A first pass over the frames finds m, each
/// natural sequence's mean fourth root of power. A second finds the distances and their gradient.
/// </summary>
internal readonly unsafe struct EnergyDistanceKernel<T>
    where T : unmanaged, IFloats<T>
{
    private readonly Job job;
    private readonly BandProduct<T>? bands;
    private readonly int bins, cells;

    // The floored powers of one frame's cells, and room for its bins.
    private readonly float* generated, natural, second, binValues;

    // What each cell of the frame counts for.
    private readonly float* weights;

    private EnergyDistanceKernel(in Job job, Scratch scratch)
    {
        (this.job, bins, cells) = (job, job.Op.Generated.Channels / 2, job.Op.Cells);
        bands = job.Op.Bands is { } matrix ? new BandProduct<T>(matrix, scratch) : null;
        int room = bands is null ? bins : cells;
        generated = BandProduct<T>.Padded(room, scratch);
        natural = BandProduct<T>.Padded(room, scratch);
        second = BandProduct<T>.Padded(room, scratch);
        weights = BandProduct<T>.Padded(cells, scratch);
        new Span<float>(weights, cells).Fill(1);
        binValues = BandProduct<T>.Padded(bins, scratch);
    }

    public static void EnergyDistance(Workers workers, in EnergyDistance op)
    {
        (int batch, int frames) = (op.Generated.Batch, op.Generated.Time);
        Scratch shared = workers.BeginShared();
        float* naturals = shared.Take(op.OnsetFrames > 0 ? op.Generated.Rows * op.Cells : 0);
        var job = new Job(op, shared.Take(op.Generated.Rows), shared.Take(batch), naturals);
        var tasks = new Split(batch, frames, Spectrum<T>.TaskFrames(op.Generated.Channels / 2));
        workers.For(tasks, job, Prepare, SumRoots);
        for (int s = 0; s < batch; s++)
            job.MeanRoots[s] = (float)(Total(job.FrameSums + (long)s * frames, frames) / frames / op.Cells);
        workers.For(tasks, job, Prepare, Compare);
        *op.Loss.Start() = (float)(Total(job.FrameSums, op.Generated.Rows) * job.Scale);
    }

    private static EnergyDistanceKernel<T> Prepare(in Job job, Scratch scratch) => new(job, scratch);

    private static double Total(float* values, long count)
    {
        double total = 0;
        for (long i = 0; i < count; i++)
            total += values[i];
        return total;
    }

    [MethodImpl(Jit.Inline)]
    private static T Root(T power) => T.Sqrt(T.Sqrt(power));

    [MethodImpl(Jit.Inline)]
    private static T Sign(T a, T b) => T.IfLess(a, b, -1f, T.IfLess(b, a, 1f, 0f));

    [MethodImpl(Jit.Optimize)]
    private static void SumRoots(in EnergyDistanceKernel<T> kernel, RowRange frames, Scratch scratch)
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

    private static void Compare(in EnergyDistanceKernel<T> kernel, RowRange frames, Scratch scratch)
    {
        EnergyDistance op = kernel.job.Op;
        for (int s = frames.Sequence, t = frames.Start; t < frames.End; t++)
        {
            kernel.Powers(op.Generated.Row(s, t), kernel.generated);
            kernel.Powers(op.Natural.Row(s, t), kernel.natural);
            kernel.Powers(op.SecondDraw.Row(s, t), kernel.second);
            if (op.OnsetFrames > 0)
                kernel.WeighOnsets(s, t);
            kernel.job.SumOf(s, t) = kernel.CompareCells(op.Loudness / kernel.job.MeanRoots[s]);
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
            for (int t = Math.Max(frame - Engine.EnergyDistance.PastFactor * job.Op.OnsetFrames, 0); t <= frame; t++)
                past = T.Max(past, T.Load(job.NaturalsOf(sequence, t) + c, cells - c));
            for (int t = frame; t <= frame + job.Op.OnsetFrames && t < job.Op.Natural.Time; t++)
                coming = T.Max(coming, T.Load(job.NaturalsOf(sequence, t) + c, cells - c));
            T rise = Functions.Log(coming / past) * 0.5f - Engine.EnergyDistance.LeastRise;
            T.Clamp(rise, 0f, Engine.EnergyDistance.MostRise).Store(weights + c);
        }
    }

    /// <summary>
    /// Sums one frame's distances, and replaces each generated power by twice the loss's derivative with respect to it.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    private float CompareCells(float loudness)
    {
        T sum = 0f, repulsion = job.Op.Repulsion, scale = (float)job.Scale;
        for (int c = 0; c < cells; c += T.Width)
        {
            T g = T.Load(generated + c), n = T.Load(natural + c), other = T.Load(second + c), root = Root(g);
            T fromNatural = T.MultiplyAdd(root - Root(n), loudness, Functions.Log(g / n) * 0.5f);
            T fromSecond = T.MultiplyAdd(root - Root(other), loudness, Functions.Log(g / other) * 0.5f);
            T weight = T.Load(weights + c), pull = Sign(g, n) * weight, push = Sign(g, other) * repulsion * weight;
            sum += fromNatural * pull - fromSecond * push;
            ((pull - push) * scale * T.MultiplyAdd(root, loudness * 0.5f, 1f) / g).Store(generated + c);
        }
        return T.Sum(sum);
    }

    /// <summary>What all workers share.</summary>
    private readonly struct Job(EnergyDistance op, float* frameSums, float* meanRoots, float* naturals)
    {
        public readonly EnergyDistance Op = op;

        /// <summary>[batch, frames]: the current pass's sum over each frame's cells.</summary>
        public readonly float* FrameSums = frameSums;

        /// <summary>[batch]: each natural sequence's mean fourth root of power.</summary>
        public readonly float* MeanRoots = meanRoots;

        /// <summary>What turns the sum of distances into the loss.</summary>
        public double Scale => Op.Weight / ((double)Op.Generated.Rows * Op.Cells);

        /// <summary>A frame's natural powers, which are kept only to find onsets.</summary>
        public float* NaturalsOf(int sequence, int frame) =>
            naturals + ((long)sequence * Op.Generated.Time + frame) * Op.Cells;

        public ref float SumOf(int sequence, int frame) => ref FrameSums[(long)sequence * Op.Generated.Time + frame];
    }
}
