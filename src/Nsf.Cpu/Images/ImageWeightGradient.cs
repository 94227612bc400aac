using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// The weights' gradient of a <see cref="Convolve2d"/>: at each point of the transform and each tap down, the input's
/// tiles transposed, times those of delta. A task sums one slice of the rows for one block of the matrix. A layer with
/// many blocks has one slice, and adds straight to its gradient. The slices depend only on the shape, and are added in
/// order, so the result is the same for any number of threads.
/// </summary>
internal readonly unsafe struct ImageWeightGradient<T>
    where T : unmanaged, IFloats<T>
{
    private const int BlockInputs = 16 * Product<T>.BlockRows, Band = 64;

    /// <summary>The rows in one product, which stay in the first-level cache.</summary>
    private const int ProductRows = 128;

    private const int LeastSliceRows = 512, TasksEnough = 64;

    private readonly Convolve2d op;
    private readonly LineTransform transform;
    private readonly ImageTiles<T> input, delta;
    private readonly int rows, bands, blocks, slices;

    // What each slice adds to: the gradients themselves, or a partial sum of the matrix's followed by the bias's.
    private readonly Strided matrices, biases;

    private ImageWeightGradient(Workers workers, in Convolve2d op, in ImageSource deltas, in Weights gradient)
    {
        Scratch shared = workers.BeginShared();
        (this.op, transform) = (op, LineTransform.For(op.TapsAcross));
        input = ImageProduct<T>.InputTiles(workers, op, shared);
        delta = new(workers, deltas, new HeldLines(0, 1, op.OutputHeight), transform, transform.FromOutputs, shared);
        (rows, bands) = (op.OutputHeight * input.RowsInLine, (op.Output.Channels - 1) / Band + 1);
        blocks = bands * ((op.Input.Channels - 1) / BlockInputs + 1);
        slices = Math.Max(Math.Min(rows / LeastSliceRows, TasksEnough / blocks), 1);
        int length = (int)gradient.Matrix.Length, stride = length + op.Output.Channels;
        matrices = new Strided(slices > 1 ? shared.TakeZeros(slices * stride) : gradient.Matrix.Start(), stride);
        biases = slices > 1 ? matrices.From(0, length) : new Strided(gradient.Bias.Start(), 0);
    }

    public static void Add(Workers workers, in Convolve2d op, in ImageSource delta, in Weights gradient)
    {
        var job = new ImageWeightGradient<T>(workers, op, delta, gradient);
        workers.For(new Split(job.slices, job.blocks, 1), job, SumBlock);
        if (job.slices == 1)
            return;
        workers.For(Split.Floats(gradient.Matrix), (gradient.Matrix, job.matrices, job.slices), AddSlices);
        if (gradient.Bias is { } bias)
            workers.For(Split.Floats(bias), (bias, job.biases, job.slices), AddSlices);
    }

    [MethodImpl(Jit.Optimize)]
    private static void AddSlices(in (Tensor Total, Strided Parts, int Slices) job, RowRange floats, Scratch scratch)
    {
        for (int slice = 0; slice < job.Slices; slice++)
            Blas.AddScaled<T>(job.Total.Start() + floats.Start, 1f, job.Parts[slice] + floats.Start, floats.Count);
    }

    [MethodImpl(Jit.Optimize)]
    private static void SumBlock(in ImageWeightGradient<T> job, RowRange task, Scratch scratch)
    {
        (int slice, int tapsDown) = (task.Sequence, job.op.TapsDown);
        (int firstInput, int firstOutput) = (task.Start / job.bands * BlockInputs, task.Start % job.bands * Band);
        int inputs = Math.Min(job.op.Input.Channels - firstInput, BlockInputs);
        int outputs = Math.Min(job.op.Output.Channels - firstOutput, Band), columns = Product<T>.Padded(outputs);
        int start = (int)((long)job.rows * slice / job.slices), end = (int)(job.rows * (slice + 1L) / job.slices);

        // [points, taps down, inputs, columns]
        int length = tapsDown * inputs * columns;
        Strided sums = RowMixer.TakeRows(scratch, job.transform.Points, length);
        var zeros = new Strided(scratch.TakeZeros(columns), 0);
        for (int point = 0; point < job.transform.Points; point++)
        {
            for (int row = start; row < end; row += ProductRows)
            {
                Strided deltas = job.delta.From(point, 0).From(row, firstOutput);
                Right right = Product<T>.InPlace(deltas, Math.Min(end - row, ProductRows), columns);
                for (int tap = 0; tap < tapsDown; tap++)
                {
                    var left = new Left(
                        job.input.From(point, tap - tapsDown / 2)[row] + firstInput, 1, job.input.RowStride);
                    var result = new Strided(sums[point] + tap * inputs * columns, columns);
                    Product<T>.Multiply(inputs, left, right, row == start ? zeros : result, result);
                }

                // At the first point, a tile's value is the sum of its pixels.
                if (point == 0 && firstInput == 0 && job.biases.Data != null)
                    AddRows(deltas, right.Depth, job.biases[slice] + firstOutput, outputs);
            }
        }

        Strided taps = job.transform.ToTaps.TargetFor(sums, length, scratch);
        job.transform.ToTaps.Mix<T>(sums, taps, length);
        Strided gradient = new Strided(job.matrices[slice], job.op.Output.Channels).From(firstInput, firstOutput);
        for (int across = 0; across < job.op.TapsAcross; across++)
        {
            float* sum = taps[across];
            for (int tap = 0; tap < tapsDown; tap++, gradient = gradient.From(job.op.Input.Channels))
            {
                for (int i = 0; i < inputs; i++, sum += columns)
                    Blas.AddScaled<T>(gradient[i], 1f, sum, outputs);
            }
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void AddRows(Strided source, int rows, float* target, int columns)
    {
        for (int c = 0; c < columns; c += T.Width)
        {
            T sum = 0f;
            for (int row = 0; row < rows; row++)
                sum += T.Load(source[row] + c);
            (sum + T.Load(target + c, columns - c)).Store(target + c, columns - c);
        }
    }
}
