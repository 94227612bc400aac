using System.IO.Compression;
using Nsf.Formats;

namespace Nsf;

/// <summary>
/// The arrays of a feature <c>.npz</c> file. Other programs' files need only the spectral one and F0.
/// </summary>
internal static class FeatureArchive
{
    public const string F0 = "f0", Aperiodicity = "bap", SampleRate = "sample_rate", Hop = "hop";

    private const string VersionName = "nsf_features_version", RecordingName = "recording_hash";
    private const int Version = 1;

    public static string NameOf(FeatureKind kind) => kind == FeatureKind.Mel ? "mel" : "mgc";

    public static Dictionary<string, NamedTensor> Read(string path)
    {
        Dictionary<string, NamedTensor> arrays = Npz.Read(
            path, NameOf(FeatureKind.Mel), NameOf(FeatureKind.Mgc), F0, Aperiodicity, SampleRate, Hop, VersionName,
            RecordingName);
        return arrays.GetValueOrDefault(VersionName)?.Values is null or [Version]
            ? arrays
            : throw new InvalidDataException($"{path} has a later feature format than {Version}. Update nsf.");
    }

    /// <summary>Whether a file is an archive with F0. A damaged one is not, and reading it names the damage.</summary>
    public static bool HoldsF0(string path)
    {
        try
        {
            return path.EndsWith(".npz", StringComparison.OrdinalIgnoreCase) && Npz.Read(path, F0).Count > 0;
        }
        catch (Exception e) when (InputFile.IsFault(e))
        {
            return false;
        }
    }

    /// <summary>The recording's fingerprint is stored as its eight bytes, which float32 holds exactly.</summary>
    public static ulong? RecordingOf(Dictionary<string, NamedTensor> arrays) =>
        arrays.GetValueOrDefault(RecordingName)?.Values is { Length: sizeof(ulong) } bytes
            ? BitConverter.ToUInt64(Array.ConvertAll(bytes, value => (byte)value))
            : null;

    public static void Write(string path, Features features) => AtomicFile.Write(path, stream =>
    {
        int frames = features.FrameCount;
        using var archive = new ZipArchive(stream, ZipArchiveMode.Create, leaveOpen: true);
        Npz.Add(archive, VersionName, [], [Version]);
        Npz.Add(archive, NameOf(features.Kind), [frames, features.Dimensions], features.Spectral.Span);
        if (features.HasF0)
            Npz.Add(archive, F0, [frames], features.F0.Span);
        if (!features.Aperiodicity.IsEmpty)
            Npz.Add(archive, Aperiodicity, [frames, features.Aperiodicity.Length / frames], features.Aperiodicity.Span);
        if (features.Recording is ulong recording)
            Npz.Add(archive, RecordingName, [sizeof(ulong)], [.. BitConverter.GetBytes(recording)]);
        if (features.Timing is (int sampleRate, int hop))
        {
            Npz.Add(archive, SampleRate, [], [sampleRate]);
            Npz.Add(archive, Hop, [], [hop]);
        }
    });
}
