using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>The constants and the alignment rule of tile.cuh and quad.cuh, for the host.</summary>
internal static class Tiles
{
    public const int Threads = 128, Depth = 16, Quad = 4;

    /// <summary>Whether every row of every tensor that is present is 16-byte aligned.</summary>
    public static bool AreAligned(params ReadOnlySpan<Tensor?> tensors)
    {
        foreach (Tensor? tensor in tensors)
        {
            if (tensor is { } present && (present.Offset % Quad != 0 || present.Channels % Quad != 0))
                return false;
        }
        return true;
    }

    public static bool AreAligned(Weights weights) => AreAligned(weights.Matrix, weights.Bias);

    public static bool AreAligned(GatedWeights weights) =>
        AreAligned(weights.Dilated) && AreAligned(weights.Residual) && AreAligned(weights.Skip)
        && weights.Residual.Inputs % Quad == 0;
}

/// <summary>
/// The outputs that one block computes: one or two groups of columns, and as many rows as its threads hold.
/// </summary>
internal sealed record TileShape(int GroupColumns, int Groups)
{
    /// <summary>In rows by columns, these are 64 by 64, 128 by 32, 128 by 16 and 64 by 32.</summary>
    public static readonly TileShape Wide = new(32, 2), Medium = new(16, 2), Narrow = new(16, 1), Short = new(32, 1);

    public int Columns => Groups * GroupColumns;

    public int Rows => Tiles.Threads * Tiles.Quad * Tiles.Quad / GroupColumns;

    /// <summary>
    /// The narrowest tile that covers the columns, or else the wide one. Only the wide one is compiled for unaligned
    /// tensors.
    /// </summary>
    public static TileShape For(int columns, bool isAligned) =>
        !isAligned || columns > Medium.Columns ? Wide : columns > Narrow.Columns ? Medium : Narrow;
}

/// <summary>The specialisations of a kernel that is built on tile.cuh.</summary>
internal sealed class TileKernel(string file, string name, string macros = "")
{
    public const string TensorCores = "TENSOR_CORES=1";

    private readonly Dictionary<(TileShape, bool, bool), Kernel> variants = [];

    /// <summary>
    /// Returns the specialisation for these choices. Unaligned tensors are rare and their layers small, so they do
    /// without the tensor cores.
    /// </summary>
    public Kernel For(TileShape shape, bool isAligned, bool isFast)
    {
        lock (variants)
        {
            isFast &= isAligned;
            if (variants.TryGetValue((shape, isAligned, isFast), out Kernel? kernel))
                return kernel;
            string all = $"ALIGNED={(isAligned ? 1 : 0)} GROUP_COLUMNS={shape.GroupColumns} TILE_GROUPS={shape.Groups} "
                + $"{(isFast ? TensorCores : "TENSOR_CORES=0")} {macros}";
            return variants[(shape, isAligned, isFast)] =
                new(new KernelModule(file, all.TrimEnd()), name, Tiles.Threads);
        }
    }
}
