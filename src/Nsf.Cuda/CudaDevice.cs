using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using Nsf.Cuda;
using Nsf.Engine;

namespace Nsf;

/// <summary>One NVIDIA GPU. It needs the driver, the NVRTC of CUDA 11.2 to 13, and for any DFT, cuFFT.</summary>
/// <remarks>
/// On the first use of each combination of GPU, driver and release of nsf, the kernels are compiled and checked against
/// the CPU, which takes some seconds. If the results disagree, the call that was to use the GPU throws
/// <see cref="DeviceException"/>.
/// </remarks>
public sealed class CudaDevice : Device
{
    private readonly Gpu gpu;

    /// <summary>Finds a GPU and the libraries for it.</summary>
    /// <param name="index">The GPU's place in the driver's list.</param>
    /// <exception cref="DeviceException">The GPU is missing or unusable.</exception>
    public CudaDevice(int index = 0)
        : this(Gpu.Find(index, new LibrarySearch(), out string problem) ?? throw new DeviceException(problem))
    {
    }

    internal CudaDevice(Gpu gpu) => this.gpu = gpu;

    /// <inheritdoc/>
    public override string Name => gpu.Card.Name;

    /// <inheritdoc/>
    public override string Description => string.Create(
        CultureInfo.InvariantCulture, $"{gpu.Card.Model}, sm_{gpu.Card.Architecture}, {gpu.Card.Bytes / 1e9:F1} GB");

    /// <summary>Finds the first GPU. Where there is no driver, this takes a few milliseconds.</summary>
    /// <param name="device">The GPU, if there is one to use.</param>
    /// <param name="reason">Otherwise the cause and the remedy, in one line.</param>
    /// <returns>Whether a usable GPU was found.</returns>
    public static bool TryFind([NotNullWhen(true)] out CudaDevice? device, [NotNullWhen(false)] out string? reason)
    {
        Gpu? found = Gpu.Find(0, new LibrarySearch(), out string problem);
        (device, reason) = found is null ? (null, problem) : (new CudaDevice(found), (string?)null);
        return found is not null;
    }

    internal override IBackend Open(Device trusted)
    {
        KernelCheck.Require(gpu, trusted);
        return gpu.Open(beforeDfts: () => KernelCheck.Require(gpu, trusted, dfts: true));
    }
}
