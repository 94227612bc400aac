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
    /// <summary>Floats in a task of light work: a few microseconds, enough to outweigh handing it out.</summary>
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

    /// <summary>For work of a few operations on each float of a tensor, times <paramref name="weight"/>.</summary>
    public static Split Light(in Tensor tensor, int weight = 1) =>
        new(tensor.Batch, tensor.Time, Math.Max(LightTaskFloats / (tensor.Channels * weight), 1));

    /// <summary>The same, with a tensor's floats as the rows of one sequence.</summary>
    public static Split Floats(in Tensor tensor) => new(1, checked((int)tensor.Length), LightTaskFloats);

    /// <summary>A task for each sequence.</summary>
    public static Split Whole(in Tensor tensor) => new(tensor.Batch, tensor.Time, Math.Max(tensor.Time, 1));

    /// <summary>The number of the task that has this range.</summary>
    public int TaskOf(RowRange range) => range.Sequence * TasksPerSequence + range.Start / Grain;
}
