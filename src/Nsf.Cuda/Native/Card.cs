using System.Globalization;
using System.Text;
using ManagedCuda.BasicTypes;
using static ManagedCuda.DriverAPINativeMethods.DeviceManagement;

namespace Nsf.Cuda;

/// <summary>One GPU's properties, as the driver reports them.</summary>
/// <param name="Index">The N of <c>cuda:N</c>.</param>
/// <param name="Handle">The driver's handle for the GPU.</param>
/// <param name="Model">Such as "Tesla P100-PCIE-16GB".</param>
/// <param name="Architecture">The compute capability without its point: 86 is sm_86.</param>
/// <param name="Bytes">The GPU's total memory.</param>
internal sealed record Card(int Index, CUdevice Handle, string Model, int Architecture, long Bytes)
{
    private const string Prefix = "cuda:";

    public string Name => string.Create(CultureInfo.InvariantCulture, $"{Prefix}{Index}");

    /// <summary>The N of a name <c>cuda:N</c>, or null for any other name.</summary>
    public static int? IndexIn(string name) =>
        name.StartsWith(Prefix, StringComparison.Ordinal)
        && int.TryParse(name[Prefix.Length..], NumberStyles.None, CultureInfo.InvariantCulture, out int index)
            ? index
            : null;

    public static Card At(int index)
    {
        var handle = new CUdevice();
        cuDeviceGet(ref handle, index).Check();
        byte[] model = new byte[256];
        cuDeviceGetName(model, model.Length, handle).Check();
        int major = 0, minor = 0;
        cuDeviceGetAttribute(ref major, CUDeviceAttribute.ComputeCapabilityMajor, handle).Check();
        cuDeviceGetAttribute(ref minor, CUDeviceAttribute.ComputeCapabilityMinor, handle).Check();
        SizeT bytes = 0;
        cuDeviceTotalMem_v2(ref bytes, handle).Check();
        return new Card(index, handle, Encoding.UTF8.GetString(model).Split('\0')[0], 10 * major + minor, bytes);
    }
}
