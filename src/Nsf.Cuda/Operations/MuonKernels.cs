using System.Runtime.InteropServices;
using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Launches muon.cu. The number of launches does not grow with the number of matrices.</summary>
internal sealed class MuonKernels(Launcher launcher)
{
    private const int ProductsInIteration = 3, MostBlocksForMatrix = 64;

    private static readonly Kernel Direction = new("muon.cu", "muonDirection"), Move = new("muon.cu", "muonMove");
    private static readonly Kernel Product = new("muon.cu", "muonProduct");

    private readonly Scratch tableSpace = new(launcher.Queue), workSpace = new(launcher.Queue);
    private MatrixPlace[]? described;
    private Tensor table, work;
    private Grid grid;

    public void Muon(in Muon op)
    {
        if (op.Matrices.Length == 0)
            return;
        if (op.Matrices != described)
            Describe(op.Matrices);
        launcher.Start(Direction, grid with { X = 1 }).WithUpdate(op.Update)
            .Run(table, work, op.Momentum, op.Beta, Engine.Muon.Epsilon);
        for (int iteration = 0; iteration < Engine.Muon.Iterations; iteration++)
        {
            for (int product = 0; product < ProductsInIteration; product++)
            {
                launcher.Start(Product, grid).With(table, work, product, iteration % 2)
                    .Run(Engine.Muon.Linear, Engine.Muon.Cubic, Engine.Muon.Quintic);
            }
        }
        launcher.Start(Move, grid).WithUpdate(op.Update)
            .Run(table, work, Engine.Muon.Iterations % 2, Engine.Muon.StepSize, op.WeightDecay);
    }

    /// <summary>Uploads a <c>Matrix</c> struct of muon.cu for each matrix, and allocates their work space.</summary>
    private void Describe(MatrixPlace[] matrices)
    {
        List<int> fields = [];
        int length = 0;
        foreach (MatrixPlace matrix in matrices)
        {
            fields.AddRange(matrix.Offset, matrix.Rows, matrix.Columns, length);
            length = checked(length + 2 * (matrix.Length + matrix.ShortSide * matrix.ShortSide));
        }
        described = null;
        (table, work) = (tableSpace.Take(1, 1, fields.Count), workSpace.Take(1, 1, length));
        launcher.Queue.Upload(MemoryMarshal.Cast<int, float>(CollectionsMarshal.AsSpan(fields)), table);
        long blocks = Grid.Cover(matrices.Max(matrix => matrix.Length), Product.Threads);
        (grid, described) = (new Grid(Math.Min(blocks, MostBlocksForMatrix), matrices.Length), matrices);
    }
}
