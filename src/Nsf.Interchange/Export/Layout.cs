namespace Nsf.Interchange;

/// <summary>The operator that does a network's products. Which is fastest depends on the runtime.</summary>
internal enum OnnxForm
{
    /// <summary>Gemm on [time, channels].</summary>
    MatMul,

    /// <summary>Conv on [1, channels, time].</summary>
    Conv,

    /// <summary>Conv on [1, channels, 1, time], for which ONNX Runtime has kernels with blocked channels.</summary>
    Conv2d,
}

/// <summary>The weights of a convolution, and the rows that it reads.</summary>
/// <param name="Matrix">[taps, inputs, outputs]</param>
/// <param name="Bias">[outputs], if it has one.</param>
/// <param name="Taps">The filter size, at least 1.</param>
/// <param name="Outputs">The number of output channels.</param>
internal sealed record Kernel(float[] Matrix, float[]? Bias, int Taps, int Outputs)
{
    public int Dilation { get; init; } = 1;

    /// <summary>How many rows before an output's own row the first tap reads.</summary>
    public int Behind { get; init; }

    public int Ahead => (Taps - 1) * Dilation - Behind;

    public int Inputs => Matrix.Length / Taps / Outputs;

    /// <summary>The kernel for the first (0) or the second (1) half of the output channels.</summary>
    public Kernel Half(int half)
    {
        float[] Pick(float[] values) => [.. values.Where((_, i) => i % Outputs / (Outputs / 2) == half)];
        return this with { Matrix = Pick(Matrix), Bias = Bias is null ? null : Pick(Bias), Outputs = Outputs / 2 };
    }
}

/// <summary>How the values between layers are arranged, and the operations that depend on it.</summary>
internal abstract class Layout
{
    public abstract int TimeAxis { get; }

    public abstract int ChannelAxis { get; }

    public static Layout Of(OnnxForm form) => form switch
    {
        OnnxForm.MatMul => new RowLayout(),
        OnnxForm.Conv => new ChannelLayout(rank: 3),
        _ => new ImageLayout(),
    };

    /// <summary>Converts a value from [time, channels] to this layout.</summary>
    public abstract Term FromRows(Term rows, int channels);

    /// <summary>Converts a value from this layout to [time, channels].</summary>
    public abstract Term ToRows(Term value, int channels);

    public abstract Term Convolve(Term input, Kernel kernel);

    /// <summary>Upsamples by repeating each frame for each of its samples.</summary>
    public abstract Term Repeat(Term frames, int channels, int hop);

    /// <summary>Adds each row of the addend to <paramref name="hop"/> rows of the samples.</summary>
    public Term Add(Term samples, Term addend, int channels, int hop) =>
        hop == 1 ? samples + addend : AddFrames(samples, addend, channels, hop);

    public abstract Term PadTime(Term value, int before, int after, bool holds = false);

    /// <summary>The two halves of a gated layer's <c>tanh(convolution) + condition</c>.</summary>
    public virtual (Term Filter, Term Gate) GateInputs(Term input, Kernel kernel, Term condition, int hop) =>
        Add(Convolve(input, kernel).Tanh(), condition, kernel.Outputs, hop).Halves(ChannelAxis);

    /// <summary>Adds each frame to its samples.</summary>
    protected abstract Term AddFrames(Term samples, Term frames, int channels, int hop);
}
