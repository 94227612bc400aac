namespace Nsf.Engine;

/// <summary>
/// A centred convolution of images, strided from line to line, and then a leaky ReLU. Pixel (y, x) of an image is its
/// row <c>y * Width + x</c>, and is zero outside it. With a width of 1, this is a strided convolution over time.
/// <code>
/// u[y, x] = bias + sum over i, j of input[Stride * y + i - TapsDown / 2, x + j - TapsAcross / 2] * matrix[j, i]
/// output = u where that is above 0, or else Slope * u
/// </code>
/// </summary>
/// <param name="Input">[images, height x width, inputs]</param>
/// <param name="Weights">[taps across, taps down x inputs, outputs]: 1, 3 or 5 across, and an odd number down.</param>
/// <param name="Output">[images, <see cref="OutputHeight"/> x width, outputs]</param>
/// <param name="Width">The pixels in a line.</param>
/// <param name="Stride">The input's lines for each of the output's.</param>
internal readonly record struct Convolve2d(Tensor Input, Weights Weights, Tensor Output, int Width, int Stride)
    : IOperation
{
    /// <summary>Above 0. A slope of 1 changes nothing.</summary>
    public float Slope { get; init; } = 1;

    public Precision Precision { get; init; }

    public int TapsAcross => Weights.Taps;

    public int TapsDown => Weights.Inputs / Input.Channels;

    public int Height => Input.Time / Width;

    public int OutputHeight => HeightAfter(Height, Stride);

    public static int HeightAfter(int height, int stride) => (height - 1) / stride + 1;

    /// <summary>The same operation on at most so many of the images, which bounds a back end's scratch space.</summary>
    public Convolve2d OnImages(int first, int most) =>
        this with { Input = Input.Sequences(first, most), Output = Output.Sequences(first, most) };
}

/// <summary>The gradients of a <see cref="Convolve2d"/>, whose output must still hold its result.</summary>
internal readonly record struct Convolve2dBackward(Convolve2d Forward, Tensor OutputGradient) : IOperation
{
    /// <summary>The weights' gradient is added to this. Absent where nothing needs it.</summary>
    public Weights? WeightGradient { get; init; }

    /// <summary>Absent where nothing needs it.</summary>
    public Tensor? InputGradient { get; init; }

    /// <summary>Whether the input's gradient is added to, and not set.</summary>
    public bool Adds { get; init; }

    /// <inheritdoc cref="Convolve2d.OnImages"/>
    public Convolve2dBackward OnImages(int first, int most) => this with
    {
        Forward = Forward.OnImages(first, most),
        OutputGradient = OutputGradient.Sequences(first, most),
        InputGradient = InputGradient?.Sequences(first, most),
    };
}
