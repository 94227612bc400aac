namespace Nsf.Engine;

/// <summary>
/// The only interface between layers and hardware. Each operation is defined by its record in <c>Operations/</c>.
/// </summary>
/// <remarks>
/// Operations run in the order of the calls, perhaps after the call returns; <see cref="Download"/> waits for them.
/// One thread calls at a time, though not always the same one. Results never vary from run to run, nor with the number
/// of threads. A back end may keep scratch space, which grows only when it meets a larger operation than before.
/// Tensors do not overlap unless the operation says that they may.
/// </remarks>
internal interface IBackend : IDisposable
{
    /// <summary>The bytes that could still be allocated.</summary>
    long FreeBytes { get; }

    /// <summary>The chunk length, in samples, that keeps this back end busy in memory-save generation.</summary>
    int ChunkSamples { get; }

    /// <summary>The same for a network in which much of a chunk's cost does not shrink with its length.</summary>
    int LongChunkSamples => ChunkSamples;

    /// <summary>A divisor of both lengths that is the same for any number of threads.</summary>
    int ChunkUnit => 1;

    /// <summary>
    /// Another back end that shares this one's buffers, and that another thread may call at the same time; null if
    /// calls must take turns.
    /// </summary>
    IBackend? Fork() => null;

    /// <summary>Allocates uninitialised floats, aligned to 256 bytes.</summary>
    /// <exception cref="DeviceMemoryException">They do not fit.</exception>
    DeviceBuffer Allocate(long length);

    /// <summary>The caller may reuse <paramref name="source"/> as soon as this returns.</summary>
    void Upload(ReadOnlySpan<float> source, Tensor target);

    void Download(Tensor source, Span<float> target);

    void Fill(Tensor target, float value);

    /// <summary>Runs this back end's kernel for the operation.</summary>
    void Run<TOperation>(in TOperation op)
        where TOperation : struct, IOperation;
}

internal static class Backends
{
    public static float[] Download(this IBackend backend, Tensor source)
    {
        float[] values = new float[source.Length];
        backend.Download(source, values);
        return values;
    }
}

/// <summary>Marks a record as an operation: the tensors and options of one call to a back end.</summary>
internal interface IOperation;
