using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>One launch of a kernel, or with no kernel, one call of cuFFT.</summary>
/// <param name="Kernel">The kernel, or null for cuFFT.</param>
/// <param name="ArgumentBytes">The size of the kernel's argument struct, without its trailing padding.</param>
/// <param name="TensorBytes">
/// The total size of the tensors that the launch was given, directly or in a <see cref="StructArray"/>.
/// </param>
internal sealed record TracedLaunch(Kernel? Kernel, int ArgumentBytes, long TensorBytes);

/// <summary>A queue that records launches and runs nothing, which shows the kernels that some work needs.</summary>
internal sealed class LaunchTrace(bool hasTensorCores) : IGpuQueue
{
    private long tableBytes;

    public List<TracedLaunch> Launches { get; } = [];

    public IEnumerable<Kernel> Kernels => Launches.Select(launch => launch.Kernel).OfType<Kernel>().Distinct();

    public IEnumerable<KernelModule> Modules => Kernels.Select(kernel => kernel.Module).Distinct();

    public bool TakesDfts => Launches.Exists(launch => launch.Kernel is null);

    public bool HasTensorCores => hasTensorCores;

    public long FreeBytes => 16L << 30;

    public static LaunchTrace Of(Action<IBackend> work, bool hasTensorCores = true)
    {
        var trace = new LaunchTrace(hasTensorCores);
        using var backend = new CudaBackend(trace, "a trace");
        work(backend);
        return trace;
    }

    public static LaunchTrace Of(IEnumerable<OperationCase> cases, bool hasTensorCores = true) => Of(
        backend =>
        {
            foreach (OperationCase operationCase in cases)
                Workbench.Run(operationCase, backend);
        },
        hasTensorCores);

    public DeviceBuffer Allocate(long length) => new NoBuffer(length);

    public void Upload(ReadOnlySpan<float> source, Tensor target)
    {
    }

    public void UploadFields(ReadOnlySpan<Argument> fields, Tensor target) => tableBytes = BytesOf([.. fields]);

    public void Download(Tensor source, Span<float> target) => target.Clear();

    public void Launch(Kernel kernel, Grid grid, ReadOnlySpan<Argument> arguments)
    {
        Argument[] fields = [.. arguments];
        int argumentBytes = fields.Aggregate(0, (end, field) => field.StartAfter(end) + field.Size);
        Launches.Add(new TracedLaunch(kernel, argumentBytes, BytesOf(fields) + tableBytes));
        tableBytes = 0;
    }

    public void Transform(Dft dft, Tensor input, Tensor output) =>
        Launches.Add(new TracedLaunch(null, 0, (input.Length + output.Length) * sizeof(float)));

    public void Dispose()
    {
    }

    private static long BytesOf(Argument[] fields) => fields.Sum(field => field.Tensor?.Length ?? 0) * sizeof(float);

    private sealed class NoBuffer(long length) : DeviceBuffer(length)
    {
        public override void Dispose()
        {
        }
    }
}
