using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Launches convolve.cu, residual_block.cu and convolve_backward.cu.</summary>
internal sealed class ConvolveKernels(Launcher launcher, SumKernels sums)
{
    // The weights' gradient is split over the rows to give a large GPU a few blocks on each multiprocessor, but not so
    // finely that the partial sums take more memory traffic than the operands. Neither constant depends on the GPU, so
    // the order of the sum is the same on all.
    private const int FillingBlocks = 256, LeastRowsPerPart = 128;

    /// <summary>The output tiles that one block of a residual block makes.</summary>
    private const int ShortestRun = 4, LongestRun = 16;

    private static readonly TileKernel Forward = new("convolve.cu", "convolve");
    private static readonly TileKernel Backward = new("convolve_backward.cu", "convolveBackward");
    private static readonly TileKernel Block = new("residual_block.cu", "residualBlock");

    private readonly Scratch parts = new(launcher.Queue), middle = new(launcher.Queue);

    public void Convolve(in Convolve op) => Convolve(op, scale: 1);

    /// <param name="op">The operation.</param>
    /// <param name="scale">Multiplies the activated result, before the residual and the condition are added.</param>
    public void Convolve(in Convolve op, float scale)
    {
        int rows = Launcher.RowsOf(op.Output), outputs = op.Output.Channels;
        bool isAligned = Tiles.AreAligned(op.Weights)
            && Tiles.AreAligned(op.Input, op.History?.Ring, op.Residual, op.Condition, op.Activated, op.Output);
        var tile = TileShape.For(outputs, isAligned);
        var grid = new Grid(Grid.Cover(rows, tile.Rows), Grid.Cover(outputs, tile.Columns));
        launcher.Start(Forward.For(tile, isAligned, IsFast(op)), grid)
            .WithSequence(op.Input, op.History, op.Halo)
            .With(op.Weights.Matrix, op.Weights.Bias, op.Residual, op.Condition, op.Activated, op.Output)
            .With(rows, outputs, op.Weights.Taps, op.FirstTap, op.Dilation)
            .Run(op.Output.Time / op.Condition?.Time ?? 1, op.Activation == Activation.Tanh, op.InputSlope, scale);
    }

    public void ResidualBlock(in ResidualBlock op)
    {
        (Convolve first, Convolve second) = op;
        (int rows, int channels) = (first.Input.Time, first.Input.Channels);
        if (!Tiles.AreAligned(first.Weights) || !Tiles.AreAligned(second.Weights)
            || !Tiles.AreAligned(first.Input, second.Output))
        {
            (first, second) = op.Through(middle.Take(1, op.MiddleRows, op.MiddleChannels));
            Convolve(first);
            Convolve(second);
            return;
        }

        // Each block computes two more middle tiles than it has output tiles, so its run is as long as fills the GPU.
        TileShape tile = channels > TileShape.Narrow.Columns ? TileShape.Short : TileShape.Narrow;
        (long across, long down) = (Grid.Cover(second.Dilation, tile.Rows), Grid.Cover(rows, second.Dilation));
        int run = (int)Math.Clamp(across * down / FillingBlocks, ShortestRun, LongestRun);
        bool isFast = tile == TileShape.Short && IsFast(first) && IsFast(second);
        launcher.Start(Block.For(tile, isAligned: true, isFast), new Grid(Grid.Cover(down, run), across))
            .WithSequence(first.Input, history: null, first.Halo)
            .With(first.Weights.Matrix, first.Weights.Bias, second.Weights.Matrix, second.Weights.Bias, second.Output)
            .With(first.FirstTap, first.Dilation, second.FirstTap, second.Dilation, op.MiddleChannels, run)
            .Run(first.InputSlope, second.InputSlope);
    }

    public void ConvolveBackward(in ConvolveBackward op)
    {
        if (RunBackward(op) is { } weightGradient)
            sums.SumParts(weightGradient);
    }

    /// <returns>The weights' gradient, if it was asked for, as partial sums that are yet to be added.</returns>
    public PartialSums? RunBackward(in ConvolveBackward op)
    {
        (int taps, int inputs, int outputs) = (op.Matrix.Batch, op.Matrix.Time, op.Matrix.Channels);
        int rows = Launcher.RowsOf(op.Input);
        bool isAligned =
            Tiles.AreAligned(op.Input, op.Matrix, op.OutputGradient, op.Activated, op.Addend, op.InputGradient);
        var tile = TileShape.For(Math.Max(inputs, outputs), isAligned);
        long inputBlocks = op.InputGradient is null
            ? 0
            : Grid.Cover(rows, tile.Rows) * Grid.Cover(inputs, tile.Columns);

        long weightTiles = Grid.Cover(taps * Grid.Cover(inputs, Tiles.Quad) * Tiles.Quad, tile.Rows)
            * Grid.Cover(outputs, tile.Columns);
        long evenShare = Grid.Cover(rows, Grid.Cover(FillingBlocks, weightTiles));
        int rowsPerPart = (int)Math.Max(Grid.Cover(evenShare, Tiles.Depth) * Tiles.Depth, LeastRowsPerPart);
        PartialSums? weightParts = op.WeightGradient is { } target
            ? new(parts.Take(1, (int)Grid.Cover(rows, rowsPerPart), (int)op.Matrix.Length + outputs), target, op.Scale)
            : null;

        var grid = new Grid(inputBlocks + weightTiles * (weightParts?.Rows.Time ?? 0));
        launcher.Start(Backward.For(tile, isAligned, launcher.IsFast(op.Precision)), grid)
            .WithSequence(op.Input, history: null)
            .With(op.Matrix, op.OutputGradient, op.Activated, op.Addend, op.InputGradient, weightParts?.Rows)
            .With((int)inputBlocks, rows, rowsPerPart, outputs, taps, op.FirstTap, op.Dilation)
            .Run(op.Scale, op.InputSlope);
        return weightParts;
    }

    private bool IsFast(in Convolve op) => launcher.IsFast(op.Precision) && op.LeastBits <= Engine.Convolve.Tf32Bits;
}
