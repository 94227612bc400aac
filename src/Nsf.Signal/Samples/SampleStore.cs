using System.Numerics.Tensors;
using System.Runtime.InteropServices;

namespace Nsf.Signal;

/// <summary>Audio that is written once, in order, and then read. Long audio may go to a temporary file.</summary>
internal sealed class SampleStore : ISampleSource, IDisposable
{
    private readonly FileStream? file;
    private int written;
    private float fileGain = 1;

    public SampleStore(int sampleRate, int length, bool mayUseDisk)
    {
        (SampleRate, Length) = (sampleRate, length);
        if (mayUseDisk && length > TemporaryFile.ThresholdBytes / sizeof(float))
            file = TemporaryFile.Create();
        else
            Held = new Waveform(new float[length], sampleRate);
    }

    public int SampleRate { get; }

    public int Length { get; }

    public bool IsInMemory => file is null;

    /// <summary>The samples themselves, if they are in memory.</summary>
    public Waveform? Held { get; }

    /// <summary>Computes a view once, so that reading it again is cheap.</summary>
    public static SampleStore Of(ISampleSource source, bool mayUseDisk, CancellationToken cancellation)
    {
        var store = new SampleStore(source.SampleRate, source.Length, mayUseDisk);
        try
        {
            foreach (ReadOnlyMemory<float> block in source.Blocks(cancellation))
                store.Append(block.Span);
            return store;
        }
        catch
        {
            store.Dispose();
            throw;
        }
    }

    public void Append(ReadOnlySpan<float> samples)
    {
        if (file is null)
            samples.CopyTo(Held!.Samples.AsSpan(written));
        else
            TemporaryFile.Write(file, MemoryMarshal.AsBytes(samples));
        written += samples.Length;
    }

    /// <summary>Appends zeros up to the store's length.</summary>
    public void FillWithSilence()
    {
        float[] zeros = new float[Math.Min(Length - written, SampleRate)];
        while (written < Length)
            Append(zeros.AsSpan(0, Math.Min(zeros.Length, Length - written)));
    }

    /// <summary>Multiplies every sample, once all are written.</summary>
    public void Amplify(float gain)
    {
        if (file is null)
            TensorPrimitives.Multiply(Held!.Samples, gain, Held.Samples);
        else
            fileGain *= gain;
    }

    public void Read(int start, Span<float> samples)
    {
        if (file is null)
        {
            Held!.Read(start, samples);
            return;
        }
        file.Position = (long)start * sizeof(float);
        file.ReadExactly(MemoryMarshal.AsBytes(samples));
        TensorPrimitives.Multiply(samples, fileGain, samples);
    }

    public void Dispose() => file?.Dispose();
}
