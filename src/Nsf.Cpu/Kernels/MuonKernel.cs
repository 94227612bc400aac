using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>
/// Runs Muon with one task for each matrix. A wide matrix is transposed, so that G is the smaller of its two Gram
/// matrices, and rows are padded with zeros to whole vectors.
/// </summary>
internal static unsafe class MuonKernel<T>
    where T : unmanaged, IFloats<T>
{
    public static void Muon(Workers workers, in Muon op)
    {
        if (float.IsFinite(*op.Update.SquaredNorm.Start()))
            workers.For(new Split(1, op.Matrices.Length, 1), op, Step);
    }

    private static void Step(in Muon op, RowRange task, Scratch scratch)
    {
        MatrixPlace matrix = op.Matrices[task.Start];
        int width = Product<T>.Padded(matrix.ShortSide);
        var x = new Strided(scratch.TakeZeros(matrix.LongSide * width), width);
        GatherDirection(op, matrix, x);
        Move(op, matrix, Orthogonalise(x, matrix.LongSide, width, scratch));
    }

    /// <summary>The strides in X of the matrix's rows and of its columns.</summary>
    private static (nint Row, nint Column) StepsIn(Strided x, MatrixPlace matrix) =>
        matrix.Rows >= matrix.Columns ? (x.Stride, 1) : (1, x.Stride);

    [MethodImpl(Jit.Optimize)]
    private static void GatherDirection(in Muon op, MatrixPlace matrix, Strided x)
    {
        float* gradient = op.Update.Gradients.Start() + matrix.Offset, momentum = op.Momentum.Start() + matrix.Offset;
        float clip = UpdateKernel<T>.ClipFactor(op.Update), beta = op.Beta;
        (nint rowStep, nint columnStep) = StepsIn(x, matrix);
        for (nint row = 0; row < matrix.Rows; row++)
        {
            for (nint column = 0; column < matrix.Columns; column++, gradient++, momentum++)
            {
                float g = clip * *gradient;
                *gradient = 0;
                *momentum = beta * *momentum + g;
                x.Data[row * rowStep + column * columnStep] = g + beta * *momentum;
            }
        }
        int length = matrix.LongSide * (int)x.Stride;
        T scale = 1 / (MathF.Sqrt(Blas.Dot<T>(x.Data, x.Data, length)) + Engine.Muon.Epsilon);
        for (int i = 0; i < length; i += T.Width)
            (T.Load(x.Data + i) * scale).Store(x.Data + i);
    }

    [MethodImpl(Jit.Optimize)]
    private static Strided Orthogonalise(Strided x, int rows, int width, Scratch scratch)
    {
        Strided next = new(scratch.Take(rows * width), width), zeros = new(scratch.TakeZeros(width), 0);
        Strided gram = new(scratch.Take(width * width), width), factor = new(scratch.Take(width * width), width);
        Right Square(Strided matrix) => Product<T>.InPlace(matrix, width, width);
        for (int iteration = 0; iteration < Engine.Muon.Iterations; iteration++)
        {
            Product<T>.Multiply(width, new Left(x.Data, 1, width), Product<T>.InPlace(x, rows, width), zeros, gram);
            Product<T>.Multiply(width, new Left(gram.Data, width), Square(gram), zeros, factor);
            for (int i = 0; i < width * width; i += T.Width)
            {
                T sum = Engine.Muon.Cubic * T.Load(gram.Data + i) + Engine.Muon.Quintic * T.Load(factor.Data + i);
                sum.Store(factor.Data + i);
            }
            for (int i = 0; i < width; i++)
                factor[i][i] += Engine.Muon.Linear;
            Product<T>.Multiply(rows, new Left(x.Data, width), Square(factor), zeros, next);
            (x, next) = (next, x);
        }
        return x;
    }

    [MethodImpl(Jit.Optimize)]
    private static void Move(in Muon op, MatrixPlace matrix, Strided x)
    {
        float* weight = op.Update.Parameters.Start() + matrix.Offset;
        float rate = op.Update.LearningRate, size = Engine.Muon.StepSize * MathF.Sqrt(matrix.LongSide);
        float decay = op.WeightDecay;
        (nint rowStep, nint columnStep) = StepsIn(x, matrix);
        for (nint row = 0; row < matrix.Rows; row++)
        {
            for (nint column = 0; column < matrix.Columns; column++, weight++)
                *weight -= rate * (size * x.Data[row * rowStep + column * columnStep] + decay * *weight);
        }
    }
}
