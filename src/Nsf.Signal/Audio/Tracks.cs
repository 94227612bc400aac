using System.Globalization;
using System.Text.RegularExpressions;

namespace Nsf.Signal;

/// <summary>The tracks of a container, such as a video, from ffmpeg's description of it.</summary>
internal sealed partial class Tracks
{
    /// <summary>
    /// Fills gaps in a track's times with silence. Smaller slips are the jitter of a recorder's clock, and are left
    /// until they add up to this many seconds.
    /// </summary>
    private const string FillGaps = "aresample=async=1:min_hard_comp=0.05";

    private readonly Track[] audio, video;
    private readonly bool isOgg;
    private readonly double startSeconds;

    /// <param name="description">What <c>ffmpeg -i</c> prints. If it lists no track, the first is asked for.</param>
    public Tracks(string description)
    {
        Track[] all = [.. TrackLine().Matches(description).Select(line => new Track(line))];
        audio = Array.FindAll(all, track => track.Kind == "Audio");
        video = Array.FindAll(all, track => track.Kind == "Video" && !track.IsMarked("attached pic"));
        LacksAudio = all.Length > 0 && audio.Length == 0;
        isOgg = description.Contains("Input #0, ogg,", StringComparison.Ordinal);
        if (StartLine().Match(description) is { Success: true } start)
            startSeconds = double.Parse(start.Groups[1].Value, CultureInfo.InvariantCulture);
    }

    public bool LacksAudio { get; }

    /// <summary>A sentence if there was a choice of audio, for the caller to put the file's name before.</summary>
    public string? Note => audio.Length < 2
        ? null
        : $"it has {audio.Length} audio tracks, and number {Chosen + 1} is taken, as a player would. For another, "
            + "copy that one out with ffmpeg's -map.";

    /// <summary>
    /// ffmpeg's arguments before the input. Opus starts before time 0 by the samples that its decoder drops, and ffmpeg
    /// would delay everything by as much.
    /// </summary>
    public string[] InputArguments => video.Length > 0 && startSeconds < 0
        ? ["-itsoffset", startSeconds.ToString("F6", CultureInfo.InvariantCulture)]
        : [];

    /// <summary>
    /// ffmpeg's arguments that choose the audio and keep it on the file's timeline. A video's sound that starts late is
    /// led by silence, and the empty output of its picture makes ffmpeg count that in the start of the file. Chained
    /// Ogg files start their times anew, so theirs are not followed.
    /// </summary>
    public string[] OutputArguments => video is [Track picture, ..]
        ?
        [
            "-map", $"0:{picture.Index}", "-c", "copy", "-frames:v", "0", "-f", "null", "-",
            "-map", $"0:a:{Chosen}", "-af", $"{FillGaps}:first_pts=0",
        ]
        : ["-map", $"0:a:{Chosen}", .. audio.Length == 0 || isOgg ? [] : new[] { "-af", FillGaps }];

    /// <summary>The first audio track that is marked as the default, or else the first of all.</summary>
    private int Chosen => Math.Max(Array.FindIndex(audio, track => track.IsMarked("default")), 0);

    /// <summary>Whether a message of ffmpeg's is from a picture's decoder, and so says nothing of the audio.</summary>
    public bool IsAboutVideo(string message) => Array.Exists(video, track =>
        message.StartsWith($"[{track.Codec} @", StringComparison.Ordinal)
        || message.StartsWith("[NULL @", StringComparison.Ordinal));

    [GeneratedRegex(@"^ {2,4}Stream #0:(?<index>\d+)\S*: (?<kind>\w+): (?<codec>\w+).*", RegexOptions.Multiline)]
    private static partial Regex TrackLine();

    [GeneratedRegex(@"^  Duration: \S+ start: (-?[0-9]+\.[0-9]+)", RegexOptions.Multiline)]
    private static partial Regex StartLine();

    private sealed class Track(Match line)
    {
        public string Index => line.Groups["index"].Value;

        public string Kind => line.Groups["kind"].Value;

        public string Codec => line.Groups["codec"].Value;

        public bool IsMarked(string disposition) => line.Value.Contains($" ({disposition})", StringComparison.Ordinal);
    }
}
