namespace Nsf.Engine;

/// <summary>A value whose rows are the pixels of some images, line by line and image by image.</summary>
/// <param name="Value">Has a fixed number of rows.</param>
/// <param name="Count">The images in each sequence.</param>
/// <param name="Height">The lines in an image.</param>
/// <param name="Width">The pixels in a line.</param>
internal sealed record Images(Value Value, int Count, int Height, int Width)
{
    /// <summary>Creates a value to hold them.</summary>
    public static Images Named(string name, int count, int height, int width, int channels) =>
        new(new Value(name, Rate.Utterance, channels, checked(count * height * width)), count, height, width);

    /// <summary>The value's tensor, or its gradient's, with a sequence for each image.</summary>
    public Tensor Separated(Tensor tensor) => tensor with { Batch = tensor.Batch * Count, Time = Height * Width };
}

/// <summary>A <see cref="Convolve2d"/>, whose matrix comes from a <see cref="WeightNormLayer"/>.</summary>
internal sealed record Convolution2dLayer(Images Input, WeightNormLayer Weights, Parameter Bias, Images Output) : Layer
{
    public int Stride { get; init; } = 1;

    /// <inheritdoc cref="Convolve2d.Slope"/>
    public float Slope { get; init; } = 1;

    public override Value[] Inputs => [Input.Value, Weights.Output];

    public override Value[] Outputs => [Output.Value];

    public override bool HasParameters => true;

    public override long MultiplyAdds => Weights.Direction.Length;

    public override void Forward(Pass pass) => pass.Backend.Run(Operation(pass));

    public override void Backward(TrainingPass pass)
    {
        Accumulator? input = pass.NeedsGradient(Input.Value) ? pass.GradientToSetOrAdd(Input.Value) : null;
        pass.Backend.Run(new Convolve2dBackward(Operation(pass), Output.Separated(pass.Gradient(Output.Value)))
        {
            WeightGradient = pass.GradientIfNeeded(Weights.Output) is { } matrix
                ? new Weights(Weights.Shaped(matrix), pass.Gradient(Bias))
                : null,
            InputGradient = input is (Tensor gradient, _) ? Input.Separated(gradient) : null,
            Adds = input is (_, true),
        });
    }

    private Convolve2d Operation(Pass pass) => new(
        Input.Separated(pass[Input.Value]),
        new Weights(Weights.Shaped(pass[Weights.Output]), pass[Bias]),
        Output.Separated(pass[Output.Value]),
        Input.Width,
        Stride)
    {
        Slope = Slope,
        Precision = pass.Precision,
    };
}
