using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// Images to read. If they are a gradient, it is taken back through the leaky ReLU that gave an output.
/// </summary>
internal readonly record struct ImageSource(Tensor Pixels, int Width, Tensor? Rectified = null, float Slope = 1);

/// <summary>Which lines of some images are held, as lines of zeros where they lie outside.</summary>
/// <param name="First">The first, which may be negative.</param>
/// <param name="Stride">Lines this far apart are stored together, as one phase.</param>
/// <param name="InPhase">The lines in each phase.</param>
internal readonly record struct HeldLines(int First, int Stride, int InPhase);

/// <summary>
/// A batch of images, cut along their lines into tiles, and transformed: [points, phases, lines, images, tiles,
/// channels]. In this order, the rows that one tap gives to consecutive outputs are consecutive too, across lines and
/// images, so a convolution is a few plain matrix products.
/// </summary>
internal readonly unsafe struct ImageTiles<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>A task transforms about this many floats for each point, which stay in the first-level cache.</summary>
    private const int TaskFloats = 1024;

    /// <summary>Rows that are a multiple of this many floats apart would share a few sets of the cache.</summary>
    private const int AliasedFloats = 128;

    private readonly ImageSource source;
    private readonly HeldLines lines;
    private readonly RowMixer mixer;
    private readonly Strided points;
    private readonly int tileWidth, tiles;

    /// <summary>Transforms the images into the shared scratch space.</summary>
    /// <param name="workers">Do the work.</param>
    /// <param name="source">The images.</param>
    /// <param name="lines">Those to hold.</param>
    /// <param name="transform">Gives the tiles' width.</param>
    /// <param name="mixer">Its transform of the inputs round a tile, or that of the tile's own pixels.</param>
    /// <param name="shared">Holds the result.</param>
    public ImageTiles(
        Workers workers, in ImageSource source, HeldLines lines, LineTransform transform, RowMixer mixer,
        Scratch shared)
    {
        (this.source, this.lines, this.mixer, tileWidth) = (source, lines, mixer, transform.Outputs);
        tiles = (source.Width - 1) / tileWidth + 1;
        RowStride = Product<T>.Padded(Channels) + (Channels % AliasedFloats == 0 ? Blas.CacheLineFloats : 0);
        int rows = lines.Stride * lines.InPhase * RowsInLine;
        points = RowMixer.TakeRows(shared, transform.Points, (long)rows * RowStride);
        workers.For(new Split(1, rows, Math.Max(TaskFloats / RowStride, 1)), this, Transform);
    }

    public int Channels => source.Pixels.Channels;

    public int RowStride { get; }

    /// <summary>A row is one tile of one image.</summary>
    public int RowsInLine => source.Pixels.Batch * tiles;

    /// <summary>The rows of one point, from a line of the images on, through the lines of its phase.</summary>
    public Strided From(int point, int line)
    {
        (int index, int phase) = Math.DivRem(line - lines.First, lines.Stride);
        return new Strided(points[point], RowStride).From(((nint)phase * lines.InPhase + index) * RowsInLine);
    }

    /// <summary>
    /// Where a row lies: its line, counted from that of row 0, its image, and its tile's first pixel.
    /// </summary>
    [MethodImpl(Jit.Inline)]
    public (int Line, int Image, int X) PlaceOf(int row)
    {
        (int line, int inLine) = Math.DivRem(row, RowsInLine);
        (int image, int tile) = Math.DivRem(inLine, tiles);
        return (line, image, tile * tileWidth);
    }

    [MethodImpl(Jit.Optimize)]
    private static void Transform(in ImageTiles<T> job, RowRange rows, Scratch scratch)
    {
        int length = rows.Count * job.RowStride;
        Strided target = job.points.From(0, (nint)rows.Start * job.RowStride);
        Strided pixels = job.mixer.SourceFor(target, length, scratch);
        for (int j = 0; j < job.mixer.Sources; j++)
            new Span<float>(pixels[j], length).Clear();
        job.Gather(rows, pixels);
        job.mixer.Mix<T>(pixels, target, length);
    }

    /// <summary>Copies the j-th pixel that each tile reads into row j of the target, unless it lies outside.</summary>
    [MethodImpl(Jit.Optimize)]
    private void Gather(RowRange rows, Strided target)
    {
        (int width, int channels, int step, nint rowStride) = (source.Width, Channels, tileWidth, RowStride);
        int height = source.Pixels.Time / width, reads = mixer.Sources, before = (reads - step) / 2;
        float* values = source.Pixels.Start(), rectified = source.Slope == 1 ? values : source.Rectified.Start();
        T slope = source.Slope;
        for (int row = rows.Start, run; row < rows.End; row += run)
        {
            // A run of tiles lies in one line of one image.
            (int held, int image, int left) = PlaceOf(row);
            (int phase, int index) = Math.DivRem(held, lines.InPhase);
            int y = lines.First + index * lines.Stride + phase;
            run = Math.Min((width - 1 - left) / step + 1, rows.End - row);
            nint line = ((nint)image * height + y) * width;
            for (int j = 0; j < reads && (uint)y < (uint)height; j++)
            {
                float* pixel = target[j] + (row - rows.Start) * rowStride;
                int x = left - before + j;
                for (int end = Math.Min(x + run * step, width); x < end; x += step, pixel += rowStride)
                {
                    nint at = (line + x) * channels;
                    for (int c = 0; c < channels && x >= 0; c += T.Width)
                    {
                        T value = T.Load(values + at + c, channels - c);
                        T.IfLess(0f, T.Load(rectified + at + c, channels - c), value, value * slope).Store(pixel + c);
                    }
                }
            }
        }
    }
}
