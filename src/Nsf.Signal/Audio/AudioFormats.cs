namespace Nsf.Signal;

/// <summary>Names audio formats, for messages and for picking the audio out of a folder.</summary>
internal static class AudioFormats
{
    public const string Wav = "WAV";

    public static string? FromName(string path) => Path.GetExtension(path).ToUpperInvariant() switch
    {
        ".WAV" or ".WAVE" or ".RF64" => Wav,
        ".FLAC" => "FLAC",
        ".MP3" or ".MP2" => "MP3",
        ".OGG" or ".OGA" or ".OGV" or ".OPUS" => "Ogg",
        ".M4A" or ".M4B" or ".M4V" or ".MP4" or ".MOV" or ".3GP" => "MPEG-4",
        ".MPG" or ".MPEG" or ".TS" or ".MTS" or ".M2TS" => "MPEG",
        ".AVI" => "AVI",
        ".FLV" => "Flash Video",
        ".MXF" => "MXF",
        ".AC3" => "AC-3",
        ".AMR" => "AMR",
        ".APE" => "Monkey's Audio",
        ".AAC" => "AAC",
        ".AIF" or ".AIFF" or ".AIFC" => "AIFF",
        ".AU" => "Sun AU",
        ".CAF" => "Core Audio",
        ".SPH" => "NIST SPHERE",
        ".W64" => "Wave64",
        ".WEBM" or ".MKA" or ".MKV" => "Matroska",
        ".WMA" or ".WMV" => "Windows Media",
        ".WV" => "WavPack",
        _ => null,
    };

    /// <summary>Whether a format is a container, which may have a picture and several tracks of sound.</summary>
    public static bool MayHoldTracks(string format) =>
        format is "Ogg" or "MPEG-4" or "MPEG" or "AVI" or "Flash Video" or "MXF" or "Matroska" or "Windows Media";

    /// <summary>The format of a file that is not WAV, from its first 12 bytes.</summary>
    public static string? FromSignature(ReadOnlySpan<byte> start) => start switch
    {
        _ when start.StartsWith("fLaC"u8) => "FLAC",
        _ when start.StartsWith("OggS"u8) => "Ogg",
        _ when start.StartsWith("ID3"u8) => "MP3",
        _ when start.StartsWith("FORM"u8) => "AIFF",
        _ when start.StartsWith(".snd"u8) => "Sun AU",
        _ when start.StartsWith("caff"u8) => "Core Audio",
        _ when start.StartsWith("NIST_1A"u8) => "NIST SPHERE",
        _ when start.StartsWith("riff"u8) => "Wave64",
        _ when start.StartsWith("wvpk"u8) => "WavPack",
        [_, _, _, _, .. var box] when box.StartsWith("ftyp"u8) => "MPEG-4",
        _ when start.StartsWith("RIFF"u8) && start.EndsWith("AVI "u8) => "AVI",
        [0x1A, 0x45, 0xDF, 0xA3, ..] => "Matroska",
        [0x30, 0x26, 0xB2, 0x75, ..] => "Windows Media",
        [0xFF, 0xF1 or 0xF9, ..] => "AAC",
        [0xFF, 0xFB or 0xFA or 0xF3 or 0xF2 or 0xE3, ..] => "MP3",
        _ => null,
    };
}
