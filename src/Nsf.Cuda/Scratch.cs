using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>A buffer for one temporary tensor, which grows to the largest size asked for. Its queue frees it.</summary>
internal sealed class Scratch(IGpuQueue queue)
{
    private DeviceBuffer? buffer;

    /// <summary>Returns a tensor whose content is undefined. The tensor taken before is no longer valid.</summary>
    public Tensor Take(int batch, int time, int channels)
    {
        long length = (long)batch * time * channels;
        if (buffer is null || buffer.Length < length)
        {
            buffer?.Dispose();
            buffer = null;
            buffer = queue.Allocate(length);
        }
        return new Tensor(buffer, 0, batch, time, channels);
    }
}
