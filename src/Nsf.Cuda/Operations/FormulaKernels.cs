using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Launches pointwise.cu and curves.cu.</summary>
internal sealed class FormulaKernels(Launcher launcher)
{
    private const string Curves = "curves.cu";

    private static readonly Kernel Functions = new("pointwise.cu", "pointwise");
    private static readonly Kernel Parts = new("pointwise.cu", "concatenate");
    private static readonly Kernel Interpolation = new(Curves, "interpolate"), Envelopes = new(Curves, "envelope");
    private static readonly Kernel Peaks = new(Curves, "peak"), Gaps = new(Curves, "fillGaps");

    public void Pointwise(in Pointwise op)
    {
        launcher.Start(Functions, op.Output.Length).With(op.Output, op.Output.Length, op.Output.Channels)
            .With(op.Steps.Length);
        With(op.Start, code: 0);
        for (int i = 0; i < Engine.Pointwise.MostSteps; i++)
        {
            (Function function, Operand operand, bool isSwapped) = i < op.Steps.Length ? op.Steps[i] : default;
            With(operand, code: 2 * (int)function + (isSwapped ? 1 : 0));
        }
        launcher.Run();
    }

    public void Concatenate(in Concatenate op)
    {
        long length = op.Output.Rows * op.Channels;
        launcher.Start(Parts, length).With(From(op.Output, op.FirstChannel), length, op.Channels, op.Output.Channels);
        for (int i = 0; i < Engine.Concatenate.MostParts; i++)
            With(op[i], code: op[i].Channels);
        launcher.Run();
    }

    public void Interpolate(in Interpolate op) => launcher.Start(Interpolation, op.Output.Length)
        .With(op.Curves, op.Places, op.Output, op.Output.Length, op.Output.Channels, op.Curves.Channels - 1)
        .Run(new Operand(op.Curves).RowStride, new Operand(op.Places).RowStride);

    public void Envelope(in Envelope op) => launcher.Start(Envelopes, op.Output.Length)
        .Run(op.Levels, op.Widths, op.Grid, op.Output, op.Output.Length, op.Output.Channels);

    public void Peak(in Peak op) => launcher.Start(Peaks, op.Logits.Rows)
        .Run(op.Logits, op.Output, Launcher.RowsOf(op.Logits), op.Logits.Channels, Engine.Peak.Radius);

    public void FillGaps(in FillGaps op) =>
        launcher.Start(Gaps, op.Input.Rows).Run(op.Input, op.Output, Launcher.RowsOf(op.Input), op.Input.Time);

    private static Tensor? From(Tensor? tensor, int channel) =>
        tensor is { } whole ? whole with { Offset = whole.Offset + channel } : null;

    /// <summary>Adds the fields of the <c>Operand</c> struct of pointwise.cu.</summary>
    private void With(in Operand operand, int code) => launcher.With(
        From(operand.Tensor, operand.FirstChannel), operand.RowStride, operand.ChannelStride, operand.Number, code);
}
