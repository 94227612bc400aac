using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;
using Nsf.Formats;
using Nsf.Recipes;
using Nsf.Signal;

namespace Nsf.Training;

/// <summary>Frames of features with the speech that they stand for.</summary>
/// <param name="Spectral">[frames, dimensions], not normalised.</param>
/// <param name="F0">[frames], in Hz.</param>
/// <param name="Natural">[frames x hop].</param>
internal readonly record struct Excerpt(Memory<float> Spectral, Memory<float> F0, Memory<float> Natural)
{
    public static Excerpt Allocate(FeatureShape shape, int frames) =>
        new(new float[frames * shape.Dimensions], new float[frames], new float[frames * shape.Hop]);

    public Excerpt Slice(FeatureShape shape, int start, int count) => new(
        Spectral.Slice(start * shape.Dimensions, count * shape.Dimensions),
        F0.Slice(start, count),
        Natural.Slice(start * shape.Hop, count * shape.Hop));
}

/// <summary>
/// One recording at one speed, as a file in the cache: four integers (version, frames, dimensions, hop), its
/// <see cref="FeatureSums"/>, then F0, spectral features and samples as float32. It is read a stretch at a time.
/// </summary>
internal sealed record Clip(string Path, FeatureShape Shape, int Frames)
{
    /// <summary>
    /// The cache format's version. Raise it when the layout or an extractor's results change; a test pins those
    /// results.
    /// </summary>
    public const int Version = 4;

    private const int HeaderLength = 4, HeaderBytes = HeaderLength * sizeof(int);

    private long F0Offset => HeaderBytes + FeatureSums.Length(Shape.Dimensions) * sizeof(double);

    private long SpectralOffset => F0Offset + (long)Frames * sizeof(float);

    private long NaturalOffset => SpectralOffset + (long)Frames * Shape.Dimensions * sizeof(float);

    private long FileLength => NaturalOffset + (long)Frames * Shape.Hop * sizeof(float);

    /// <summary>Writes the features with a hop of the audio for each frame, cutting or padding its end.</summary>
    public static Clip Write(
        string path, FeatureShape shape, Features features, ISampleSource audio, CancellationToken cancellation)
    {
        ISampleSource natural = audio.WithLength(features.FrameCount * shape.Hop);
        AtomicFile.Write(path, stream =>
        {
            stream.Write(MemoryMarshal.AsBytes<int>([Version, features.FrameCount, shape.Dimensions, shape.Hop]));
            stream.Write(MemoryMarshal.AsBytes(FeatureSums.Of(features).Values.AsSpan()));
            stream.Write(MemoryMarshal.AsBytes(features.F0.Span));
            stream.Write(MemoryMarshal.AsBytes(features.Spectral.Span));
            foreach (ReadOnlyMemory<float> block in natural.Blocks(cancellation))
                stream.Write(MemoryMarshal.AsBytes(block.Span));
        });
        return new Clip(path, shape, features.FrameCount);
    }

    /// <summary>Opens a cached clip. Returns null if the file is missing, incomplete or of another shape.</summary>
    public static Clip? Find(string path, FeatureShape shape)
    {
        if (!File.Exists(path))
            return null;
        using SafeFileHandle file = Open(path);
        Span<int> header = stackalloc int[HeaderLength];
        RandomAccess.Read(file, MemoryMarshal.AsBytes(header), 0);
        var clip = new Clip(path, shape, header[1]);
        bool whole = header.SequenceEqual([Version, clip.Frames, shape.Dimensions, shape.Hop])
            && clip.Frames > 0
            && RandomAccess.GetLength(file) == clip.FileLength;
        return whole ? clip : null;
    }

    /// <summary>Fills <paramref name="target"/> from frame <paramref name="start"/> on, looping at the end.</summary>
    public void Read(int start, Excerpt target)
    {
        using SafeFileHandle file = Open(Path);
        for (int done = 0; done < target.F0.Length; start = 0)
        {
            Excerpt part = target.Slice(Shape, done, Math.Min(target.F0.Length - done, Frames - start));
            ReadExactly(file, part.F0.Span, F0Offset + (long)start * sizeof(float));
            ReadExactly(file, part.Spectral.Span, SpectralOffset + (long)start * Shape.Dimensions * sizeof(float));
            ReadExactly(file, part.Natural.Span, NaturalOffset + (long)start * Shape.Hop * sizeof(float));
            done += part.F0.Length;
        }
    }

    /// <summary>Reads the clip's first frames, up to a limit.</summary>
    public Excerpt ReadStart(int mostFrames)
    {
        var excerpt = Excerpt.Allocate(Shape, Math.Min(Frames, mostFrames));
        Read(0, excerpt);
        return excerpt;
    }

    /// <summary>The clip's speech, read from its file as it is needed.</summary>
    public ISampleSource Natural() => new SampleView(Shape.SampleRate, Frames * Shape.Hop, false, (start, samples) =>
    {
        using SafeFileHandle file = Open(Path);
        ReadExactly(file, samples, NaturalOffset + (long)start * sizeof(float));
    });

    public float[] ReadF0()
    {
        using SafeFileHandle file = Open(Path);
        float[] f0 = new float[Frames];
        ReadExactly(file, f0.AsSpan(), F0Offset);
        return f0;
    }

    public FeatureSums ReadSums()
    {
        using SafeFileHandle file = Open(Path);
        var sums = new FeatureSums(Shape.Dimensions);
        ReadExactly(file, sums.Values.AsSpan(), HeaderBytes);
        return sums;
    }

    // Another run that shares the cache may replace the file, with the same content, while it is open here.
    private static SafeFileHandle Open(string path) => File.OpenHandle(path, share: FileShare.Read | FileShare.Delete);

    private void ReadExactly<T>(SafeFileHandle file, Span<T> target, long offset)
        where T : struct
    {
        for (Span<byte> rest = MemoryMarshal.AsBytes(target); !rest.IsEmpty;)
        {
            int read = RandomAccess.Read(file, rest, offset);
            if (read == 0)
                throw new IOException($"The cache file {Path} was cut short. Run the same command again to remake it.");
            rest = rest[read..];
            offset += read;
        }
    }
}
