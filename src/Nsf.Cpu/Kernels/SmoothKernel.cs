using System.Numerics;
using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// Moving averages by running sums, in double precision so that they neither drift nor depend on where a task starts.
/// </summary>
internal static unsafe class SmoothKernel
{
    /// <summary>
    /// The least length of a task, in windows. Each task starts by summing a whole window, so it must cover several.
    /// </summary>
    private const int WindowsInTask = 8;

    public static void Smooth(Workers workers, in Smooth op) =>
        Average(workers, new Window(
            op.Input.Including(op.Halo), op.Output, op.Width, op.Back - op.Halo.Before, op.HoldsFirst, op.HoldsLast,
            Adds: false));

    /// <summary>
    /// The gradient is the moving average with its window mirrored. Where an edge is held, the first or last row also
    /// gets the gradients of its copies beyond the end.
    /// </summary>
    public static void SmoothBackward(Workers workers, in SmoothBackward op)
    {
        (int width, int ahead) = (op.Forward.Width, op.Forward.Ahead);
        Average(workers, new Window(op.OutputGradient, op.InputGradient, width, ahead, false, false, Adds: true));
        if (op.Forward.Edges != Edges.Zero)
            workers.For(Split.Whole(op.InputGradient), op, AddHeldRows);
    }

    private static void Average(Workers workers, in Window window)
    {
        int grain = Math.Max(WindowsInTask * window.Width, Split.ByElement(window.Input).Grain);
        workers.For(new Split(window.Output.Batch, window.Output.Time, grain), window, Average);
    }

    [MethodImpl(Jit.Optimize)]
    private static void Average(in Window job, RowRange range, Scratch scratch)
    {
        int channels = job.Input.Channels, last = job.Input.Time - 1, first = range.Start - job.Back;
        float* zeros = scratch.TakeZeros(channels), spare = scratch.TakeZeros(channels);
        float* output = job.Output.Row(range);
        double* sums = (double*)scratch.TakeZeros(2 * channels);
        var rows = new SequenceRows(job.Input, range.Sequence, null, zeros);
        (int lowest, int highest) = (job.HoldsFirst ? 0 : int.MinValue, job.HoldsLast ? last : int.MaxValue);
        for (int t = first; t < first + job.Width - 1; t++)
            Slide(sums, rows[Math.Clamp(t, lowest, highest)], zeros, zeros, spare, 0, channels);
        for (int t = first; t < first + range.Count; t++, output += channels)
        {
            float* entering = rows[Math.Clamp(t + job.Width - 1, lowest, highest)];
            float* leaving = t == first ? zeros : rows[Math.Clamp(t - 1, lowest, highest)];
            Slide(sums, entering, leaving, job.Adds ? output : zeros, output, 1.0 / job.Width, channels);
        }
    }

    /// <summary>Moves the sums on by a row, and sets <c>output = addend + scale * sums</c>.</summary>
    [MethodImpl(Jit.Inline)]
    private static void Slide(
        double* sums, float* entering, float* leaving, float* addend, float* output, double scale, int channels)
    {
        int c = 0;
        for (; c + Vector<float>.Count <= channels; c += Vector<float>.Count)
        {
            Vector<float> plus = Vector.Load(entering + c), minus = Vector.Load(leaving + c);
            double* upper = sums + c + Vector<double>.Count;
            Vector<double> low = Vector.Load(sums + c) + (Vector.WidenLower(plus) - Vector.WidenLower(minus));
            Vector<double> high = Vector.Load(upper) + (Vector.WidenUpper(plus) - Vector.WidenUpper(minus));
            low.Store(sums + c);
            high.Store(upper);
            (Vector.Load(addend + c) + Vector.Narrow(low * scale, high * scale)).Store(output + c);
        }
        for (; c < channels; c++)
        {
            sums[c] += (double)entering[c] - leaving[c];
            output[c] = addend[c] + (float)(sums[c] * scale);
        }
    }

    private static void AddHeldRows(in SmoothBackward op, RowRange range, Scratch scratch)
    {
        int last = range.Count - 1, back = op.Forward.Back, ahead = op.Forward.HoldsLast ? op.Forward.Ahead : 0;
        for (int t = 0; t < Math.Min(back, range.Count); t++)
            AddRow(op, range.Sequence, t, 0, back - t);
        for (int t = Math.Max(range.Count - ahead, 0); t <= last; t++)
            AddRow(op, range.Sequence, t, last, t + ahead - last);
    }

    private static void AddRow(in SmoothBackward op, int sequence, int from, int to, int times)
    {
        float* source = op.OutputGradient.Row(sequence, from), target = op.InputGradient.Row(sequence, to);
        for (int c = 0; c < op.InputGradient.Channels; c++)
            target[c] += source[c] * times / op.Forward.Width;
    }

    /// <summary>The mean of the rows from <c>t - Back</c> on, which sets the output or adds to it.</summary>
    private readonly record struct Window(
        Tensor Input, Tensor Output, int Width, int Back, bool HoldsFirst, bool HoldsLast, bool Adds);
}
