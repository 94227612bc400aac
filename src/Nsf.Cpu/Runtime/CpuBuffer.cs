using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>Aligned native memory.</summary>
internal sealed unsafe class CpuBuffer : DeviceBuffer
{
    public CpuBuffer(long length)
        : base(length)
    {
        nuint bytes = (nuint)Math.Max(length, 1) * sizeof(float);
        Data = (float*)NativeMemory.AlignedAlloc(bytes, bytes < HugePages.Size ? 256u : HugePages.Size);
        if (bytes >= HugePages.Size)
            HugePages.Request(Data, bytes);
    }

    ~CpuBuffer() => NativeMemory.AlignedFree(Data);

    public float* Data { get; private set; }

    public override void Dispose()
    {
        NativeMemory.AlignedFree(Data);
        Data = null;
        GC.SuppressFinalize(this);
    }
}

/// <summary>Where a tensor's floats are. An absent tensor is at null.</summary>
internal static unsafe class TensorAddresses
{
    [MethodImpl(Jit.Inline)]
    public static float* Start(this in Tensor tensor) => Unsafe.As<CpuBuffer>(tensor.Buffer).Data + tensor.Offset;

    [MethodImpl(Jit.Inline)]
    public static float* Row(this in Tensor tensor, int sequence, int time) =>
        tensor.Start() + ((long)sequence * tensor.Time + time) * tensor.Channels;

    /// <summary>The first row of a range.</summary>
    [MethodImpl(Jit.Inline)]
    public static float* Row(this in Tensor tensor, RowRange range) => tensor.Row(range.Sequence, range.Start);

    /// <summary>A sequence's rows, or for an absent tensor, one stand-in row over and over.</summary>
    [MethodImpl(Jit.Inline)]
    public static Strided RowsOr(this in Tensor? tensor, int sequence, float* standIn) =>
        tensor is { } present ? new Strided(present.Row(sequence, 0), present.Channels) : new Strided(standIn, 0);

    public static float* Start(this in Tensor? tensor) => tensor.Row(0, 0);

    public static float* Row(this in Tensor? tensor, int sequence, int time) =>
        tensor is { } present ? present.Row(sequence, time) : null;
}
