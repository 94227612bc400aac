using System.Numerics.Tensors;

namespace Nsf.Signal;

/// <summary>Ways to read an <see cref="ISampleSource"/>, and views of one.</summary>
internal static class SampleSources
{
    /// <summary>A block is 64 kB, which stays in the CPU's cache and off the large object heap.</summary>
    private const int BlockSamples = 1 << 14;

    public static double Duration(this ISampleSource source) => (double)source.Length / source.SampleRate;

    /// <summary>All the samples in order. Each block is valid until the next is taken.</summary>
    public static IEnumerable<ReadOnlyMemory<float>> Blocks(this ISampleSource source, CancellationToken cancellation)
    {
        float[] buffer = new float[Math.Min(BlockSamples, source.Length)];
        for (int start = 0; start < source.Length;)
        {
            cancellation.ThrowIfCancellationRequested();
            Memory<float> block = buffer.AsMemory(0, Math.Min(buffer.Length, source.Length - start));
            source.Read(start, block.Span);
            start += block.Length;
            yield return block;
        }
    }

    /// <summary>Copies up to <paramref name="count"/> samples from <paramref name="start"/> on.</summary>
    public static Waveform Excerpt(this ISampleSource source, int start, int count)
    {
        float[] samples = new float[Math.Min(count, source.Length - start)];
        source.Read(start, samples);
        return new Waveform(samples, source.SampleRate);
    }

    /// <summary>All the samples in one array, which is not copied if there is one already.</summary>
    public static Waveform ToWaveform(this ISampleSource source) =>
        source as Waveform ?? (source as SampleStore)?.Held ?? source.Excerpt(0, source.Length);

    /// <summary>The view <c>(sample + offset) * gain</c>.</summary>
    public static ISampleSource Amplified(this ISampleSource source, float gain, float offset = 0) =>
        gain == 1 && offset == 0 ? source : source.View(source.Length, (start, samples) =>
        {
            source.Read(start, samples);
            TensorPrimitives.Add(samples, offset, samples);
            TensorPrimitives.Multiply(samples, gain, samples);
        });

    /// <summary>A view that is cut short, or padded with silence.</summary>
    public static ISampleSource WithLength(this ISampleSource source, int length) =>
        length == source.Length ? source : source.View(length, (start, samples) =>
        {
            int present = Math.Clamp(source.Length - start, 0, samples.Length);
            if (present > 0)
                source.Read(start, samples[..present]);
            samples[present..].Clear();
        });

    /// <summary>A view that several threads may read. They take turns.</summary>
    public static ISampleSource Synchronised(this ISampleSource source)
    {
        var mutex = new Lock();
        return source.View(source.Length, (start, samples) =>
        {
            lock (mutex)
                source.Read(start, samples);
        });
    }

    /// <summary>A view at the source's rate, whose samples <paramref name="compute"/> gives.</summary>
    public static ISampleSource View(this ISampleSource source, int length, Action<int, Span<float>> compute) =>
        new SampleView(source.SampleRate, length, source.IsInMemory, compute);
}
