using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>One sequence as a convolution sees it: its rows, its history before them, and zeros elsewhere.</summary>
internal readonly unsafe struct SequenceRows
{
    private readonly float* rows, ring, zeros;
    private readonly int first, count, channels, ringLength, ringStart;

    /// <param name="input">Holds the sequence.</param>
    /// <param name="sequence">The sequence's index in the batch.</param>
    /// <param name="history">Its past, if it has one.</param>
    /// <param name="zeros">A row of zeros.</param>
    /// <param name="halo">The rows round the tensor that belong to the sequence too.</param>
    public SequenceRows(in Tensor input, int sequence, in History? history, float* zeros, Halo halo = default)
    {
        rows = input.Row(sequence, 0);
        this.zeros = zeros;
        (first, count, channels) = (-halo.Before, halo.Before + input.Time + halo.After, input.Channels);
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
            if ((uint)(t - first) < (uint)count)
                return rows + (nint)t * channels;
            if (t >= 0 || t < -ringLength)
                return zeros;
            int slot = ringStart + t;
            return ring + (nint)(slot < 0 ? slot + ringLength : slot) * channels;
        }
    }

    /// <summary>Whether these rows all lie in the sequence itself, and so follow one another in memory.</summary>
    [MethodImpl(Jit.Inline)]
    public bool AreOwn(int start, int length) => start >= first && start + length <= first + count;

    /// <summary>How many rows from one on lie in the sequence itself.</summary>
    [MethodImpl(Jit.Inline)]
    public int OwnFrom(int start) => start >= first ? Math.Max(first + count - start, 0) : 0;

    /// <summary>Copies consecutive rows through a leaky ReLU. A slope of 1 makes it a plain copy.</summary>
    [MethodImpl(Jit.Optimize)]
    public void Rectify<T>(int start, int count, float slope, float* target)
        where T : unmanaged, IFloats<T>
    {
        (int runs, int length) = AreOwn(start, count) ? (1, count * channels) : (count, channels);
        T leak = slope;
        for (int i = 0; i < runs; i++, target += length)
        {
            float* source = this[start + i];
            for (int c = 0; c < length; c += T.Width)
                Functions.Rectified(T.Load(source + c, length - c), leak).Store(target + c, length - c);
        }
    }
}
