namespace Nsf.Interchange;

/// <summary>
/// The layout [1, channels, time], with further axes of size 1 before the time if the rank is above 3.
/// </summary>
internal class ChannelLayout(int rank) : Layout
{
    public override int TimeAxis => rank - 1;

    public override int ChannelAxis => 1;

    public override Term FromRows(Term rows, int channels) => Arrange(rows.Transpose(), channels);

    public override Term ToRows(Term value, int channels) => value.Reshape(channels, -1).Transpose();

    public override Term Convolve(Term input, Kernel kernel)
    {
        (int taps, int inputs, int outputs) = (kernel.Taps, kernel.Inputs, kernel.Outputs);
        float[] matrix = new float[kernel.Matrix.Length]; // [outputs, inputs, taps]
        for (int n = 0; n < matrix.Length; n++)
            matrix[n] = kernel.Matrix[(n % taps * inputs + n / taps % inputs) * outputs + n / taps / inputs];

        OnnxGraph graph = input.Graph;
        Term weights = graph.Floats(matrix, [outputs, inputs, .. Spatial(1, taps)]);
        return graph.Add(
            "Conv",
            kernel.Bias is null ? [input, weights] : [input, weights, graph.Floats(kernel.Bias, outputs)],
            ("kernel_shape", Spatial(1, taps)),
            ("dilations", Spatial(1, kernel.Dilation)),
            ("pads", (long[])[.. Spatial(0, kernel.Behind), .. Spatial(0, kernel.Ahead)]));
    }

    public override Term Repeat(Term frames, int channels, int hop) =>
        Arrange(frames.Reshape(channels, -1, 1).Apply("Expand", frames.Graph.Longs(1, 1, hop)), channels);

    protected override Term AddFrames(Term samples, Term frames, int channels, int hop) =>
        Arrange(samples.Reshape(channels, -1, hop) + frames.Reshape(channels, -1, 1), channels);

    public override Term PadTime(Term value, int before, int after, bool holds = false) =>
        value.Pad([0, 0, .. Spatial(0, before)], [0, 0, .. Spatial(0, after)], holds);

    private Term Arrange(Term value, int channels) => value.Reshape([1, channels, .. Spatial(1, -1)]);

    /// <summary>
    /// A value for each axis after the channels: <paramref name="time"/> for the last, and <paramref name="others"/>
    /// for the rest.
    /// </summary>
    private long[] Spatial(long others, long time) => [.. Enumerable.Repeat(others, rank - 3), time];
}

/// <summary>
/// The layout [1, channels, 1, time]. ONNX Runtime keeps its fast blocked-channel format (NCHWc) through a Conv or a
/// Resize, but not through a Reshape or a Split, so the filter's layers use only Conv and Resize.
/// </summary>
internal sealed class ImageLayout() : ChannelLayout(rank: 4)
{
    protected override Term AddFrames(Term samples, Term frames, int channels, int hop) => samples + frames.Graph.Add(
        "Resize",
        [frames, default, frames.Graph.Floats([1, 1, 1, hop], 4)],
        ("mode", "nearest"),
        ("coordinate_transformation_mode", "asymmetric"),
        ("nearest_mode", "floor"));

    public override (Term Filter, Term Gate) GateInputs(Term input, Kernel kernel, Term condition, int hop)
    {
        (Term filter, Term gate) = condition.Halves(ChannelAxis);
        Term Half(int half, Term addend) =>
            Add(Convolve(input, kernel.Half(half)).Tanh(), addend, kernel.Outputs / 2, hop);
        return (Half(0, filter), Half(1, gate));
    }
}
