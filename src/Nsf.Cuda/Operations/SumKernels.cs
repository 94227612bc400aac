using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>A weight gradient as partial sums, which thread blocks wrote and which are yet to be added up.</summary>
/// <param name="Rows">
/// One partial sum in each row: the matrix's gradient, and then in any further columns the bias's.
/// </param>
/// <param name="Target">The gradient that the sum is added to.</param>
/// <param name="Scale">Multiplies the sum.</param>
internal readonly record struct PartialSums(Tensor Rows, Weights Target, float Scale);

/// <summary>Launches sum.cu.</summary>
internal sealed class SumKernels(Launcher launcher)
{
    // Enough blocks to fill a large GPU, and few enough for one block to add their sums at once.
    private const int MostSquareParts = 512;

    // The number of sums that the sumParts kernel takes in one launch.
    private const int MostSums = 3;

    private static readonly Kernel Columns = new("sum.cu", "sumParts"), Whole = new("sum.cu", "total");
    private static readonly Kernel Squares = new("sum.cu", "sumOfSquares");

    private readonly Scratch squares = new(launcher.Queue);

    /// <summary>Adds up the partial sums of up to three gradients in one launch.</summary>
    public void SumParts(params ReadOnlySpan<PartialSums> sums)
    {
        int widest = 0;
        foreach (PartialSums sum in sums)
            widest = Math.Max(widest, sum.Rows.Channels);
        launcher.Start(Columns, new Grid(Grid.Cover(widest, Kernel.Warp), sums.Length));
        for (int i = 0; i < MostSums; i++)
        {
            PartialSums? sum = i < sums.Length ? sums[i] : null;
            int length = (int)(sum?.Target.Matrix.Length ?? 0);
            launcher.With(sum?.Rows, sum?.Target.Matrix, sum?.Target.Bias)
                .With((int)(sum?.Rows.Rows ?? 0), length, sum?.Rows.Channels - length ?? 0, sum?.Scale ?? 0);
        }
        launcher.Run();
    }

    /// <summary>Sets one float to the scaled sum of all parts.</summary>
    public void Total(Tensor parts, Tensor total, float scale) =>
        launcher.Start(Whole, new Grid(1)).Run(parts, total, (int)parts.Length, scale);

    public void SumOfSquares(in SumOfSquares op)
    {
        int blocks = (int)Math.Min(Grid.Cover(op.Input.Length, Squares.Threads), MostSquareParts);
        Tensor parts = squares.Take(1, 1, blocks);
        launcher.Start(Squares, new Grid(blocks)).Run(op.Input, parts, op.Input.Length);
        Total(parts, op.Output, 1);
    }
}
