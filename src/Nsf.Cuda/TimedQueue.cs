using ManagedCuda.BasicTypes;
using Nsf.Engine;
using static ManagedCuda.DriverAPINativeMethods.Events;

namespace Nsf.Cuda;

/// <summary>A queue that times each launch between two CUDA events, and so waits for each.</summary>
internal sealed class TimedQueue : IGpuQueue
{
    private readonly GpuQueue queue;
    private readonly CUevent start, end;

    public TimedQueue(Gpu gpu)
    {
        queue = new GpuQueue(gpu);
        cuEventCreate(ref start, CUEventFlags.Default).Check();
        cuEventCreate(ref end, CUEventFlags.Default).Check();
    }

    /// <summary>By the name of the kernel, or of cuFFT. A kernel's first launch includes its loading.</summary>
    public Dictionary<string, (int Launches, double Milliseconds)> Totals { get; } = [];

    public long FreeBytes => queue.FreeBytes;

    public bool HasTensorCores => queue.HasTensorCores;

    public DeviceBuffer Allocate(long length) => queue.Allocate(length);

    public void Upload(ReadOnlySpan<float> source, Tensor target) => queue.Upload(source, target);

    public void UploadFields(ReadOnlySpan<Argument> fields, Tensor target) => queue.UploadFields(fields, target);

    public void Download(Tensor source, Span<float> target) => queue.Download(source, target);

    public void Launch(Kernel kernel, Grid grid, ReadOnlySpan<Argument> arguments)
    {
        Record(start);
        queue.Launch(kernel, grid, arguments);
        Add(kernel.ToString());
    }

    public void Transform(Dft dft, Tensor input, Tensor output)
    {
        Record(start);
        queue.Transform(dft, input, output);
        Add("cuFFT");
    }

    public void Dispose()
    {
        queue.Context.PrepareToFree();
        cuEventDestroy_v2(start);
        cuEventDestroy_v2(end);
        queue.Dispose();
    }

    private void Record(CUevent moment)
    {
        queue.Context.Enter();
        cuEventRecord(moment, queue.Context.Stream).Check();
    }

    private void Add(string name)
    {
        Record(end);
        cuEventSynchronize(end).Check();
        float elapsed = 0;
        cuEventElapsedTime(ref elapsed, start, end).Check();
        (int launches, double milliseconds) = Totals.GetValueOrDefault(name);
        Totals[name] = (launches + 1, milliseconds + elapsed);
    }
}
