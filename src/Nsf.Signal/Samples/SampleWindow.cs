namespace Nsf.Signal;

/// <summary>Short excerpts of a source, which is read a block at a time and is mirrored beyond its ends.</summary>
internal sealed class SampleWindow(ISampleSource source)
{
    private const int BlockSamples = 1 << 15, LookBack = 1 << 12;

    private float[] held = [];
    private long heldStart;

    /// <summary>It is valid until the next call. Excerpts in rising order are the cheapest.</summary>
    public ReadOnlySpan<float> At(long start, int count)
    {
        if (start < heldStart || start + count > heldStart + held.Length)
            Hold(start - LookBack, count + LookBack + BlockSamples);
        return held.AsSpan((int)(start - heldStart), count);
    }

    /// <summary>The sample that stands at a place in a mirrored signal. The end samples are not repeated.</summary>
    public static int Mirror(long place, int length)
    {
        long period = Math.Max(1, 2L * (length - 1)), folded = Math.Abs(place) % period;
        return (int)Math.Min(folded, period - folded);
    }

    private void Hold(long start, int count)
    {
        heldStart = start;
        if (held.Length < count)
            held = new float[count];
        if (start >= 0 && start + held.Length <= source.Length)
        {
            source.Read((int)start, held);
            return;
        }
        int[] places = [.. Enumerable.Range(0, held.Length).Select(n => Mirror(start + n, source.Length))];
        int first = places.Min();
        float[] present = source.Excerpt(first, places.Max() + 1 - first).Samples;
        for (int n = 0; n < held.Length; n++)
            held[n] = present[places[n] - first];
    }
}
