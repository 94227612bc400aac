using System.Runtime.CompilerServices;
using Nsf.Engine;
using static Nsf.Cpu.Functions;

namespace Nsf.Cpu;

/// <summary>
/// How a convolution is cut into the tiles of <see cref="CookToom"/>. A tile is four outputs a dilation apart, so a
/// span of four dilations has as many tiles as the dilation has rows.
/// </summary>
internal readonly unsafe struct Tiling<T>(in Convolve op)
    where T : unmanaged, IFloats<T>
{
    // The time, at or before 0, of tile 0's first output.
    private readonly int origin = op.GroupsOrigin(Convolve.TileRows);
    private readonly int firstTap = op.FirstTap;
    private readonly float slope = op.InputSlope;
    private readonly bool hasInfinity = op.Weights.Taps > 3;

    public int Time { get; } = op.Input.Time;

    public int Dilation { get; } = op.Dilation;

    public int Depth { get; } = op.Input.Channels;

    /// <summary>The tiles that have an output in a sequence.</summary>
    public int Count
    {
        get
        {
            (int spans, int rest) = Math.DivRem(Time - origin, Convolve.TileRows * Dilation);
            return spans * Dilation + Math.Min(rest, Dilation);
        }
    }

    /// <summary>
    /// The floats from one point's values to the next's: an odd number of cache lines, so that the points of a tile do
    /// not compete for one set of the cache.
    /// </summary>
    public static nint StrideFor(int floats) => (floats + 31 & -32) + 16;

    [MethodImpl(Jit.Inline)]
    public TileCursor At(int tile) =>
        new(origin + tile / Dilation * (Convolve.TileRows - 1) * Dilation + tile, tile % Dilation, Dilation);

    /// <summary>Sets the factors, [points, tiles, depth]. The spare room is for a tile's inputs.</summary>
    [MethodImpl(Jit.Optimize)]
    public void TransformInputs(in SequenceRows rows, int firstTile, int tiles, Strided factors, float* spare)
    {
        (int d, int depth, int inputs) = (Dilation, Depth, hasInfinity ? CookToom.Points : CookToom.FinitePoints);
        TileCursor run = At(firstTile);
        for (int i = 0; i < tiles;)
        {
            // A tile that reads past the sequence's own rows is copied first.
            int t = run.Time + firstTap, count = run.Fitting(tiles - i, rows.OwnFrom(t), inputs);
            Strided source = new(count > 0 ? rows[t] : spare, count > 0 ? d * depth : depth);
            for (int j = 0; count <= 0 && j < inputs; j++)
                rows.Rectify<T>(t + j * d, 1, slope: 1, source[j]);
            count = Math.Max(count, 1);
            TransformTiles(source, run.Advance * depth, count, factors.From(0, i * depth));
            i += count;
            run.Skip(count);
        }
    }

    /// <param name="inputs">The first tile's.</param>
    /// <param name="advance">The floats from one tile's inputs to the next's.</param>
    /// <param name="count">The number of tiles.</param>
    /// <param name="factors">[points, tiles, depth]</param>
    [MethodImpl(Jit.Optimize)]
    private void TransformTiles(Strided inputs, nint advance, nint count, Strided factors)
    {
        (T leak, nint depth, nint step, nint stride) = (slope, Depth, inputs.Stride, factors.Stride);
        float* first = inputs.Data, fourth = inputs[3], target = factors.Data;
        for (bool isLong = hasInfinity; count > 0; count--, first += advance - depth, fourth += advance - depth)
        {
            for (float* end = target + depth; target < end; target += T.Width, first += T.Width, fourth += T.Width)
            {
                T x0 = Rectified(*(T*)first, leak), x1 = Rectified(*(T*)(first + step), leak);
                T x2 = Rectified(*(T*)(first + 2 * step), leak), x3 = Rectified(*(T*)fourth, leak);
                T x4 = Rectified(*(T*)(fourth + step), leak), x5 = Rectified(*(T*)(fourth + 2 * step), leak);
                if (isLong)
                {
                    *(T*)(target + CookToom.FinitePoints * stride) =
                        CookToom.InputAtInfinity(x0, x2, x4, Rectified(*(T*)(fourth + 3 * step), leak));
                }
                CookToom.Inputs(x0, x1, x2, x3, x4, x5, target, stride);
            }
        }
    }
}

/// <summary>Goes through the tiles in runs, within which they are evenly spaced.</summary>
/// <param name="time">That of a tile's first output.</param>
/// <param name="place">The tile's place in its span.</param>
/// <param name="dilation">The tiles in a span.</param>
internal struct TileCursor(int time, int place, int dilation)
{
    public readonly int Time => time;

    /// <summary>The rows from one tile of a run to the next. With a dilation of 1, all the tiles are one run.</summary>
    public readonly int Advance => dilation == 1 ? Convolve.TileRows : 1;

    /// <summary>
    /// How many tiles of this run, up to a limit, fit in some rows if each takes so many a dilation apart.
    /// </summary>
    [MethodImpl(Jit.Inline)]
    public readonly int Fitting(int most, int rows, int taken) => Math.Min(
        dilation == 1 ? most : Math.Min(most, dilation - place),
        dilation == 1 ? (rows - taken + Convolve.TileRows) / Convolve.TileRows : rows - (taken - 1) * dilation);

    [MethodImpl(Jit.Inline)]
    public void Skip(int tiles)
    {
        (time, place) = (time + tiles * Advance, dilation == 1 ? 0 : place + tiles);
        if (place == dilation)
            (time, place) = (time + (Convolve.TileRows - 1) * dilation, 0);
    }
}
