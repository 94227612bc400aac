namespace Nsf.Interchange;

/// <summary>The layout [time, channels]. A convolution is the sum of one matrix product for each tap.</summary>
internal sealed class RowLayout : Layout
{
    public override int TimeAxis => 0;

    public override int ChannelAxis => 1;

    public override Term FromRows(Term rows, int channels) => rows;

    public override Term ToRows(Term value, int channels) => value;

    public override Term Convolve(Term input, Kernel kernel)
    {
        OnnxGraph graph = input.Graph;
        Term padded = PadTime(input, kernel.Behind, kernel.Ahead);
        Term sum = kernel.Bias is null ? default : graph.Floats(kernel.Bias, kernel.Outputs);
        foreach ((int tap, float[] matrix) in kernel.Matrix.Chunk(kernel.Inputs * kernel.Outputs).Index())
        {
            int start = tap * kernel.Dilation, rest = (kernel.Taps - 1 - tap) * kernel.Dilation;
            Term shifted = start == kernel.Behind ? input : padded.Slice(TimeAxis, start, rest > 0 ? -rest : Term.End);
            Term weights = graph.Floats(matrix, kernel.Inputs, kernel.Outputs);
            sum = sum == default ? shifted.Apply("MatMul", weights) : shifted.Apply("Gemm", weights, sum);
        }
        return sum;
    }

    public override Term Repeat(Term frames, int channels, int hop) =>
        frames.Reshape(-1, 1, channels).Apply("Expand", frames.Graph.Longs(1, hop, 1)).Reshape(-1, channels);

    protected override Term AddFrames(Term samples, Term frames, int channels, int hop) =>
        (samples.Reshape(-1, hop, channels) + frames.Reshape(-1, 1, channels)).Reshape(-1, channels);

    public override Term PadTime(Term value, int before, int after, bool holds = false) =>
        value.Pad([before, 0], [after, 0], holds);
}
