namespace Nsf.Formats;

/// <summary>Tells the formats of arrays apart.</summary>
internal static class ArrayFile
{
    /// <summary>A zip archive starts with the name of its first entry, and this much takes that in.</summary>
    private const int SignatureBytes = 512;

    /// <summary>
    /// A file's extension, in lower case. For one that has none, as a pipe has not, it is that of its content:
    /// <c>.npy</c>, <c>.npz</c> or <c>.pt</c>, or else empty.
    /// </summary>
    public static string FormatOf(string path)
    {
        if (Path.HasExtension(path))
            return Path.GetExtension(path).ToLowerInvariant();
        using FileStream stream = InputFile.Open(path);
        Span<byte> start = stackalloc byte[SignatureBytes];
        start = start[..stream.ReadAtLeast(start, start.Length, throwOnEndOfStream: false)];
        return start switch
        {
            [0x93, .. var magic] when magic.StartsWith("NUMPY"u8) => ".npy",
            [(byte)'P', (byte)'K', 3, 4, ..] => start.IndexOf(".npy"u8) >= 0 ? ".npz" : ".pt",

            // PyTorch's old layout starts with the pickle of a ten-byte number.
            [0x80, 2, 0x8A, 10, ..] => ".pt",
            _ => "",
        };
    }
}
