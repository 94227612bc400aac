using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Launches convolve.cu and convolve_backward.cu.</summary>
internal sealed class ConvolveKernels(Launcher launcher, SumKernels sums)
{
    // The weights' gradient is split over the rows to give a large GPU a few blocks on each multiprocessor, but not so
    // finely that the parts outweigh the operands. Neither depends on the GPU, so neither does the order of the sum.
    private const int GradientBlocks = 256, LeastRowsPerPart = 128;

    private static readonly Variants Forward = new("TRANSPOSED=0"), Transposed = new("TRANSPOSED=1");
    private static readonly Kernel AlignedGradient = GradientKernel("ALIGNED=1");
    private static readonly Kernel AnyGradient = GradientKernel("ALIGNED=0");
    private static readonly Kernel TanhBackward = new("tanh_backward.cu", "tanhBackward");

    private readonly Scratch parts = new(launcher.Queue);

    public void Convolve(in Convolve op) => Run(Forward, op, 1);

    /// <param name="op">The operation.</param>
    /// <param name="scale">Multiplies u as it goes into the output.</param>
    public void Convolve(in Convolve op, float scale) => Run(Forward, op, scale);

    /// <summary>As a convolution, with weights that are <c>[taps, outputs, inputs]</c>.</summary>
    public void ConvolveTransposed(in Convolve op, float scale = 1) => Run(Transposed, op, scale);

    public void ConvolveBackward(in ConvolveBackward op)
    {
        Tensor? delta = op.Activated is null || op.InputGradient is null ? null : op.Delta;
        if (op.WeightGradient is { } weightGradient)
            AddWeightGradient(op, weightGradient, delta);
        else if (delta is { Length: var length })
            launcher.Start(TanhBackward, length).Run(op.OutputGradient, op.Activated, delta, length);
        if (op.InputGradient is not { } inputGradient)
            return;
        var mirrored = new Convolve(delta ?? op.OutputGradient, new Weights(op.Matrix), inputGradient)
        {
            FirstTap = -op.FirstTap,
            Dilation = -op.Dilation,
            Residual = op.Addend,
        };
        ConvolveTransposed(mirrored, op.Scale);
    }

    private void Run(Variants variants, in Convolve op, float scale)
    {
        int rows = Launcher.RowsOf(op.Output), outputs = op.Output.Channels;
        bool isAligned = Tiles.AreAligned(op.Weights)
            && Tiles.AreAligned(op.Input, op.History?.Ring, op.Residual, op.Condition, op.Activated, op.Output);
        Kernel kernel = !isAligned ? variants.Any : outputs <= Tiles.Group ? variants.Narrow : variants.Wide;
        launcher.Start(kernel, new Grid(Grid.Cover(rows, Tiles.Rows), Grid.Cover(outputs, Tiles.Columns)))
            .WithSequence(op.Input, op.History)
            .With(op.Weights.Matrix, op.Weights.Bias, op.Residual, op.Condition, op.Activated, op.Output)
            .With(rows, outputs, op.Weights.Taps, op.FirstTap, op.Dilation)
            .Run(op.Output.Time / op.Condition?.Time ?? 1, op.Activation == Activation.Tanh, scale);
    }

    private void AddWeightGradient(in ConvolveBackward op, Weights gradient, Tensor? delta)
    {
        int rows = Launcher.RowsOf(op.Input), outputs = gradient.Outputs;
        long inputTiles = Grid.Cover(gradient.Inputs, Tiles.Rows);
        var tiles = new Grid(gradient.Taps * inputTiles, Grid.Cover(outputs, Tiles.Columns));
        long evenShare = Grid.Cover(rows, Grid.Cover(GradientBlocks, tiles.X * tiles.Y));
        int rowsPerPart = (int)Math.Max(Grid.Cover(evenShare, Tiles.Depth) * Tiles.Depth, LeastRowsPerPart);
        Tensor partSums = parts.Take(1, (int)Grid.Cover(rows, rowsPerPart), (int)gradient.Matrix.Length + outputs);

        bool isAligned = Tiles.AreAligned(op.Input, op.OutputGradient, op.Activated, delta);
        launcher.Start(isAligned ? AlignedGradient : AnyGradient, tiles with { Z = partSums.Time })
            .WithSequence(op.Input, history: null)
            .With(op.OutputGradient, op.Activated, delta, partSums)
            .Run(rows, rowsPerPart, outputs, gradient.Taps, op.FirstTap, op.Dilation);
        sums.SumParts(partSums, gradient, op.Scale);
    }

    private static Kernel GradientKernel(string macros) =>
        new(new KernelModule("convolve_backward.cu", macros), "convolveBackward", Tiles.Threads);

    private sealed class Variants(string direction)
    {
        public Kernel Wide { get; } = Variant($"ALIGNED=1 TILE_GROUPS=2 {direction}");

        public Kernel Narrow { get; } = Variant($"ALIGNED=1 TILE_GROUPS=1 {direction}");

        public Kernel Any { get; } = Variant($"ALIGNED=0 TILE_GROUPS=2 {direction}");

        private static Kernel Variant(string macros) =>
            new(new KernelModule("convolve.cu", macros), "convolve", Tiles.Threads);
    }
}
