namespace Nsf.Engine;

/// <summary>
/// A named range of a graph's flat buffer of parameters or, if it is fixed, of its buffer of constants.
/// </summary>
/// <param name="Name">Its name in a model file.</param>
/// <param name="Shape">Up to three sizes. A matrix is [taps, inputs, outputs].</param>
/// <param name="Offset">Floats from the start of the buffer.</param>
internal sealed record Parameter(string Name, int[] Shape, int Offset)
{
    /// <summary>Training starts from values that are uniform within <see cref="Spread"/> of this.</summary>
    public float Centre { get; init; }

    public float Spread { get; init; }

    /// <summary>The values of a constant, which is neither trained nor stored.</summary>
    public float[]? Fixed { get; init; }

    public int Length => Size(3) * Size(2) * Size(1);

    /// <summary>A convolution's weights as one matrix, with the inputs of all its taps as rows.</summary>
    public MatrixPlace AsMatrix => new(Offset, Size(3) * Size(2), Size(1));

    public Tensor In(DeviceBuffer buffer) => new(buffer, Offset, Size(3), Size(2), Size(1));

    private int Size(int fromEnd) => fromEnd <= Shape.Length ? Shape[^fromEnd] : 1;
}

/// <summary>The parameters behind a convolution's <see cref="Weights"/>.</summary>
internal sealed record WeightSet(Parameter Matrix, Parameter? Bias)
{
    public int Taps => Matrix.Shape[0];

    public int Outputs => Matrix.Shape[2];

    public bool IsFixed => Matrix.Fixed is not null;
}
