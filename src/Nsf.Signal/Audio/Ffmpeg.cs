using System.ComponentModel;
using System.Diagnostics;

namespace Nsf.Signal;

/// <summary>Decodes or encodes one local file with the ffmpeg program.</summary>
internal sealed class Ffmpeg(string program)
{
    // The containers that ffmpeg may read. Playlists are left out, because one with an audio extension could open other
    // files.
    private const string Containers = "wav,w64,flac,mp3,ogg,mov,aac,aiff,au,caf,nistsphere,matroska,asf,wv,"
        + "avi,flv,mpeg,mpegts,mxf,amr,ac3,ape";

    // Messages about tags and cover pictures, which do not mean that the audio is damaged.
    private static readonly string[] Harmless =
        ["BOM value", "ID3", ", skipped", "[mjpeg @", "[png @", "Last message repeated"];

    public static Ffmpeg Installed { get; } = new("ffmpeg");

    /// <summary>
    /// Decodes the audio that a player would to float WAV. It gives a stream that can seek, and any note on the choice.
    /// </summary>
    /// <param name="path">The file.</param>
    /// <param name="format">Names its format in messages.</param>
    /// <param name="flac">Its header, if it is FLAC.</param>
    /// <param name="cancellation">Ends ffmpeg.</param>
    public (Stream Wav, string? Note) Decode(
        string path, string format, FlacHeader? flac, CancellationToken cancellation)
    {
        if (flac?.Frames > AudioFile.MostFrames)
            throw AudioFile.TooLong(path);
        var tracks = new Tracks(AudioFormats.MayHoldTracks(format) ? Describe(path, format, cancellation) : "");
        if (tracks.LacksAudio)
            throw new InvalidDataException($"{path} has no audio track. Give a file with sound.");
        using Process process = Start(
            path,
            format,
            ["-v", "error", "-err_detect", "crccheck", .. tracks.InputArguments],
            [.. tracks.OutputArguments, "-c:a", "pcm_f32le", "-f", "wav", "pipe:1"]);
        Stream? wav = null;
        try
        {
            process.StandardInput.Close();
            Task<string> messages = process.StandardError.ReadToEndAsync(CancellationToken.None);
            wav = AudioFile.Spool(process.StandardOutput.BaseStream, path, cancellation);
            process.WaitForExit();

            // Ctrl-C at a terminal ends ffmpeg too, which is no fault of the file.
            cancellation.ThrowIfCancellationRequested();
            string? fault = FindError(messages.Result, process.ExitCode, tracks) ?? FindTruncation(wav, flac, path);
            return fault is null ? (wav, tracks.Note) : throw new InvalidDataException(
                $"{path} could not be decoded as {format} ({fault}). Copy it again, or convert it to WAV.");
        }
        catch
        {
            wav?.Dispose();
            process.Kill();
            throw;
        }
    }

    /// <summary>Encodes WAV of 16 or 24 bits as FLAC.</summary>
    /// <param name="output">Receives the FLAC.</param>
    /// <param name="path">Names the output in messages.</param>
    /// <param name="tags">Each is NAME=VALUE.</param>
    /// <param name="writeWav">Writes the WAV, without seeking.</param>
    public void EncodeFlac(Stream output, string path, string[] tags, Action<Stream> writeWav)
    {
        // ffmpeg goes back to put the length and the checksum in the header, so it needs a file of its own.
        string file = Path.GetTempFileName();
        try
        {
            using Process process = Start(
                [
                    "-v", "error", "-f", "wav", "-ignore_length", "1", "-i", "pipe:0",
                    .. tags.SelectMany(tag => new[] { "-metadata", tag }), "-f", "flac", "-y", "file:" + file,
                ],
                $"{path} is FLAC, which is written through ffmpeg. Install ffmpeg on the PATH, or write WAV.");
            Task<string> messages = process.StandardError.ReadToEndAsync();
            try
            {
                using Stream wav = process.StandardInput.BaseStream;
                writeWav(wav);
            }
            catch (IOException) when (process.WaitForExit(TimeSpan.FromSeconds(1)) && process.ExitCode != 0)
            {
                // The pipe broke because ffmpeg failed, and its own message says why.
            }
            finally
            {
                process.WaitForExit();
            }
            if (process.ExitCode != 0)
                throw new InvalidDataException($"Cannot write {path} (ffmpeg: {messages.Result.Trim()}). Write WAV.");
            using FileStream flac = File.OpenRead(file);
            flac.CopyTo(output);
        }
        finally
        {
            File.Delete(file);
        }
    }

    /// <summary>
    /// A program's full path, from the absolute folders of a search path. Given a bare name, .NET would run a file of
    /// that name in the current folder, which may be a downloaded corpus.
    /// </summary>
    public static string? Locate(string program, string? searchPath) => (searchPath ?? "").Split(Path.PathSeparator)
        .Select(folder => folder.Trim('"'))
        .Where(Path.IsPathFullyQualified)
        .Select(folder => Path.Combine(folder, OperatingSystem.IsWindows() ? program + ".exe" : program))
        .FirstOrDefault(file => File.Exists(file)
            && (OperatingSystem.IsWindows() || File.GetUnixFileMode(file).HasFlag(UnixFileMode.UserExecute)));

    /// <summary>
    /// Finds the error in ffmpeg's messages, if any. ffmpeg skips damaged audio and still exits with 0.
    /// </summary>
    private static string? FindError(string messages, int exitCode, Tracks tracks)
    {
        string[] lines = messages.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);
        string? error = exitCode != 0
            ? lines.LastOrDefault($"exit code {exitCode}")
            : Array.Find(lines, line => !Array.Exists(Harmless, line.Contains) && !tracks.IsAboutVideo(line));
        return error is null ? null : $"ffmpeg: {error}";
    }

    /// <summary>Detects a FLAC file that is cut off between two frames, which ffmpeg does not report.</summary>
    private static string? FindTruncation(Stream wav, FlacHeader? flac, string path)
    {
        if (flac is null)
            return null;
        long frames = WavHeader.Parse(wav, path).Data.Length / (flac.Channels * sizeof(float));
        return frames < flac.Frames ? $"it is cut short, with {frames} of its {flac.Frames} samples" : null;
    }

    /// <summary>What ffmpeg says of a file when it is given no output.</summary>
    private string Describe(string path, string format, CancellationToken cancellation)
    {
        using Process process = Start(path, format, ["-hide_banner"], []);
        try
        {
            return process.StandardError.ReadToEndAsync(cancellation).GetAwaiter().GetResult();
        }
        finally
        {
            process.Kill();
        }
    }

    private Process Start(string path, string format, string[] beforeInput, string[] afterInput)
    {
        string[] arguments =
        [
            "-nostdin", "-protocol_whitelist", "file", "-format_whitelist", Containers,
            .. beforeInput, "-i", "file:" + Path.GetFullPath(path), .. afterInput,
        ];
        return Start(arguments, $"{path} is {format}, which is read through ffmpeg. "
            + "Install ffmpeg on the PATH, or convert the file to WAV.");
    }

    private Process Start(string[] arguments, string absent)
    {
        string file = Locate(program, Environment.GetEnvironmentVariable("PATH"))
            ?? throw new InvalidDataException(absent);
        try
        {
            return Process.Start(new ProcessStartInfo(file, arguments)
            {
                RedirectStandardInput = true,
                RedirectStandardOutput = true,
                RedirectStandardError = true,
                CreateNoWindow = true,
            })!;
        }
        catch (Win32Exception error)
        {
            throw new InvalidDataException(absent, error);
        }
    }
}
