using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>One task's share of a job: consecutive rows of one sequence.</summary>
internal readonly record struct RowRange(int Sequence, int Start, int Count)
{
    public int End => Start + Count;
}

/// <summary>A job's rows, cut into tasks of <paramref name="Grain"/> rows that never span two sequences.</summary>
internal readonly record struct Split(int Sequences, int Rows, int Grain)
{
    /// <summary>
    /// The floats in a task of cheap element-wise work: a few microseconds, enough to outweigh scheduling it.
    /// </summary>
    private const int LightTaskFloats = 16384;

    public int TasksPerSequence => (int)(((long)Rows + Grain - 1) / Grain);

    public int Tasks => Sequences * TasksPerSequence;

    public RowRange this[int task]
    {
        get
        {
            (int sequence, int index) = Math.DivRem(task, TasksPerSequence);
            return new RowRange(sequence, index * Grain, Math.Min(Grain, Rows - index * Grain));
        }
    }

    /// <summary>
    /// Splits cheap element-wise work on a tensor. <paramref name="weight"/> is the cost of each float, where 1 is a
    /// few arithmetic operations.
    /// </summary>
    public static Split ByElement(in Tensor tensor, int weight = 1) =>
        new(tensor.Batch, tensor.Time, Math.Max(LightTaskFloats / (tensor.Channels * weight), 1));

    /// <summary>
    /// Splits cheap element-wise work by floats: each float of the tensor counts as a row of one sequence.
    /// </summary>
    public static Split Floats(in Tensor tensor) => new(1, checked((int)tensor.Length), LightTaskFloats);

    /// <summary>A task for each sequence.</summary>
    public static Split Whole(in Tensor tensor) => new(tensor.Batch, tensor.Time, Math.Max(tensor.Time, 1));

    /// <summary>The number of the task that has this range.</summary>
    public int TaskOf(RowRange range) => range.Sequence * TasksPerSequence + range.Start / Grain;
}
