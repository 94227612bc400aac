using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>
/// An array of structs in GPU memory, for a kernel that takes more layers than its arguments could hold.
/// </summary>
internal sealed class StructArray(IGpuQueue queue)
{
    private readonly Scratch room = new(queue);
    private readonly List<Argument> fields = [];

    /// <summary>Adds a struct, which begins with a pointer and fills whole 8-byte words.</summary>
    public void Add(params ReadOnlySpan<Argument> row) => fields.AddRange(row);

    /// <summary>Sends the structs that were added since the last upload.</summary>
    public Tensor Upload()
    {
        Tensor table = room.Take(1, 1, fields.Sum(field => field.Size) / sizeof(float));
        queue.UploadFields([.. fields], table);
        fields.Clear();
        return table;
    }
}
