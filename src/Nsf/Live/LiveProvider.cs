using System.Numerics.Tensors;
using NAudio.Wave;

namespace Nsf.Live;

/// <summary>A source through a <see cref="LiveVoice"/>, and then silence until its last sample is out.</summary>
internal sealed class LiveProvider(LiveVoice voice, ISampleProvider source) : ISampleProvider
{
    private const int BlockFrames = 1024;

    private readonly float[] block = new float[BlockFrames * source.WaveFormat.Channels];
    private int tail = voice.Latency;

    public WaveFormat WaveFormat { get; } = WaveFormat.CreateIeeeFloatWaveFormat(voice.SampleRate, channels: 1);

    public int Read(Span<float> buffer)
    {
        int done = 0, channels = block.Length / BlockFrames;
        for (int frames = 1; done < buffer.Length && frames > 0;)
        {
            frames = source.Read(block.AsSpan(0, Math.Min(buffer.Length - done, BlockFrames) * channels)) / channels;
            for (int frame = 0; frame < frames; frame++)
                buffer[done++] = TensorPrimitives.Sum(block.AsSpan(frame * channels, channels)) / channels;
        }
        int silence = Math.Min(buffer.Length - done, tail);
        buffer.Slice(done, silence).Clear();
        (done, tail) = (done + silence, tail - silence);
        voice.Process(buffer[..done], buffer[..done]);
        return done;
    }
}
