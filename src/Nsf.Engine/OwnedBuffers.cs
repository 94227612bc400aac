namespace Nsf.Engine;

/// <summary>Tensors on a back end, each in a buffer of its own, which are freed together.</summary>
internal sealed class OwnedBuffers(IBackend backend) : IDisposable
{
    private readonly List<DeviceBuffer> buffers = [];

    public IBackend Backend => backend;

    public DeviceBuffer Allocate(long length)
    {
        buffers.Add(backend.Allocate(length));
        return buffers[^1];
    }

    public Tensor Allocate(int batch, int time, int channels) =>
        new(Allocate((long)batch * time * channels), 0, batch, time, channels);

    /// <summary>Allocates a tensor of one row, and uploads these values to it.</summary>
    public Tensor Upload(float[] values)
    {
        Tensor row = Allocate(1, 1, values.Length);
        backend.Upload(values, row);
        return row;
    }

    public void Dispose() => buffers.ForEach(buffer => buffer.Dispose());
}
