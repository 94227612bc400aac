using System.Runtime.InteropServices;
using NAudio.Wave;

namespace Nsf.Signal;

/// <summary>Audio to and from NAudio's <see cref="ISampleProvider"/>.</summary>
internal static class SampleProviders
{
    private const string Name = "The sample provider";
    private const int BlockFrames = 4096;

    /// <summary>A mono provider that takes each chunk only when its reader needs it. Chunks may be empty.</summary>
    public static ISampleProvider From(IEnumerable<float[]> chunks, int sampleRate) =>
        new ChunkProvider(chunks.GetEnumerator(), WaveFormat.CreateIeeeFloatWaveFormat(sampleRate, channels: 1));

    /// <summary>All of a provider's samples, checked and mixed down as a file's are.</summary>
    public static Waveform ReadToEnd(ISampleProvider source)
    {
        (int rate, int channels) = (source.WaveFormat.SampleRate, source.WaveFormat.Channels);
        using var bytes = new MemoryStream();
        float[] block = new float[BlockFrames * channels];
        for (int count; (count = source.Read(block)) > 0;)
        {
            if (bytes.Length + count * sizeof(float) > AudioFile.LargestBytes)
                throw new InvalidDataException($"{Name} holds more than 2 GiB of audio. Split it into shorter parts.");
            bytes.Write(MemoryMarshal.AsBytes(block.AsSpan(0, count)));
        }
        using WavReader reader = OpenFloats(bytes, rate, channels, Name);
        return reader.ToWaveform();
    }

    /// <summary>Reads a copy of interleaved samples as if it were a file.</summary>
    public static WavReader OpenFloats(ReadOnlySpan<float> samples, int rate, int channels) =>
        samples.Length <= AudioFile.LargestBytes / sizeof(float)
            ? OpenFloats(new MemoryStream(MemoryMarshal.AsBytes(samples).ToArray()), rate, channels, "The audio")
            : throw new InvalidDataException("The audio is over 2 GiB. Give it as a file, or in parts.");

    /// <summary>The reader owns the stream.</summary>
    private static WavReader OpenFloats(Stream bytes, int rate, int channels, string name)
    {
        WavHeader header =
            WavHeader.Describe(WaveFormat.CreateIeeeFloatWaveFormat(rate, channels), false, (0, bytes.Length))
            ?? throw new InvalidDataException($"{name} has {channels} channels at {rate} Hz, past the limits.");
        return new WavReader(bytes, header, name);
    }

    private sealed class ChunkProvider(IEnumerator<float[]> chunks, WaveFormat format) : ISampleProvider
    {
        private ReadOnlyMemory<float> unread;

        public WaveFormat WaveFormat => format;

        /// <summary>Fills the buffer until the end, since NAudio's mixer drops a source that gives less.</summary>
        public int Read(Span<float> buffer)
        {
            int done = 0;
            while (done < buffer.Length && (!unread.IsEmpty || TakeChunk()))
            {
                int count = Math.Min(unread.Length, buffer.Length - done);
                unread.Span[..count].CopyTo(buffer[done..]);
                unread = unread[count..];
                done += count;
            }
            return done;
        }

        private bool TakeChunk()
        {
            bool hasMore = chunks.MoveNext();
            unread = hasMore ? chunks.Current : default;
            return hasMore;
        }
    }
}
