namespace Nsf.Signal;

/// <summary>A file's audio mixed down to mono, and how many channels it had.</summary>
internal sealed record DecodedAudio(Waveform Waveform, int Channels);

/// <summary>Reads uncompressed WAV and AIFF itself, and other formats through ffmpeg.</summary>
internal static class AudioFile
{
    /// <summary>The most audio that is written as WAV, or held in one buffer: just under 2 GiB.</summary>
    public const int LargestBytes = 2047 << 20;

    /// <summary>The most samples that are read from each channel: eleven hours at 48 kHz.</summary>
    public const int MostFrames = 2_000_000_000;

    /// <summary>Keeps an endless pipe from filling the disk. It is twelve hours of float stereo at 48 kHz.</summary>
    private const long LargestSpoolBytes = 16L << 30;

    private const int SignatureBytes = 12;

    /// <summary>Whether a folder's entry is meant as audio. The <c>._*</c> files that macOS leaves are not.</summary>
    public static bool IsAudioName(string path) =>
        !Path.GetFileName(path).StartsWith("._", StringComparison.Ordinal) && AudioFormats.FromName(path) is not null;

    /// <summary>Reads a whole file into memory. A valid file with no samples gives an empty waveform.</summary>
    public static DecodedAudio Read(string path, Ffmpeg? ffmpeg = null)
    {
        using WavReader reader = Open(path, CancellationToken.None, ffmpeg);
        return new DecodedAudio(reader.ToWaveform(), reader.Channels);
    }

    /// <summary>Opens a file by its content, whatever its name, and checks all of its samples.</summary>
    public static WavReader Open(string path, CancellationToken cancellation, Ffmpeg? ffmpeg = null)
    {
        Stream stream = OpenFile(path);
        void Replace(Stream next)
        {
            stream.Dispose();
            stream = next;
        }

        try
        {
            bool isPipe = !stream.CanSeek;
            if (isPipe)
                Replace(Spool(stream, path, cancellation));
            if (AiffHeader.Read(stream, path) is { } aiff)
                return new WavReader(stream, aiff, path, cancellation);
            string? note = null, format = FindOtherFormat(stream, path);
            var flac = FlacHeader.Read(stream);
            if (format is not null)
            {
                // ffmpeg opens the path anew: it would miss what was read from a pipe, or wait for ever for a writer.
                if (isPipe)
                    throw new IOException($"{path} is a pipe with {format}. Pipe uncompressed WAV, or give a file.");
                ffmpeg ??= Ffmpeg.Installed;
                (Stream wav, note) = ffmpeg.Decode(path, format, flac, cancellation);
                Replace(wav);
            }
            return new WavReader(stream, WavHeader.Parse(stream, path), path, cancellation)
            {
                FileNote = note,
                IsDecoded = format is not null,
                FlacBits = flac?.Bits,
            };
        }
        catch
        {
            stream.Dispose();
            throw;
        }
    }

    /// <summary>Copies a pipe to a stream that can seek: in memory if it is short, or else a temporary file.</summary>
    public static Stream Spool(Stream pipe, string path, CancellationToken cancellation)
    {
        Stream copy = new MemoryStream();
        try
        {
            byte[] block = new byte[1 << 16];
            for (int count; (count = pipe.Read(block)) > 0;)
            {
                cancellation.ThrowIfCancellationRequested();
                if (copy.Position + count > LargestSpoolBytes)
                    throw new InvalidDataException($"{path} gives over {LargestSpoolBytes >> 30} GiB. Split it.");
                if (copy is MemoryStream held && held.Length + count > TemporaryFile.ThresholdBytes)
                {
                    copy = TemporaryFile.Create();
                    TemporaryFile.Write(copy, held.GetBuffer().AsSpan(0, (int)held.Length));
                }
                TemporaryFile.Write(copy, block.AsSpan(0, count));
            }
            return copy;
        }
        catch
        {
            copy.Dispose();
            throw;
        }
    }

    public static InvalidDataException TooLong(string path) =>
        new($"{path} holds more than two billion samples in a channel. Split it into shorter files.");

    private static FileStream OpenFile(string path)
    {
        if (Directory.Exists(path))
            throw new IOException($"{path} is a folder. Name an audio file.");
        if (!File.Exists(path))
            throw new FileNotFoundException($"{path} does not exist. Check the path.", path);
        return File.OpenRead(path);
    }

    /// <summary>The format's name, or null for uncompressed WAV.</summary>
    private static string? FindOtherFormat(Stream file, string path)
    {
        Span<byte> signature = stackalloc byte[SignatureBytes];
        file.Position = 0;
        signature = signature[..file.ReadAtLeast(signature, SignatureBytes, throwOnEndOfStream: false)];
        if (signature.IsEmpty)
            throw new InvalidDataException($"{path} is empty. Record or copy it again.");
        if (!WavHeader.HasSignature(signature))
            return NameOtherFormat(signature, path);
        var header = WavHeader.Parse(file, path);
        return header.Encoding == WavEncoding.Compressed
            ? $"compressed WAV (format tag 0x{header.FormatTag:X4})"
            : null;
    }

    private static string NameOtherFormat(ReadOnlySpan<byte> signature, string path) =>
        (AudioFormats.FromSignature(signature) ?? AudioFormats.FromName(path)) switch
        {
            null or AudioFormats.Wav => throw new InvalidDataException(
                $"{path} is not audio in a known format: it has no WAV header. Convert it to WAV."),
            string format => format,
        };
}
