using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>
/// Fills a kernel's argument struct field by field and launches the kernel, allocating nothing:
/// <c>Start(...).With(...).With(...).Run()</c>. A nested struct's fields are given in line, which is sound because each
/// such struct begins with a pointer and fills whole 8-byte words.
/// </summary>
internal sealed class Launcher(IGpuQueue queue)
{
    private const int MostArguments = 40;

    /// <summary>However little a step computes, it waits at barriers and for memory.</summary>
    private const int MostSteps = 4096;

    private readonly Argument[] arguments = new Argument[MostArguments];
    private (Kernel Kernel, Grid Grid) pending;
    private int count;

    public IGpuQueue Queue => queue;

    /// <summary>
    /// The most multiply-adds in a launch whose one block takes its steps in turn. That is meant to be about a tenth of
    /// a second, where a display's watchdog allows two.
    /// </summary>
    public long MostSerialWork { get; init; } = 1 << 28;

    /// <summary>How many steps of so many multiply-adds such a launch may take.</summary>
    public int StepsAtOnce(long multiplyAdds) => (int)Math.Clamp(MostSerialWork / multiplyAdds, 1, MostSteps);

    /// <summary>A tensor's number of rows as the <c>int</c> that kernels take.</summary>
    public static int RowsOf(Tensor tensor) => checked((int)tensor.Rows);

    /// <summary>Whether a product of this precision goes to the tensor cores.</summary>
    public bool IsFast(Precision precision) => precision == Precision.Fast && queue.HasTensorCores;

    public Launcher Start(Kernel kernel, Grid grid)
    {
        (pending, count) = ((kernel, grid), 0);
        return this;
    }

    /// <summary>Starts a launch of at least so many threads.</summary>
    public Launcher Start(Kernel kernel, long threads) => Start(kernel, new Grid(Grid.Cover(threads, kernel.Threads)));

    public Launcher With(params ReadOnlySpan<Argument> fields)
    {
        fields.CopyTo(arguments.AsSpan(count));
        count += fields.Length;
        return this;
    }

    /// <summary>Adds the fields of the <c>Sequence</c> struct of sequence.cuh.</summary>
    public Launcher WithSequence(Tensor input, History? history, Halo halo = default)
    {
        int length = history?.Ring.Time ?? 0, start = length == 0 ? 0 : (int)(history!.Value.Position % length);
        return With(input, history?.Ring, input.Time, input.Channels, length, start, halo.Before, halo.After);
    }

    /// <summary>Adds the fields of the <c>Update</c> struct of update.cuh.</summary>
    public Launcher WithUpdate(in Update op) =>
        With(op.Parameters, op.Gradients, op.SquaredNorm, op.Parameters.Length, op.ClipNorm, op.LearningRate);

    public void Run(params ReadOnlySpan<Argument> lastFields)
    {
        With(lastFields);
        if (pending.Grid is { X: > 0, Y: > 0, Z: > 0 })
            queue.Launch(pending.Kernel, pending.Grid, arguments.AsSpan(0, count));
    }
}
