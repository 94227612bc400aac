using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Launches gated_layer.cu and gated_stack.cu, and for layers too wide for them, gate.cu.</summary>
internal sealed class GatedLayerKernels(Launcher launcher, ConvolveKernels convolutions)
{
    /// <summary>The kernel specialised for the paper's layer sizes, which exactly fill a tile.</summary>
    private static readonly TileKernel Full = new("gated_layer.cu", "gatedLayer", "CHANNELS=64 GATES=32");

    private static readonly TileKernel Any = new("gated_layer.cu", "gatedLayer", "CHANNELS=0 GATES=0");
    private static readonly TileKernel Skips = new("gated_stack.cu", "sumSkips");
    private static readonly Kernel Histories = new("update_histories.cu", "updateHistories");
    private static readonly Kernel Gate = new("gate.cu", "gate");

    private readonly Scratch dilated = new(launcher.Queue), gated = new(launcher.Queue);
    private readonly StructArray skips = new(launcher.Queue), histories = new(launcher.Queue);

    /// <summary>Whether one block can take a tile's rows through the whole layer.</summary>
    public static bool FitsTile(in GatedWeights weights) =>
        weights.Residual.Outputs <= TileShape.Wide.Columns && weights.Residual.Inputs <= TileShape.Wide.GroupColumns;

    public void GatedLayer(in GatedLayer op) => Run(op, addsSkip: true);

    /// <summary>
    /// Runs the layers without their skip products. One launch then computes and sums those from all the layers'
    /// outputs.
    /// </summary>
    public void GatedStack(in GatedStack op)
    {
        int count = op.Layers.Length, rows = op.Input.Time, channels = op.Input.Channels, longestRing = 0;
        bool isAligned = Tiles.AreAligned(op.SkipSum);
        for (int k = 0; k < count; k++)
        {
            GatedLayer layer = op.Layer(k, places: count);
            Run(layer, addsSkip: false);
            isAligned &= Tiles.AreAligned(layer.Output) && Tiles.AreAligned(layer.Weights.Skip);
            skips.Add(layer.Output, layer.Weights.Skip.Matrix, layer.Weights.Skip.Bias, layer.SkipScale, 0);

            int length = layer.History?.Ring.Time ?? 0, kept = Math.Min(rows, length);
            int start = length == 0 ? 0 : (int)((op.Position + rows - kept) % length);
            histories.Add(layer.Input.Slice(rows - kept, kept), layer.History?.Ring, kept, length, start, 0);
            longestRing = Math.Max(longestRing, kept);
        }

        TileShape tile = TileShape.Wide;
        var grid = new Grid(Grid.Cover(rows, tile.Rows) * Grid.Cover(op.SkipSum.Channels, tile.Columns));
        launcher.Start(Skips.For(tile, isAligned, launcher.IsFast(op.Precision)), grid)
            .Run(skips.Upload(), op.SkipSum, count, rows, channels, op.SkipSum.Channels);
        launcher.Start(Histories, new Grid(Grid.Cover((long)longestRing * channels, Histories.Threads), count))
            .Run(histories.Upload(), channels);
    }

    private static Convolve WithTanh(in GatedLayer op, Tensor input, Weights weights, Tensor output) =>
        new(input, weights, output) { Activation = Activation.Tanh, Precision = op.Precision };

    private static Tensor? SumBefore(in GatedLayer op) => op.StartsSum ? null : op.SkipSum;

    private void Run(in GatedLayer op, bool addsSkip)
    {
        if (FitsTile(op.Weights))
            RunFused(op, addsSkip);
        else
            RunInSteps(op, addsSkip);
    }

    private void RunFused(in GatedLayer op, bool addsSkip)
    {
        (Weights first, Weights residual, Weights skip) = op.Weights;
        (int rows, int channels, int gates) = (Launcher.RowsOf(op.Input), residual.Outputs, residual.Inputs);
        bool isAligned = Tiles.AreAligned(op.Weights)
            && Tiles.AreAligned(op.Input, op.History?.Ring, op.Condition, op.Output, op.SkipSum)
            && Tiles.AreAligned(op.Kept?.Dilated, op.Kept?.Gated, op.Kept?.Residual, op.Kept?.Skip);
        var tile = TileShape.For(Math.Max(Math.Max(channels, 2 * gates), TileShape.Medium.Columns), isAligned);
        bool isFull = isAligned && channels == TileShape.Wide.Columns && gates == TileShape.Wide.GroupColumns;
        GatedActivations? keptForSteps = GatedBackwardKernels.IsFused(op.Weights) ? null : op.Kept;
        Kernel kernel = (isFull ? Full : Any).For(tile, isAligned, launcher.IsFast(op.Precision));
        launcher.Start(kernel, new Grid(Grid.Cover(rows, tile.Rows)))
            .WithSequence(op.Input, op.History)
            .With(first.Matrix, first.Bias, residual.Matrix, residual.Bias, skip.Matrix, skip.Bias)
            .With(op.Condition, addsSkip ? SumBefore(op) : null, op.Output, addsSkip ? op.SkipSum : default(Tensor?))
            .With(op.Kept?.Dilated, keptForSteps?.Gated, keptForSteps?.Residual, keptForSteps?.Skip)
            .With(rows, gates, addsSkip ? skip.Outputs : 0, first.Taps, op.Dilation)
            .Run(op.Input.Time / op.Condition.Time, op.SkipScale);
    }

    // A layer too wide for one tile has products large enough to keep the GPU busy one at a time.
    private void RunInSteps(in GatedLayer op, bool addsSkip)
    {
        int gates = op.Weights.Residual.Inputs;
        Tensor u = op.Kept?.Dilated ?? dilated.Take(op.Input.Batch, op.Input.Time, 2 * gates);
        Tensor g = op.Kept?.Gated ?? gated.Take(op.Input.Batch, op.Input.Time, gates);
        convolutions.Convolve(op.Dilated with { Output = u, Activation = Activation.Tanh });
        launcher.Start(Gate, g.Length).Run(u, op.Condition, g, Launcher.RowsOf(g), gates, g.Time / op.Condition.Time);
        convolutions.Convolve(
            WithTanh(op, g, op.Weights.Residual, op.Output) with
            {
                Residual = op.Input,
                Activated = op.Kept?.Residual,
            });
        Convolve skip = WithTanh(op, op.Output, op.Weights.Skip, op.SkipSum);
        if (addsSkip)
            convolutions.Convolve(skip with { Residual = SumBefore(op), Activated = op.Kept?.Skip }, op.SkipScale);
    }
}
