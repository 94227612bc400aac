namespace Nsf.Signal;

/// <summary>
/// Mono audio that is read a block at a time, so that a long recording need not be in memory. It has full scale at 1,
/// and one thread uses it at a time.
/// </summary>
internal interface ISampleSource
{
    int SampleRate { get; }

    /// <summary>The number of samples.</summary>
    int Length { get; }

    /// <summary>Whether the samples come from memory. If so, work on them uses no temporary file.</summary>
    bool IsInMemory { get; }

    /// <summary>Fills <paramref name="samples"/> from sample <paramref name="start"/> on. All must exist.</summary>
    void Read(int start, Span<float> samples);
}

/// <summary>A source whose samples are computed from another's each time that they are read.</summary>
internal sealed record SampleView(int SampleRate, int Length, bool IsInMemory, Action<int, Span<float>> Compute)
    : ISampleSource
{
    public void Read(int start, Span<float> samples) => Compute(start, samples);
}
