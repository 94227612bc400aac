namespace Nsf.Signal;

/// <summary>The format in which a changed recording is written: the original's, as far as the new file can.</summary>
internal sealed class TakeFormat
{
    private const int MostFlacChannels = 8;

    private readonly WavHeader format;
    private readonly List<WavChunk> chunks;
    private readonly string path;
    private readonly bool isFlac;
    private readonly double scale;

    /// <param name="original">The recording.</param>
    /// <param name="path">The new file: FLAC if its name says so, and otherwise WAV.</param>
    /// <param name="onNote">Is told of what cannot be kept.</param>
    public TakeFormat(WavReader original, string path, Action<string>? onNote)
    {
        (this.path, isFlac, chunks) = (path, IsFlacName(path), original.ReadChunks());
        format = original.FlacBits is int bits ? original.Header.AsIntegers(bits) : original.Header;
        scale = isFlac ? 1 : 1 / original.Gain;
        if (chunks.Count == 0)
            onNote?.Invoke("any tags or markers are dropped, since they are kept only from plain WAV.");
        if (!isFlac)
            return;

        if (format.Channels > MostFlacChannels)
            throw new IOException($"Cannot write {path}: FLAC holds at most {MostFlacChannels} channels. Write WAV.");
        if (format.ValidBits > 24)
            onNote?.Invoke($"its samples are rounded to 24 bits in {path}. WAV would keep them.");
        format = format.AsIntegers(format.ValidBits > 16 ? 24 : 16);
        if (WavChunks.HaveTimes(chunks))
            onNote?.Invoke($"{path} keeps a time reference as a tag, but no markers or other chunks. WAV keeps all.");
    }

    /// <summary>Whether samples beyond full scale would clip.</summary>
    public bool Clips => format.Encoding != WavEncoding.Float;

    public static bool IsFlacName(string path) => path.EndsWith(".flac", StringComparison.OrdinalIgnoreCase);

    /// <param name="stream">It need not seek, and stays open.</param>
    /// <param name="frames">How many the blocks hold in all.</param>
    /// <param name="blocks">Each is [frames, channels], with full scale at 1. They may be changed.</param>
    /// <param name="moveMarker">Gives the new place of one of the original's samples.</param>
    public void Write(Stream stream, int frames, IEnumerable<double[]> blocks, Func<long, long> moveMarker)
    {
        if (isFlac)
        {
            string[] tags = WavChunks.TimeReference(chunks) is ulong start ? [$"time_reference={start}"] : [];
            Ffmpeg.Installed.EncodeFlac(stream, path, tags, wav => TakeWriter.Write(wav, format, [], frames, blocks));
            return;
        }
        WavChunks.MoveMarkers(chunks, moveMarker);
        TakeWriter.Write(stream, format, chunks, frames, blocks.Select(
            block => scale == 1 ? block : Array.ConvertAll(block, sample => sample * scale)));
    }
}
