using Nsf.Cuda;
using Nsf.Engine;

namespace Nsf.Tests;

/// <summary>One launch of a kernel, or with no kernel, one call of cuFFT.</summary>
/// <param name="Kernel">What ran.</param>
/// <param name="ArgumentBytes">Of the struct that the host filled, without its closing padding.</param>
/// <param name="TensorBytes">Of all the tensors that it was given.</param>
internal sealed record TracedLaunch(Kernel Kernel, int ArgumentBytes, long TensorBytes);

/// <summary>A queue that runs nothing and notes what it was asked to, so any model can be traced whole.</summary>
internal sealed class LaunchTrace : IGpuQueue
{
    /// <summary>Has every specialisation of every kernel.</summary>
    public static LaunchTrace OfShortCheck { get; } = Of(CaseTable.ShortForm);

    public List<TracedLaunch> Launches { get; } = [];

    public IEnumerable<Kernel> Kernels => Launches.Select(launch => launch.Kernel).OfType<Kernel>().Distinct();

    public long FreeBytes => 1L << 40;

    public static LaunchTrace Of(Action<IBackend> work)
    {
        var trace = new LaunchTrace();
        using var backend = new CudaBackend(trace);
        work(backend);
        return trace;
    }

    public static LaunchTrace Of(IEnumerable<OperationCase> cases) => Of(backend =>
    {
        foreach (OperationCase operationCase in cases)
            Workbench.Run(operationCase, backend);
    });

    public DeviceBuffer Allocate(long length) => new NoBuffer(length);

    public void Upload(ReadOnlySpan<float> source, Tensor target)
    {
    }

    public void Download(Tensor source, Span<float> target) => target.Clear();

    public void Launch(Kernel kernel, Grid grid, ReadOnlySpan<Argument> arguments)
    {
        Argument[] fields = [.. arguments];
        Launches.Add(new TracedLaunch(
            kernel,
            fields.Aggregate(0, (end, field) => field.StartAfter(end) + field.Size),
            fields.Sum(field => field.Tensor?.Length ?? 0) * sizeof(float)));
    }

    public void Transform(Dft dft, Tensor input, Tensor output) =>
        Launches.Add(new TracedLaunch(null, 0, (input.Length + output.Length) * sizeof(float)));

    public void Dispose()
    {
    }

    private sealed class NoBuffer(long length) : DeviceBuffer(length)
    {
        public override void Dispose()
        {
        }
    }
}
