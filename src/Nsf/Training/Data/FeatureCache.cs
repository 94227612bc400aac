using Nsf.Formats;
using Nsf.Recipes;

namespace Nsf.Training;

/// <summary>A recording ready to train on, or else the sentence that says why it is of no use.</summary>
internal readonly record struct Prepared(Utterance? Utterance, string? Fault);

/// <summary>
/// A folder of <see cref="Clip"/> files, each named by a digest of all that it was made from. A file never changes and
/// appears only when whole, so any number of runs can share the folder without a lock.
/// </summary>
internal sealed class FeatureCache(string folder, FeatureSettings settings)
{
    private readonly string definition = Digest.Of($"{Clip.Version}", Digest.OfSettings(settings));

    /// <summary>Finds or makes a recording's clips. One with given features has no other speeds.</summary>
    /// <exception cref="IOException">The cache cannot be written.</exception>
    public Prepared Prepare(string audio, IReadOnlyList<double> speeds, CancellationToken cancellation)
    {
        var source = SourceFiles.Find(audio, settings.Kind);
        string identity;
        Clip? plain;
        Excerpt? analysed;
        try
        {
            identity = source.Identity();
            plain = Clip.Find(PathOf(identity, speed: 1), settings.Shape);
            analysed = plain is null ? ClipAnalysis.Of(source, settings, cancellation) : null;
        }
        catch (Exception e) when (InputFile.IsFault(e))
        {
            return new Prepared(null, e.Message);
        }

        plain ??= Clip.Write(PathOf(identity, speed: 1), settings.Shape, analysed!.Value);
        Clip[] atSpeeds = source.Features is null ? [.. speeds.Select(s => AtSpeed(plain, identity, s))] : [plain];
        return new Prepared(new Utterance(source, plain, atSpeeds), null);
    }

    private Clip AtSpeed(Clip plain, string identity, double speed)
    {
        if (speed == 1)
            return plain;
        string path = PathOf(identity, speed);
        return Clip.Find(path, settings.Shape)
            ?? Clip.Write(path, settings.Shape, ClipAnalysis.AtSpeed(plain.ReadStart(plain.Frames), speed, settings));
    }

    private string PathOf(string identity, double speed) =>
        Path.Combine(folder, Digest.Of(definition, identity, TomlWriter.Format(speed)) + ".clip");
}
