namespace Nsf.Native;

/// <summary><c>nsf_buffer</c>.</summary>
internal unsafe struct CBuffer
{
    public float* Values;
    public nuint Capacity, Count;

    /// <summary>
    /// Checks, before any work, that each buffer has room for so many floats. If one has not, all are told their needs.
    /// </summary>
    public static void Require(params ReadOnlySpan<Need> needs)
    {
        string? shortage = null;
        foreach (Need need in needs)
        {
            CBuffer* buffer = Pointers.NotNull(need.Buffer, "nsf_buffer");
            if (buffer->Capacity > 0)
                Pointers.NotNull(buffer->Values, "nsf_buffer.values");
            if (need.Floats > Array.MaxLength)
                throw new ArgumentException("The result would be too long to hold. Split the input into parts.");
            if (buffer->Capacity < (nuint)need.Floats)
                shortage ??= $"A buffer has room for {buffer->Capacity} floats, and needs it for {need.Floats}.";
        }
        foreach (Need need in needs)
            need.Buffer->Count = shortage is null ? 0 : (nuint)need.Floats;
        if (shortage is not null)
            throw new BufferTooSmallException(shortage);
    }

    public void Write(ReadOnlySpan<float> result)
    {
        result.CopyTo(new Span<float>(Values, (int)Math.Min(Capacity, int.MaxValue)));
        Count = (nuint)result.Length;
    }

    public readonly struct Need(CBuffer* buffer, long floats)
    {
        public CBuffer* Buffer => buffer;

        public long Floats => floats;
    }
}

internal sealed class BufferTooSmallException(string message) : Exception(message);
