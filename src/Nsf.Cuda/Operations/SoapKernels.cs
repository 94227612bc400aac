using System.Runtime.InteropServices;
using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Launches soap.cu, once for all the matrices.</summary>
internal sealed class SoapKernels(Launcher launcher)
{
    private const int TemporaryMatrices = 3;

    private static readonly Kernel Step = new("soap.cu", "soap");

    private readonly Scratch tableSpace = new(launcher.Queue), workSpace = new(launcher.Queue);
    private SoapMatrix[]? described;
    private Tensor table, work;

    public void Soap(in Soap op)
    {
        if (op.Matrices.Length == 0)
            return;
        if (op.Matrices != described)
            Describe(op.Matrices);
        launcher.Start(Step, new Grid(op.Matrices.Length)).WithUpdate(op.Update).With(table, op.State, work)
            .With(op.Beta1, op.Beta2, op.MeanCorrection, op.VarianceCorrection, Engine.Soap.Epsilon, op.WeightDecay)
            .Run(op.CovarianceDecay, Engine.Soap.Damping, Engine.Soap.LeastDamping, op.Step == 1, op.UpdatesEigenbasis);
    }

    /// <summary>Uploads a <c>Matrix</c> struct of soap.cu for each matrix, and allocates their work space.</summary>
    private void Describe(SoapMatrix[] matrices)
    {
        List<int> fields = [];
        int length = 0;
        foreach (SoapMatrix matrix in matrices)
        {
            (int offset, int rows, int columns) = matrix.Weights;
            fields.AddRange(offset, rows, columns, matrix.Bias, matrix.State, matrix.Decays ? 1 : 0, length);
            length = checked(length + TemporaryMatrices * matrix.LongSide * matrix.LongSide);
        }
        described = null;
        (table, work) = (tableSpace.Take(1, 1, fields.Count), workSpace.Take(1, 1, length));
        launcher.Queue.Upload(MemoryMarshal.Cast<int, float>(CollectionsMarshal.AsSpan(fields)), table);
        described = matrices;
    }
}
