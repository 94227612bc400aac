using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>Aligned native memory.</summary>
internal sealed unsafe class CpuBuffer : DeviceBuffer
{
    private readonly Lock adding = new();

    // A new copy replaces the whole dictionary, so that finding one takes no lock.
    private volatile Dictionary<PackingKey, PackedCopy> packedCopies = [];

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

    /// <summary>Finds or allocates the packed copy of a tensor in a frozen buffer. Any worker may call this.</summary>
    public PackedCopy PackedCopyOf(in Tensor tensor, PackedForm form, long length)
    {
        var key = new PackingKey(tensor.Offset, tensor.Batch, tensor.Time, tensor.Channels, form);
        if (packedCopies.TryGetValue(key, out PackedCopy? copy))
            return copy;
        lock (adding)
        {
            if (!packedCopies.ContainsKey(key))
                packedCopies = new(packedCopies) { [key] = new PackedCopy(new CpuBuffer(length)) };
            return packedCopies[key];
        }
    }

    /// <summary>Frees the packed copies, which an upload makes stale.</summary>
    public void FreePackedCopies()
    {
        foreach (PackedCopy form in packedCopies.Values)
            form.Buffer.Dispose();
        packedCopies.Clear();
    }

    public override void Dispose()
    {
        FreePackedCopies();
        NativeMemory.AlignedFree(Data);
        Data = null;
        GC.SuppressFinalize(this);
    }

    private readonly record struct PackingKey(long Offset, int Batch, int Time, int Channels, PackedForm Form)
    {
        public override int GetHashCode() => (int)Offset;
    }

    public sealed class PackedCopy(CpuBuffer buffer)
    {
        private volatile bool isWritten;

        public CpuBuffer Buffer => buffer;

        public bool IsWritten
        {
            get => isWritten;
            set => isWritten = value;
        }
    }
}

/// <summary>Pointers to a tensor's floats. An absent tensor gives a null pointer.</summary>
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
