using Nsf.Formats;
using Nsf.Recipes;
using Nsf.Signal;

namespace Nsf.Training;

/// <summary>
/// The result of preparing a recording: an utterance to train on, or the reason why it cannot be used.
/// </summary>
/// <param name="Utterance">Null if there is a fault.</param>
/// <param name="Fault">Names the file.</param>
/// <param name="Notes">What was mended or doubted when it was extracted. Each names its file.</param>
internal readonly record struct Prepared(Utterance? Utterance, string? Fault, IReadOnlyList<string> Notes);

/// <summary>
/// A folder of <see cref="Clip"/> files, each named by digests of all that it was made from. A file never changes and
/// appears only when whole, so any number of runs can share the folder.
/// </summary>
internal sealed class FeatureCache(string folder, FeatureSettings settings)
{
    private readonly string definition = Digest.OfSettings(settings);

    /// <summary>Finds or makes a recording's clips. One with given features has no other speeds.</summary>
    /// <exception cref="IOException">The cache cannot be written.</exception>
    public Prepared Prepare(string audio, IReadOnlyList<double> speeds, CancellationToken cancellation)
    {
        var source = SourceFiles.Find(audio, settings.Kind);
        List<string> notes = [];
        bool isWriting = false;
        try
        {
            string identity = source.Identity(), recording = InputFiles.RealPath(audio);
            string PathAt(double speed) => Path.Combine(
                folder, CacheCleaner.EntryName(Digest.Of(recording, definition, TomlWriter.Format(speed)), identity));

            Clip? original = Clip.Find(PathAt(1), settings.Shape);
            if (original is null)
            {
                void Note(string sentence) => notes.Add($"{audio}: {sentence}");
                using WavReader reader = AudioFile.Open(audio, cancellation);
                reader.Notes.ToList().ForEach(Note);
                using var prepared = new PreparedAudio(reader, settings, Note, cancellation);
                Features features = ClipAnalysis.Of(source, prepared, settings, notes.Add, cancellation);
                isWriting = true;
                original = Make(
                    PathAt(1), path => Clip.Write(path, settings.Shape, features, prepared.Samples, cancellation));
            }

            isWriting = true;
            Clip AtSpeed(double speed) => speed == 1
                ? original
                : Make(PathAt(speed), path => ClipAnalysis.WriteAtSpeed(path, original, speed, settings, cancellation));
            Clip[] atSpeeds = source.Features is null ? [.. speeds.Select(AtSpeed)] : [original];
            return new Prepared(new Utterance(source, original, atSpeeds), null, notes);
        }
        catch (Exception e) when (InputFile.IsFault(e) && !isWriting)
        {
            bool isNamed = e.Message.Contains(Path.ChangeExtension(audio, null), StringComparison.Ordinal);
            return new Prepared(null, isNamed ? e.Message : $"{audio}: {e.Message}", []);
        }
        catch (OutOfMemoryException)
        {
            return new Prepared(null, InputFile.OutOfMemory(audio), []);
        }
    }

    private Clip Make(string path, Func<string, Clip> write)
    {
        try
        {
            return Clip.Find(path, settings.Shape) ?? write(path);
        }
        catch (IOException) when (Clip.Find(path, settings.Shape) is { } another)
        {
            // Another run made it meanwhile and has it open, so Windows will not replace it.
            return another;
        }
    }
}
