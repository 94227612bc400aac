using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>One sequence as a convolution sees it: its rows, its history before them, and zeros elsewhere.</summary>
internal readonly unsafe struct SequenceRows
{
    private readonly float* rows, ring, zeros;
    private readonly int time, channels, ringLength, ringStart;

    /// <param name="input">Holds the sequence.</param>
    /// <param name="sequence">Which one.</param>
    /// <param name="history">Its past, if it has one.</param>
    /// <param name="zeros">A row of zeros.</param>
    public SequenceRows(in Tensor input, int sequence, in History? history, float* zeros)
    {
        rows = input.Row(sequence, 0);
        this.zeros = zeros;
        (time, channels) = (input.Time, input.Channels);
        if (history is { Ring.Time: > 0 } past)
        {
            ring = past.Ring.Start();
            ringLength = past.Ring.Time;
            ringStart = (int)(past.Position % ringLength);
        }
    }

    public float* this[int t]
    {
        [MethodImpl(Jit.Inline)]
        get
        {
            if ((uint)t < (uint)time)
                return rows + (nint)t * channels;
            if (t >= 0 || t < -ringLength)
                return zeros;
            int slot = ringStart + t;
            return ring + (nint)(slot < 0 ? slot + ringLength : slot) * channels;
        }
    }

    /// <summary>Consecutive rows: in place if they are all the sequence's own, or else copied to a spare.</summary>
    public float* Run(int start, int count, float* spare)
    {
        if (count == 1 || (start >= 0 && start + count <= time))
            return this[start];
        for (int i = 0; i < count; i++)
            new Span<float>(this[start + i], channels).CopyTo(new Span<float>(spare + (nint)i * channels, channels));
        return spare;
    }
}
