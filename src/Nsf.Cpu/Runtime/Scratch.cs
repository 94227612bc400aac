namespace Nsf.Cpu;

/// <summary>
/// Temporary memory for one task at a time. The n-th request after a reset reuses the n-th buffer, so that work which
/// repeats allocates nothing.
/// </summary>
internal sealed unsafe class Scratch : IDisposable
{
    private readonly List<CpuBuffer> buffers = [];
    private int taken;

    /// <summary>Uninitialised floats, valid until the next reset.</summary>
    public float* Take(long length) => TakeBuffer(length).Data;

    public CpuBuffer TakeBuffer(long length)
    {
        if (taken == buffers.Count)
        {
            buffers.Add(new CpuBuffer(length));
        }
        else if (buffers[taken].Length < length)
        {
            // Allocate before freeing, so that a failed allocation leaves no freed buffer in the list.
            var larger = new CpuBuffer(length);
            buffers[taken].Dispose();
            buffers[taken] = larger;
        }
        return buffers[taken++];
    }

    public float* TakeZeros(int length)
    {
        float* zeros = Take(length);
        new Span<float>(zeros, length).Clear();
        return zeros;
    }

    public Scratch Reset()
    {
        taken = 0;
        return this;
    }

    public void Dispose() => buffers.ForEach(buffer => buffer.Dispose());
}
