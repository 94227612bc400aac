using Nsf.Cuda;

namespace Nsf.Cli;

/// <summary>The needs of the work for which a device is being chosen.</summary>
/// <param name="TakesDfts">Whether a GPU would need cuFFT.</param>
/// <param name="MultiplyAdds">Roughly how much arithmetic there is.</param>
internal readonly record struct DeviceNeeds(bool TakesDfts, double MultiplyAdds = double.PositiveInfinity);

/// <summary>Turns <c>--device</c> into a device.</summary>
/// <param name="name">The option's value, which <see cref="FaultIn"/> has accepted.</param>
/// <param name="threads">The number of CPU threads, where 0 stands for all cores.</param>
/// <param name="note">Is told of a choice that the user did not make.</param>
/// <param name="localRank">This process's index among the machine's MPI ranks, which take its GPUs in turn.</param>
internal sealed class DeviceChoice(string name, int threads, Action<string> note, int localRank = 0)
{
    public const string Auto = "auto";

    /// <summary>The multiply-adds that a core does in a second, roughly.</summary>
    private const double CoreSpeed = 30e9;

    /// <summary>The seconds that it takes to open a GPU, and to compile and check its kernels the first time.</summary>
    private const double OpeningSeconds = 1, FirstUseSeconds = 20;

    private readonly CpuDevice cpu = new(threads);

    /// <summary>
    /// Whether the device is <c>auto</c>, and so cannot be chosen until the size of the job is known.
    /// </summary>
    public bool IsAuto => name == Auto;

    private int OwnGpu =>
        localRank > 0 && Driver.Start(new LibrarySearch()) is null ? localRank % Math.Max(1, Driver.DeviceCount) : 0;

    /// <summary>The error message for a bad value of <c>--device</c>, or null for auto, cpu, cuda or cuda:N.</summary>
    public static string? FaultIn(string name) =>
        name is Auto or "cpu" or "cuda" || Card.IndexIn(name) is not null
            ? null
            : $"--device is '{name}', but must be auto, cpu, cuda or cuda:N.";

    public Device For(DeviceNeeds job) => name switch
    {
        Auto => (Device?)GpuIfWorthwhile(job) ?? Cpu(),
        "cpu" => Cpu(),
        _ => Gpu.Find(Card.IndexIn(name) ?? OwnGpu, new LibrarySearch(), out string problem) is { } gpu
            ? OpenAndCheck(gpu, job)
            : throw new DeviceException(problem),
    };

    private CpuDevice Cpu()
    {
        if (threads > Environment.ProcessorCount)
            note($"{threads} threads on {Environment.ProcessorCount} cores will be slower than one a core.");
        return cpu;
    }

    private CudaDevice? GpuIfWorthwhile(DeviceNeeds job)
    {
        double cpuSeconds = job.MultiplyAdds / (CoreSpeed * cpu.Threads);
        if (cpuSeconds < OpeningSeconds)
            return null;
        if (Gpu.Find(OwnGpu, new LibrarySearch(), out string problem) is { } gpu)
        {
            try
            {
                if (cpuSeconds >= FirstUseSeconds || KernelCheck.HasPassed(gpu))
                    return OpenAndCheck(gpu, job);
                problem = $"It will be done before the kernels for {gpu.Card.Name} could be compiled.";
            }
            catch (DeviceException error)
            {
                problem = error.Message;
            }
        }
        note($"Using the CPU. {problem}");
        return null;
    }

    // Opening the GPU now shows whether it is busy or computes wrongly, while the CPU can still be chosen instead.
    private CudaDevice OpenAndCheck(Gpu gpu, DeviceNeeds job)
    {
        var device = new CudaDevice(gpu);
        if (!KernelCheck.HasPassed(gpu))
            note($"Compiling and checking the kernels for {device}. This is done once.");
        device.Open(cpu).Dispose();
        if (job.TakesDfts)
            KernelCheck.Require(gpu, cpu, dfts: true);
        return device;
    }
}
