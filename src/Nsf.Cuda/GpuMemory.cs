using ManagedCuda.BasicTypes;
using Nsf.Engine;
using static ManagedCuda.DriverAPINativeMethods;

namespace Nsf.Cuda;

/// <summary>The buffers of one queue, and the copies to and from them. Disposal frees any that are left.</summary>
internal sealed unsafe class GpuMemory(GpuContext context, string deviceName) : IDisposable
{
    // Uploads pass through a pinned staging buffer, from which the driver copies without waiting for the stream. The
    // buffer holds many training batches, and is refilled from its start after each wait for the stream.
    private const int StagingFloats = 1 << 21;

    private readonly HashSet<GpuBuffer> buffers = [];
    private nint staging;
    private int staged;

    public long FreeBytes
    {
        get
        {
            context.Enter();
            SizeT free = 0, total = 0;
            MemoryManagement.cuMemGetInfo_v2(ref free, ref total).Check();
            return free;
        }
    }

    public static ulong AddressOf(Tensor tensor)
    {
        var buffer = (GpuBuffer)tensor.Buffer;
        ObjectDisposedException.ThrowIf(buffer.Address == 0, buffer);
        return buffer.Address + (ulong)tensor.Offset * sizeof(float);
    }

    public DeviceBuffer Allocate(long length)
    {
        context.Enter();
        long bytes = Math.Max(length, 1) * sizeof(float);

        // Under Windows and WSL the driver would not fail, but spill into system memory, which is very slow.
        if (FreeBytes is var free && bytes > free)
            throw new DeviceMemoryException(deviceName, bytes, free);
        var pointer = new CUdeviceptr();
        CUResult result = MemoryManagement.cuMemAlloc_v2(ref pointer, bytes);
        if (result == CUResult.ErrorOutOfMemory)
            throw new DeviceMemoryException(deviceName, bytes, FreeBytes);
        result.Check();
        var buffer = new GpuBuffer(this, pointer.Pointer, length);
        buffers.Add(buffer);
        return buffer;
    }

    public void Upload(ReadOnlySpan<float> source, Tensor target)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(source.Length, target.Length);
        context.Enter();
        if (staging == 0)
            MemoryManagement.cuMemAllocHost_v2(ref staging, StagingFloats * sizeof(float)).Check();
        for (int done = 0, count; done < source.Length; done += count)
        {
            count = Math.Min(source.Length - done, StagingFloats);
            if (staged + count > StagingFloats)
                Wait();
            float* room = (float*)staging + staged;
            source.Slice(done, count).CopyTo(new Span<float>(room, count));
            staged += count;
            var pointer = new CUdeviceptr(AddressOf(target) + (ulong)done * sizeof(float));
            AsynchronousMemcpy_v2.cuMemcpyHtoDAsync_v2(pointer, (nint)room, count * sizeof(float), context.Stream)
                .Check();
        }
    }

    public void Download(Tensor source, Span<float> target)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(target.Length, source.Length);
        context.Enter();
        fixed (float* first = target)
        {
            var pointer = new CUdeviceptr(AddressOf(source));
            long bytes = source.Length * sizeof(float);
            if (bytes > 0)
                AsynchronousMemcpy_v2.cuMemcpyDtoHAsync_v2((nint)first, pointer, bytes, context.Stream).Check();
            Wait();
        }
    }

    public void Dispose()
    {
        foreach (GpuBuffer buffer in buffers.ToArray())
            buffer.Dispose();
        if (staging != 0)
            MemoryManagement.cuMemFreeHost(staging);
        staging = 0;
    }

    private void Wait()
    {
        Streams.cuStreamSynchronize(context.Stream).Check();
        staged = 0;
    }

    private void Free(GpuBuffer buffer)
    {
        if (!buffers.Remove(buffer))
            return;
        context.PrepareToFree();
        MemoryManagement.cuMemFree_v2(new CUdeviceptr(buffer.Address));
    }

    private sealed class GpuBuffer(GpuMemory owner, ulong address, long length) : DeviceBuffer(length)
    {
        /// <summary>The device address, or zero once the buffer is freed.</summary>
        public ulong Address { get; private set; } = address;

        public override void Dispose()
        {
            owner.Free(this);
            Address = 0;
        }
    }
}
