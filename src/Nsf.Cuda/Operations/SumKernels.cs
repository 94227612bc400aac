using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>A weight gradient as partial sums, which thread blocks wrote and which are yet to be added up.</summary>
/// <param name="Rows">
/// One partial sum in each row: the matrix's gradient, and then in any further columns the bias's.
/// </param>
/// <param name="Target">The gradient that the sum is added to.</param>
/// <param name="Scale">Multiplies the sum.</param>
internal readonly record struct PartialSums(Tensor Rows, Weights Target, float Scale);

/// <summary>Launches sum.cu and mean_error.cu.</summary>
internal sealed class SumKernels(Launcher launcher)
{
    // Enough blocks to fill a large GPU, and few enough for one block to add their sums at once.
    private const int MostParts = 512;

    // The number of sums that the sumParts kernel takes in one launch.
    private const int MostSums = 3;

    private static readonly Kernel Columns = new("sum.cu", "sumParts"), Whole = new("sum.cu", "total");
    private static readonly Kernel Squares = new("sum.cu", "sumOfSquares"), Errors = new("mean_error.cu", "meanError");

    private readonly Scratch blockSums = new(launcher.Queue);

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
        Tensor parts = PartsFor(op.Input);
        launcher.Start(Squares, new Grid(parts.Channels)).Run(op.Input, parts, op.Input.Length);
        Total(parts, op.Output, 1);
    }

    public void MeanError(in MeanError op)
    {
        Tensor parts = PartsFor(op.Values);
        launcher.Start(Errors, new Grid(parts.Channels))
            .With(op.Values, op.Targets.Tensor, op.Gradient, parts)
            .Run(op.Values.Length, op.Targets.Number, op.Share, op.IsSquared);
        Total(parts, op.Loss, op.Share);
    }

    /// <summary>A float for each block of a sum over a tensor.</summary>
    private Tensor PartsFor(Tensor terms) =>
        blockSums.Take(1, 1, (int)Math.Min(Grid.Cover(terms.Length, Kernel.UsualThreads), MostParts));
}
