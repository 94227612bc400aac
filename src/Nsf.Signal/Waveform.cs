namespace Nsf.Signal;

/// <summary>Mono audio in one array, with full scale at 1.</summary>
internal sealed record Waveform(float[] Samples, int SampleRate) : ISampleSource
{
    public double Seconds => (double)Samples.Length / SampleRate;

    public int Length => Samples.Length;

    public bool IsInMemory => true;

    public void Read(int start, Span<float> samples) => Samples.AsSpan(start, samples.Length).CopyTo(samples);
}
