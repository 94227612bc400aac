using Nsf.Cuda;

namespace Nsf.Native;

/// <summary><c>nsf_device</c>.</summary>
internal unsafe struct CDevice
{
    public nuint Size;
    public byte* Name;
    public long Threads;

    public static Device Read(CDevice* pointer)
    {
        if (pointer is null)
            return new CpuDevice();
        CDevice given = Pointers.Sized(pointer, "nsf_device");
        if (given.Threads is < 0 or > CpuDevice.MostThreads)
        {
            throw new ArgumentException(
                $"threads is {given.Threads}. It must be from 1 to {CpuDevice.MostThreads}, or 0 for all cores.");
        }
        return Pointers.Text(given.Name) switch
        {
            "cpu" => new CpuDevice((int)given.Threads),
            "cuda" => new CudaDevice(),
            { } name when Card.IndexIn(name) is int index => new CudaDevice(index),
            var name => throw new ArgumentException($"The device is '{name}', but must be cpu, cuda or cuda:N."),
        };
    }
}
