using System.Runtime.InteropServices;

namespace Nsf.Cuda;

/// <summary>The values of <c>cufftType</c> that are used.</summary>
internal enum DftKind
{
    RealToComplex = 0x2a,
    ComplexToReal = 0x2c,
}

/// <summary>A batch of dense, unnormalised, out-of-place DFTs. The complex side has <c>Size / 2 + 1</c> bins.</summary>
internal readonly record struct Dft(DftKind Kind, int Size, int Batch)
{
    /// <summary>
    /// Rounds a number of frames up to a batch size. A cuFFT plan serves one batch size, so keeping only four leading
    /// bits lets sequences of many lengths share a few plans, for at most an eighth more work.
    /// </summary>
    public static int CapacityFor(int frames)
    {
        const int LeadingBits = 4;
        int step = 1 << Math.Max(int.Log2(frames) + 1 - LeadingBits, 0);
        return (int)Grid.Cover(frames, step) * step;
    }
}

/// <summary>One cuFFT library, as cufft.h declares it. Every call needs the device's context to be current.</summary>
internal sealed unsafe class Cufft(nint library)
{
    private readonly nint create = NativeLibrary.GetExport(library, "cufftCreate");
    private readonly nint setAutoAllocation = NativeLibrary.GetExport(library, "cufftSetAutoAllocation");
    private readonly nint makePlanMany = NativeLibrary.GetExport(library, "cufftMakePlanMany");
    private readonly nint setStream = NativeLibrary.GetExport(library, "cufftSetStream");
    private readonly nint setWorkArea = NativeLibrary.GetExport(library, "cufftSetWorkArea");
    private readonly nint execR2C = NativeLibrary.GetExport(library, "cufftExecR2C");
    private readonly nint execC2R = NativeLibrary.GetExport(library, "cufftExecC2R");
    private readonly nint destroy = NativeLibrary.GetExport(library, "cufftDestroy");

    /// <summary>cuFFT's version, whose major number is one lower than that of its CUDA release.</summary>
    public Version Version { get; } = VersionOf(library);

    /// <summary>The major number of its CUDA release.</summary>
    public int Release => Version.Major + 1;

    /// <summary>A plan that owns no work area, so that all plans can share one.</summary>
    public Plan MakePlan(Dft dft, nint stream)
    {
        int handle, size = dft.Size, bins = size / 2 + 1;
        nuint workBytes;
        Check(((delegate* unmanaged<int*, int>)create)(&handle));
        try
        {
            Check(((delegate* unmanaged<int, int, int>)setAutoAllocation)(handle, 0));
            (int from, int to) = dft.Kind == DftKind.RealToComplex ? (size, bins) : (bins, size);
            var make = (delegate* unmanaged<int, int, int*, int*, int, int, int*, int, int, DftKind, int, nuint*, int>)
                makePlanMany;
            Check(make(handle, 1, &size, null, 1, from, null, 1, to, dft.Kind, dft.Batch, &workBytes));
            Check(((delegate* unmanaged<int, nint, int>)setStream)(handle, stream));
            return new Plan(handle, dft.Kind, (long)workBytes);
        }
        catch (DeviceException)
        {
            Destroy(handle);
            throw;
        }
    }

    /// <summary>A complex-to-real transform may destroy its input.</summary>
    public void Execute(Plan plan, ulong input, ulong output, ulong workArea)
    {
        Check(((delegate* unmanaged<int, ulong, int>)setWorkArea)(plan.Handle, workArea));
        nint execute = plan.Kind == DftKind.RealToComplex ? execR2C : execC2R;
        Check(((delegate* unmanaged<int, ulong, ulong, int>)execute)(plan.Handle, input, output));
    }

    public void Destroy(int handle) => ((delegate* unmanaged<int, int>)destroy)(handle);

    private static Version VersionOf(nint library)
    {
        int version = 0;
        ((delegate* unmanaged<int*, int>)NativeLibrary.GetExport(library, "cufftGetVersion"))(&version);
        return new Version(version / 1000, version % 1000 / 100);
    }

    private static void Check(int status)
    {
        const int AllocationFailed = 2;
        if (status == AllocationFailed)
            throw new DeviceException("cuFFT ran out of GPU memory. Use memory-save mode or a smaller batch.");
        if (status != 0)
            throw new DeviceException($"cuFFT failed with error {status}. Run `nsf devices --check`, or use the CPU.");
    }

    internal readonly record struct Plan(int Handle, DftKind Kind, long WorkBytes);
}
