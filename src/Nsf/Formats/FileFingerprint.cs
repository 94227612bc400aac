using System.IO.Hashing;

namespace Nsf.Formats;

/// <summary>Recognises a file by its content, wherever it is and without reading all of a long one.</summary>
internal static class FileFingerprint
{
    private const int Pieces = 16, PieceBytes = 4096;

    /// <summary>A hash of the length and evenly spaced pieces. Null for a pipe, or an empty or absent file.</summary>
    public static ulong? Of(string path)
    {
        if (!File.Exists(path) || OutputDevice.MayBeDevice(path) || !File.Exists(InputFiles.RealPath(path)))
            return null;
        using FileStream file = File.OpenRead(path);
        var hash = new XxHash64(seed: file.Length);
        Span<byte> piece = stackalloc byte[PieceBytes];
        for (int i = 0; i < Pieces; i++)
        {
            file.Position = file.Length * i / Pieces;
            hash.Append(piece[..file.ReadAtLeast(piece, PieceBytes, throwOnEndOfStream: false)]);
        }
        return hash.GetCurrentHashAsUInt64();
    }
}
