using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>How a tensor is packed for the kernels of one vector width.</summary>
internal readonly record struct PackedForm(int Width, TapTransform? Transform = null, bool IsIntegers = false);

/// <summary>
/// The memory for a packed copy of a tensor. A frozen tensor is packed once, and its copy is kept with its buffer. Any
/// other is packed by each worker for each operation, which leaves no copy to go stale.
/// </summary>
internal readonly unsafe struct Packing
{
    private readonly CpuBuffer.PackedCopy? kept;

    public Packing(in Tensor tensor, PackedForm form, long length, Scratch scratch)
    {
        kept = tensor.Buffer.IsFrozen ? ((CpuBuffer)tensor.Buffer).PackedCopyOf(tensor, form, length) : null;
        Data = kept is null ? scratch.Take(length) : kept.Buffer.Data;
    }

    public float* Data { get; }

    /// <summary>
    /// Whether the caller is to write the copy, and then call <see cref="End"/>. Others wait for that.
    /// </summary>
    public bool Begin()
    {
        if (kept is null || kept.IsWritten)
            return kept is null;
        Monitor.Enter(kept);
        if (!kept.IsWritten)
            return true;
        Monitor.Exit(kept);
        return false;
    }

    public void End()
    {
        if (kept is null)
            return;
        kept.IsWritten = true;
        Monitor.Exit(kept);
    }
}
