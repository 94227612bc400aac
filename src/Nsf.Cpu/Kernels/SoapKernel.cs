using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>Runs SOAP with one task for each matrix. An instance is one matrix's state and work space.</summary>
internal readonly unsafe struct SoapKernel<T>
    where T : unmanaged, IFloats<T>
{
    private readonly SmallMatrix mean, variance;
    private readonly Side inputs, outputs;
    private readonly SmallProduct<T> product;
    private readonly float* first, second; // temporary matrices, each with room for the longer side squared

    private SoapKernel(float* state, SoapMatrix matrix, Scratch scratch)
    {
        (int rows, int columns, int side) = (matrix.Rows, matrix.Columns, matrix.LongSide);
        mean = new SmallMatrix(state, rows, columns);
        variance = new SmallMatrix(state + mean.Length, rows, columns);
        inputs = new Side(state + 2 * mean.Length, rows, scratch.Take(rows));
        outputs = new Side(inputs.Covariance.Data + rows * rows, columns, scratch.Take(columns));
        product = new SmallProduct<T>(scratch, side);
        first = scratch.Take(side * side);
        second = scratch.Take(side * side);
    }

    public static void Soap(Workers workers, in Soap op)
    {
        if (float.IsFinite(*op.Update.SquaredNorm.Start()))
            workers.For(new Split(1, op.Matrices.Length, 1), op, Step);
    }

    private static void Step(in Soap op, RowRange task, Scratch scratch)
    {
        SoapMatrix matrix = op.Matrices[task.Start];
        var gradient = new SmallMatrix(scratch.Take(matrix.Rows * matrix.Columns), matrix.Rows, matrix.Columns);
        TakeGradient(op.Update, matrix, gradient);
        new SoapKernel<T>(op.State.Start() + matrix.State, matrix, scratch).Step(op, matrix, gradient);
    }

    [MethodImpl(Jit.Optimize)]
    private static void TakeGradient(in Update update, SoapMatrix matrix, SmallMatrix gradient)
    {
        float clip = UpdateKernel<T>.ClipFactor(update);
        new Span<float>(gradient.Data, gradient.Length).Clear();
        for (int row = 0; row < matrix.Rows; row++)
        {
            float* source = update.Gradients.Start() + matrix.OffsetOf(row);
            Blas.AddScaled<T>(gradient.Stored[row], clip, source, matrix.Columns);
            new Span<float>(source, matrix.Columns).Clear();
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void Move(in Soap op, SoapMatrix matrix, SmallMatrix direction)
    {
        for (int row = 0; row < matrix.Rows; row++)
        {
            float* weights = op.Update.Parameters.Start() + matrix.OffsetOf(row);
            if (matrix.Decays && row < matrix.Weights.Rows)
                Blas.AddScaled<T>(direction.Stored[row], op.WeightDecay, weights, matrix.Columns);
            Blas.AddScaled<T>(weights, -op.Update.LearningRate, direction.Stored[row], matrix.Columns);
        }
    }

    /// <summary>Gram-Schmidt on the rows. The second pass takes out what rounding left after the first.</summary>
    [MethodImpl(Jit.Optimize)]
    private static void Orthonormalise(SmallMatrix square)
    {
        int size = square.Rows;
        for (int i = 0; i < size; i++)
        {
            float* row = square.Stored[i];
            for (int pass = 0; pass < 2; pass++)
            {
                for (float* earlier = square.Data; earlier < row; earlier += size)
                    Blas.AddScaled<T>(row, -Blas.Dot<T>(row, earlier, size), earlier, size);
            }
            float scale = 1 / MathF.Sqrt(Blas.Dot<T>(row, row, size));
            for (int k = 0; k < size; k++)
                row[k] *= scale;
        }
    }

    /// <summary>The gradient becomes, in place, P and then the direction of the step.</summary>
    private void Step(in Soap op, SoapMatrix matrix, SmallMatrix gradient)
    {
        if (op.Step == 1)
            Begin(MathF.Sqrt(Blas.Dot<T>(gradient.Data, gradient.Data, gradient.Length) / gradient.Length));
        product.Multiply(inputs.Basis, gradient, gradient);
        product.Multiply(gradient, outputs.Basis.Transposed, gradient);

        inputs.FindWhitening();
        outputs.FindWhitening();
        Measure(inputs, gradient, outputs.Whitening, op.CovarianceDecay);
        Measure(outputs, gradient.Transposed, inputs.Whitening, op.CovarianceDecay);

        Normalise(op, gradient);
        product.Multiply(inputs.Basis.Transposed, gradient, gradient);
        product.Multiply(gradient, outputs.Basis, gradient);
        Move(op, matrix, gradient);
        if (!op.UpdatesEigenbasis)
            return;
        Turn(inputs, mean, variance);
        Turn(outputs, mean.Transposed, variance.Transposed);
    }

    private void Begin(float gradientRms)
    {
        new Span<float>(mean.Data, 2 * mean.Length).Clear();
        inputs.Begin(gradientRms);
        outputs.Begin(gradientRms);
    }

    /// <summary>Adds P to the covariance of the side that its rows belong to.</summary>
    [MethodImpl(Jit.Optimize)]
    private void Measure(Side side, SmallMatrix p, float* whitening, float decay)
    {
        SmallMatrix whitened = new(first, p.Rows, p.Columns), latest = new(second, p.Rows, p.Rows);
        if (p.IsTransposed)
            Transposition.Copy(p.Stored, whitened.Stored, p.Columns, p.Rows);
        for (int row = 0; row < p.Rows; row++)
        {
            float* source = p.IsTransposed ? whitened.Stored[row] : p.Stored[row], target = whitened.Stored[row];
            for (int i = 0, left = p.Columns; left > 0; i += T.Width, left -= T.Width)
                (T.Load(source + i, left) * T.Load(whitening + i, left)).Store(target + i, left);
        }
        product.Multiply(whitened, p.Transposed, latest);
        float* covariance = side.Covariance.Data;
        float share = (1 - decay) / p.Columns;
        for (int i = 0, left = latest.Length; left > 0; i += T.Width, left -= T.Width)
            (decay * T.Load(covariance + i, left) + share * T.Load(latest.Data + i, left)).Store(covariance + i, left);
    }

    /// <summary>Updates the moments with P, and replaces it by N.</summary>
    [MethodImpl(Jit.Optimize)]
    private void Normalise(in Soap op, SmallMatrix p)
    {
        T beta1 = op.Beta1, beta2 = op.Beta2, meanScale = 1 / op.MeanCorrection, scale = 1 / op.VarianceCorrection;
        for (int i = 0, left = p.Length; left > 0; i += T.Width, left -= T.Width)
        {
            T g = T.Load(p.Data + i, left);
            T m = beta1 * T.Load(mean.Data + i, left) + (1f - beta1) * g;
            T v = beta2 * T.Load(variance.Data + i, left) + (1f - beta2) * g * g;
            m.Store(mean.Data + i, left);
            v.Store(variance.Data + i, left);
            T ahead = meanScale * (beta1 * m + (1f - beta1) * g);
            (ahead / (T.Sqrt(v * scale) + Engine.Soap.Epsilon)).Store(p.Data + i, left);
        }
    }

    /// <summary>Turns a side's axes. The moments are given with that side as their rows.</summary>
    [MethodImpl(Jit.Optimize)]
    private void Turn(Side side, SmallMatrix means, SmallMatrix variances)
    {
        int size = side.Size;
        SmallMatrix next = new(first, size, size), rotation = new(second, size, size);

        // Dividing by the damping changes no direction, and keeps the squares within a float's range.
        float scale = 1 / side.Damping();
        for (int i = 0; i < next.Length; i++)
            next.Data[i] = scale * side.Covariance.Data[i];
        for (int i = 0; i < size; i++)
            next.Stored[i][i] += 1;
        product.Multiply(next, side.Basis, next);
        Orthonormalise(next);
        product.Multiply(next, side.Basis.Transposed, rotation);
        new Span<float>(next.Data, next.Length).CopyTo(new Span<float>(side.Basis.Data, next.Length));

        product.Multiply(rotation, side.Covariance, side.Covariance);
        product.Multiply(side.Covariance, rotation.Transposed, side.Covariance);
        product.Multiply(rotation, means, means);
        for (int i = 0; i < rotation.Length; i++)
            rotation.Data[i] *= rotation.Data[i];
        product.Multiply(rotation, variances, variances);
    }

    /// <summary>The inputs or the outputs of a matrix.</summary>
    private readonly struct Side(float* state, int size, float* whitening)
    {
        public int Size => size;

        public SmallMatrix Basis => new(state, size, size);

        public SmallMatrix Covariance => new(state + size * size, size, size);

        /// <summary>The diagonal of D's inverse.</summary>
        public float* Whitening => whitening;

        public void Begin(float variance)
        {
            new Span<float>(state, 2 * size * size).Clear();
            for (int i = 0; i < size; i++)
                (Basis.Stored[i][i], Covariance.Stored[i][i]) = (1, variance);
        }

        public float Damping()
        {
            float largest = 0;
            for (int i = 0; i < size; i++)
                largest = Math.Max(largest, Covariance.Stored[i][i]);
            return Engine.Soap.Damping * largest + Engine.Soap.LeastDamping;
        }

        public void FindWhitening()
        {
            float damping = Damping();
            for (int i = 0; i < size; i++)
                whitening[i] = 1 / (Math.Max(Covariance.Stored[i][i], 0) + damping);
        }
    }
}
