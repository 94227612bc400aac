namespace Nsf.Engine;

/// <summary>
/// Two convolutions of three taps, and the first one's input added to the second one's output. What passes between them
/// is zero outside the sequence, and need not be stored. It has no more channels than the input, and neither
/// convolution has an activation.
/// </summary>
/// <param name="First">
/// Has the input, which is one sequence, and the halo of the two together. It has no output.
/// </param>
/// <param name="Second">Has the output, and no input.</param>
internal readonly record struct ResidualBlock(Convolve First, Convolve Second) : IOperation
{
    /// <summary>The rows that pass between the two convolutions.</summary>
    public int MiddleRows => First.Input.Including(MiddleHalo).Time;

    public int MiddleChannels => First.Weights.Outputs;

    private Halo MiddleHalo => new(
        Math.Min(-Second.FirstTap, First.Halo.Before),
        Math.Min(Second.FirstTap + 2 * Second.Dilation, First.Halo.After));

    /// <summary>The same work as two operations, through a tensor of <see cref="MiddleRows"/>.</summary>
    public (Convolve First, Convolve Second) Through(Tensor middle)
    {
        (Tensor input, Halo halo) = (First.Input, MiddleHalo);
        Convolve first = First with
        {
            Input = input.Including(halo),
            Output = middle,
            Halo = new(First.Halo.Before - halo.Before, First.Halo.After - halo.After),
            Position = First.Position - halo.Before,
        };
        return (first, Second with { Input = middle.Slice(halo.Before, input.Time), Halo = halo, Residual = input });
    }
}
