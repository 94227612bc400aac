using NAudio.Wave;
using Nsf.Formats;
using Nsf.Signal;

namespace Nsf;

/// <summary>Mono sound, with full scale at 1.</summary>
public sealed class Audio
{
    /// <summary>Wraps samples without copying them. The library never changes them.</summary>
    /// <param name="samples">With full scale at 1.</param>
    /// <param name="sampleRate">In Hz.</param>
    public Audio(float[] samples, int sampleRate)
    {
        ArgumentNullException.ThrowIfNull(samples);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(sampleRate);
        Waveform = new Waveform(samples, sampleRate);
    }

    internal Audio(Waveform waveform) => Waveform = waveform;

    /// <summary>The samples themselves, not a copy.</summary>
    public float[] Samples => Waveform.Samples;

    /// <summary>In Hz.</summary>
    public int SampleRate => Waveform.SampleRate;

    /// <summary>How long it plays.</summary>
    public TimeSpan Duration => TimeSpan.FromSeconds(Waveform.Seconds);

    internal Waveform Waveform { get; }

    /// <summary>Reads WAV or AIFF, or another format where <c>ffmpeg</c> is installed.</summary>
    /// <remarks>
    /// Channels are averaged, unless they would cancel, and then the loudest is taken. Samples that were stored on the
    /// scale of another format are brought to full scale at 1.
    /// </remarks>
    /// <exception cref="InvalidDataException">The file is damaged, or its format cannot be read.</exception>
    /// <exception cref="IOException">The file cannot be found or read.</exception>
    public static Audio Load(string path) => new(AudioFile.Read(InputFile.Existing(path)).Waveform);

    /// <summary>Reads an NAudio source to its end. Its channels become one as in <see cref="Load"/>.</summary>
    /// <exception cref="InvalidDataException">It gives over 2 GiB, or a sample that is not finite.</exception>
    public static Audio FromSampleProvider(ISampleProvider source)
    {
        ArgumentNullException.ThrowIfNull(source);
        return new Audio(SampleProviders.ReadToEnd(source));
    }

    /// <summary>A mono source for NAudio, which plays this audio once from its start.</summary>
    public ISampleProvider ToSampleProvider() => SampleProviders.From([Samples], SampleRate);

    /// <summary>Writes WAV.</summary>
    /// <param name="path">The file. Its folder is created if need be.</param>
    /// <param name="asFloat">Whether to write 32-bit float, which cannot clip, in place of 16-bit PCM.</param>
    /// <returns>How many samples were beyond full scale and were clipped.</returns>
    /// <exception cref="IOException">The file cannot be written.</exception>
    public int Save(string path, bool asFloat = false)
    {
        int clipped = 0;
        AtomicFile.Write(path, stream => clipped = WavWriter.Write(stream, Waveform, asFloat));
        return clipped;
    }
}
