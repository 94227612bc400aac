namespace Nsf.Engine;

/// <summary>Float32 storage on one back end. Only that back end sees inside it.</summary>
internal abstract class DeviceBuffer(long length) : IDisposable
{
    /// <summary>The number of floats.</summary>
    public long Length { get; } = length;

    /// <summary>
    /// Whether only uploads change the buffer, so that a back end may cache packed copies of it between operations.
    /// </summary>
    public bool IsFrozen { get; set; }

    public abstract void Dispose();
}

/// <summary>A dense, time-major view <c>[batch, time, channels]</c> of a buffer, starting at any float.</summary>
internal readonly record struct Tensor(DeviceBuffer Buffer, long Offset, int Batch, int Time, int Channels)
{
    /// <summary>The number of rows (time steps) in all sequences together.</summary>
    public long Rows => (long)Batch * Time;

    public long Length => Rows * Channels;

    /// <summary>The whole buffer as one row.</summary>
    public static Tensor Flat(DeviceBuffer buffer) => new(buffer, 0, 1, 1, checked((int)buffer.Length));

    /// <summary>Reshapes to another number of channels, which must divide the floats of a sequence.</summary>
    public Tensor WithChannels(int channels) =>
        this with { Time = checked((int)((long)Time * Channels / channels)), Channels = channels };

    /// <summary>Takes each of so many equal parts of a sequence for a sequence.</summary>
    public Tensor Split(int parts) => this with { Batch = Batch * parts, Time = Time / parts };

    /// <summary>A range of time. The tensor must be a single sequence, since only then is the range dense.</summary>
    public Tensor Slice(int start, int count)
    {
        if (start == 0 && count == Time)
            return this;
        if (Batch != 1 || start < 0 || count < 0 || start + count > Time)
            throw new ArgumentOutOfRangeException(nameof(start), $"No rows {start}+{count} in [{Batch}, {Time}, _].");
        return this with { Offset = Offset + (long)start * Channels, Time = count };
    }

    /// <summary>The sequences from one on, up to a number of them.</summary>
    public Tensor Sequences(int first, int most) =>
        this with { Offset = Offset + (long)first * Time * Channels, Batch = Math.Min(most, Batch - first) };

    public Tensor Including(Halo halo) =>
        this with { Offset = Offset - (long)halo.Before * Channels, Time = halo.Before + Time + halo.After };
}

/// <summary>
/// The rows on each side of a stretch of a sequence that a computation on it also reads. An operation with a halo has
/// one sequence, whose further rows lie in the buffer round its input tensor.
/// </summary>
internal readonly record struct Halo(int Before, int After);
