using System.Runtime.InteropServices;

namespace Nsf.Engine;

/// <summary>A live range: the steps of a schedule during which a tensor holds data, both ends included.</summary>
internal readonly record struct LiveRange(int First, int Last)
{
    public bool MeetsAny(ReadOnlySpan<LiveRange> others)
    {
        foreach (LiveRange other in others)
        {
            if (First <= other.Last && other.First <= Last)
                return true;
        }
        return false;
    }
}

/// <summary>A tensor that needs memory during certain steps of a schedule.</summary>
internal sealed class Slot(int batch, int time, int channels)
{
    private readonly List<LiveRange> ranges = [];

    public int Time => time;

    public int Channels => channels;

    public long Length => (long)batch * time * channels;

    /// <summary>Its place in the arena, once planned.</summary>
    public long Offset { get; set; }

    public ReadOnlySpan<LiveRange> LiveRanges => CollectionsMarshal.AsSpan(ranges);

    /// <summary>
    /// Starts a new live range at a step that overwrites the tensor. Others may use its memory between two ranges.
    /// </summary>
    public void Begin(int step) => ranges.Add(new LiveRange(step, step));

    /// <summary>Extends the current live range to a step that needs the tensor. Call it in order of step.</summary>
    public void Use(int step)
    {
        if (ranges.Count == 0)
            Begin(step);
        ranges[^1] = ranges[^1] with { Last = Math.Max(ranges[^1].Last, step) };
    }

    public Tensor In(DeviceBuffer arena) => new(arena, Offset, batch, time, channels);
}

/// <summary>Places tensors in one arena, so that those which are never needed together share memory.</summary>
internal static class MemoryPlan
{
    /// <summary>256 bytes, as the back ends align their buffers.</summary>
    private const int Alignment = 64;

    /// <summary>Gives each slot, largest first, the lowest offset that is free for all its life.</summary>
    /// <returns>The floats that the arena needs.</returns>
    public static long Place(IEnumerable<Slot> slots)
    {
        // The claims are sorted by offset. Each slot scans most of them, so they are structs, contiguous in memory.
        List<Claim> claims = [];
        long length = 0;
        foreach (Slot slot in slots.OrderByDescending(slot => slot.Length))
        {
            long size = (slot.Length + Alignment - 1) & -Alignment;
            (slot.Offset, int index) = FindGap(CollectionsMarshal.AsSpan(claims), size, slot.LiveRanges);
            foreach (LiveRange range in slot.LiveRanges)
                claims.Insert(index, new Claim(slot.Offset, slot.Offset + size, range));
            length = Math.Max(length, slot.Offset + size);
        }
        return length;
    }

    /// <returns>
    /// The lowest offset that is free during all the live ranges, and the index at which to insert its claim.
    /// </returns>
    private static (long Offset, int Index) FindGap(
        ReadOnlySpan<Claim> claims, long size, ReadOnlySpan<LiveRange> ranges)
    {
        long offset = 0;
        int index = 0;
        for (; index < claims.Length && claims[index].Offset < offset + size; index++)
        {
            if (claims[index].End > offset && claims[index].LiveRange.MeetsAny(ranges))
                offset = claims[index].End;
        }
        while (index > 0 && claims[index - 1].Offset > offset)
            index--;
        return (offset, index);
    }

    /// <summary>The part of the arena that a slot occupies during one of its live ranges.</summary>
    private readonly record struct Claim(long Offset, long End, LiveRange LiveRange);
}
