using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// The products of a <see cref="Convolve2d"/>, or those of its input's gradient, which convolve the output's gradient
/// with the weights transposed and mirrored. A task has some rows of tiles and a band of columns. It packs and
/// transforms the weights a block at a time as it comes to them, since a wide layer's are too many for the cache.
/// </summary>
internal readonly unsafe struct ImageProduct<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>The sizes of a block of weights, which stays in the second-level cache beside a task's sums.</summary>
    private const int Band = 64, BlockDepth = 128;

    /// <summary>The most rows of sums in a task, over all points. More rows share the cost of packing.</summary>
    private const int MostSums = 1152;

    /// <summary>
    /// A band's rows lie too far apart for the processor to foresee, so they are fetched so far ahead.
    /// </summary>
    private const int RowsAhead = 8;

    private readonly Convolve2d op;
    private readonly LineTransform transform;
    private readonly ImageTiles<T> tiles;
    private readonly Tensor target;
    private readonly bool isBackward, adds;

    // Backwards, a product sets the input's lines of one phase: those that leave this remainder on division by the
    // stride.
    private readonly int phase;

    private ImageProduct(in Convolve2d op, in ImageTiles<T> tiles, Accumulator target, int? backwardPhase)
    {
        (this.op, this.tiles, transform) = (op, tiles, LineTransform.For(op.TapsAcross));
        (this.target, adds) = target;
        (isBackward, phase) = (backwardPhase is not null, backwardPhase ?? 0);
    }

    /// <summary>The tiles of the input, with every line that a tap reads.</summary>
    public static ImageTiles<T> InputTiles(Workers workers, in Convolve2d op, Scratch shared)
    {
        var transform = LineTransform.For(op.TapsAcross);
        var lines = new HeldLines(-(op.TapsDown / 2), op.Stride, op.OutputHeight + (op.TapsDown - 1) / op.Stride);
        return new(workers, new ImageSource(op.Input, op.Width), lines, transform, transform.FromInputs, shared);
    }

    public static void SetOutput(Workers workers, in Convolve2d op)
    {
        ImageTiles<T> input = InputTiles(workers, op, workers.BeginShared());
        new ImageProduct<T>(op, input, new(op.Output, false), null).Run(workers, op.OutputHeight);
    }

    public static void SetInputGradient(Workers workers, in Convolve2d op, in ImageSource delta, Accumulator gradient)
    {
        var transform = LineTransform.For(op.TapsAcross);
        int before = op.TapsDown / 2 / op.Stride;
        var lines = new HeldLines(-before, 1, before + (op.Height - 1 + op.TapsDown / 2) / op.Stride + 1);
        var tiles = new ImageTiles<T>(workers, delta, lines, transform, transform.FromInputs, workers.BeginShared());
        for (int phase = 0; phase < Math.Min(op.Stride, op.Height); phase++)
        {
            new ImageProduct<T>(op, tiles, gradient, phase)
                .Run(workers, Convolve2d.HeightAfter(op.Height - phase, op.Stride));
        }
    }

    private void Run(Workers workers, int lines)
    {
        const int Block = Product<T>.BlockRows;
        int rows = lines * tiles.RowsInLine, tasks = (rows - 1) / (MostSums / transform.Points) + 1;
        int grain = ((rows - 1) / tasks / Block + 1) * Block;
        workers.For(new Split((target.Channels - 1) / Band + 1, rows, grain), this, RunTask);
    }

    [MethodImpl(Jit.Optimize)]
    private static void RunTask(in ImageProduct<T> job, RowRange rows, Scratch scratch)
    {
        int columns = Product<T>.Padded(job.ColumnsOf(rows.Sequence)), length = rows.Count * columns;
        Strided sums = RowMixer.TakeRows(scratch, job.transform.Points, length);
        for (int point = 0; point < job.transform.Points; point++)
            new Span<float>(sums[point], length).Clear();
        job.AddProducts(rows, sums, scratch);
        Strided pixels = job.transform.ToOutputs.TargetFor(sums, length, scratch);
        job.transform.ToOutputs.Mix<T>(sums, pixels, length);
        job.Store(rows, pixels, scratch);
    }

    private int ColumnsOf(int band) => Math.Min(target.Channels - band * Band, Band);

    /// <summary>
    /// Taps a stride apart read neighbouring lines of one phase, so they are the segments of one product.
    /// </summary>
    [MethodImpl(Jit.Optimize)]
    private void AddProducts(RowRange rows, Strided sums, Scratch scratch)
    {
        (int stride, int centre, int channels) = (op.Stride, op.TapsDown / 2, tiles.Channels);
        int columns = Product<T>.Padded(ColumnsOf(rows.Sequence)), panel = Math.Min(columns, Product<T>.PanelColumns);
        int panels = (columns - 1) / panel + 1;
        int longest = Convolve2d.HeightAfter(op.TapsDown, stride) * Math.Min(channels, BlockDepth) * panels * panel;
        Strided weights = RowMixer.TakeRows(scratch, transform.Points, longest);
        Strided taps = transform.FromTaps.SourceFor(weights, longest, scratch);
        for (int firstTap = 0; firstTap < Math.Min(stride, op.TapsDown); firstTap++)
        {
            if (isBackward && (phase + centre - firstTap) % stride != 0)
                continue;
            int line = isBackward ? (phase + centre - firstTap) / stride : firstTap - centre;
            nint lineStep = (nint)(isBackward ? -1 : 1) * tiles.RowsInLine * tiles.RowStride;
            int segments = Convolve2d.HeightAfter(op.TapsDown - firstTap, stride);
            for (int first = 0; first < channels; first += BlockDepth)
            {
                int depth = Math.Min(channels - first, BlockDepth), panelStride = segments * depth * panel;
                var block = new Right(rows: default, depth, columns, panelStride) { Segments = segments };
                for (int across = 0; across < op.TapsAcross; across++)
                    Pack(across, firstTap, first, rows.Sequence, block with { Rows = new(taps[across], panel) });
                transform.FromTaps.Mix<T>(taps, weights, panels * panelStride);
                for (int point = 0; point < transform.Points; point++)
                {
                    var left = new Left(tiles.From(point, line)[rows.Start] + first, tiles.RowStride)
                    {
                        SegmentStride = lineStep,
                    };
                    var result = new Strided(sums[point], columns);
                    Right right = block with { Rows = new(weights[point], panel) };
                    Product<T>.Multiply(rows.Count, left, right, result, result);
                }
            }
        }
    }

    /// <summary>Copies one tap across of a block of weights into the panels of a right factor.</summary>
    [MethodImpl(Jit.Optimize)]
    private void Pack(int across, int firstTap, int firstChannel, int band, in Right block)
    {
        (int count, int panel, int depth) = (ColumnsOf(band), (int)block.Rows.Stride, block.Depth);
        nint panelStride = block.PanelStride;
        if (count % panel != 0)
            new Span<float>(block.Rows.Data + count / panel * panelStride, (int)panelStride).Clear();
        for (int segment = 0; segment < block.Segments; segment++)
        {
            float* tap = op.Weights.Matrix.Row(
                isBackward ? op.TapsAcross - 1 - across : across, (firstTap + segment * op.Stride) * op.Input.Channels);
            Strided matrix = new(tap, op.Output.Channels), packed = block.Rows.From(segment * depth);
            if (isBackward)
            {
                matrix = matrix.From(band * Band, firstChannel);
                for (int c = 0; c < count; c++)
                    Blas.Prefetch(matrix[c], depth);
                for (int c = 0; c < count; c += panel, packed = packed.From(0, panelStride))
                    Transposition.Copy(matrix.From(c), packed, Math.Min(panel, count - c), depth);
                continue;
            }
            matrix = matrix.From(firstChannel, band * Band);
            for (int k = 0; k < depth; k++)
            {
                float* source = matrix[k], row = packed[k];
                Blas.Prefetch(matrix[k + RowsAhead], count);
                for (int c = 0; c < count; row += panelStride)
                {
                    for (int i = 0; i < panel && c < count; i += T.Width, c += T.Width)
                        T.Load(source + c, count - c).Store(row + i);
                }
            }
        }
    }

    /// <summary>Puts the tiles' pixels in their images. Forwards, it adds the bias and rectifies.</summary>
    [MethodImpl(Jit.Optimize)]
    private void Store(RowRange rows, Strided pixels, Scratch scratch)
    {
        int count = ColumnsOf(rows.Sequence), columns = Product<T>.Padded(count), firstColumn = rows.Sequence * Band;
        float* bias = isBackward || op.Weights.Bias is null
            ? scratch.TakeZeros(count)
            : op.Weights.Bias.Start() + firstColumn;
        T slope = isBackward ? 1 : op.Slope;
        for (int i = 0; i < rows.Count; i++)
        {
            (int line, int image, int x) = tiles.PlaceOf(rows.Start + i);
            int y = isBackward ? line * op.Stride + phase : line;
            float* pixel = target.Row(image, y * op.Width + x) + firstColumn;
            for (int j = 0, end = Math.Min(transform.Outputs, op.Width - x); j < end; j++, pixel += target.Channels)
            {
                float* sum = pixels[j] + i * columns, start = adds ? pixel : bias;
                for (int c = 0; c < count; c += T.Width)
                {
                    T u = T.Load(sum + c) + T.Load(start + c, count - c);
                    T.IfLess(0f, u, u, u * slope).Store(pixel + c, count - c);
                }
            }
        }
    }
}
