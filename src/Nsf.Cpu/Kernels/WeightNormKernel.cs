using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>A task has a band of columns, and reads its rows twice: for their sums, and to use those.</summary>
internal static unsafe class WeightNormKernel<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>Wide enough that each piece of a row is a long run of memory.</summary>
    private const int Band = 256;

    /// <summary>The processor does not foresee the jump from one run to the next, so they are fetched ahead.</summary>
    private const int RowsAhead = 2;

    public static void WeightNorm(Workers workers, in WeightNorm op) =>
        workers.For(new Split(1, op.Gains.Channels, Band), op, Normalise);

    public static void WeightNormBackward(Workers workers, in WeightNormBackward op) =>
        workers.For(new Split(1, op.Gains.Channels, Band), op, Propagate);

    [MethodImpl(Jit.Optimize)]
    private static void Normalise(in WeightNorm op, RowRange band, Scratch scratch)
    {
        (long rows, int count) = (op.Direction.Rows, band.Count);
        Strided direction = Columns(op.Direction, band), output = Columns(op.Output, band);
        float* scales = scratch.TakeZeros(Band), gains = op.Gains.Start() + band.Start;
        for (nint row = 0; row < rows; row++)
        {
            Blas.Prefetch(direction[row + RowsAhead], count);
            AddProducts(direction[row], direction[row], scales, count);
        }
        for (int c = 0; c < count; c++)
            scales[c] = gains[c] / MathF.Sqrt(scales[c]);
        for (nint row = 0; row < rows; row++)
        {
            float* v = direction[row], w = output[row];
            Blas.Prefetch(direction[row + RowsAhead], count);
            Blas.Prefetch(output[row + RowsAhead], count);
            for (int c = 0; c < count; c += T.Width)
                (T.Load(v + c, count - c) * T.Load(scales + c)).Store(w + c, count - c);
        }
    }

    /// <summary>The gain takes the gradient's part along the direction, and the direction takes the rest.</summary>
    [MethodImpl(Jit.Optimize)]
    private static void Propagate(in WeightNormBackward op, RowRange band, Scratch scratch)
    {
        (long rows, int count) = (op.Direction.Rows, band.Count);
        Strided direction = Columns(op.Direction, band), given = Columns(op.OutputGradient, band);
        Strided gradient = Columns(op.DirectionGradient, band);
        float* squares = scratch.TakeZeros(Band), along = scratch.TakeZeros(Band), scales = scratch.TakeZeros(Band);
        for (nint row = 0; row < rows; row++)
        {
            AddProducts(direction[row], direction[row], squares, count);
            AddProducts(direction[row], given[row], along, count);
        }
        for (int c = 0; c < count; c++)
        {
            float length = MathF.Sqrt(squares[c]);
            op.GainsGradient.Start()[band.Start + c] += along[c] / length;
            (scales[c], along[c]) = (op.Gains.Start()[band.Start + c] / length, -along[c] / squares[c]);
        }
        for (nint row = 0; row < rows; row++)
        {
            float* v = direction[row], dw = given[row], dv = gradient[row];
            for (int c = 0; c < count; c += T.Width)
            {
                T across = T.MultiplyAdd(T.Load(v + c, count - c), T.Load(along + c), T.Load(dw + c, count - c));
                T.MultiplyAdd(across, T.Load(scales + c), T.Load(dv + c, count - c)).Store(dv + c, count - c);
            }
        }
    }

    private static Strided Columns(in Tensor matrix, RowRange band) =>
        new(matrix.Start() + band.Start, matrix.Channels);

    [MethodImpl(Jit.Inline)]
    private static void AddProducts(float* a, float* b, float* sums, int count)
    {
        for (int c = 0; c < count; c += T.Width)
            T.MultiplyAdd(T.Load(a + c, count - c), T.Load(b + c, count - c), T.Load(sums + c)).Store(sums + c);
    }
}
