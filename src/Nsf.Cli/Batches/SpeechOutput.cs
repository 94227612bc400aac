using Nsf.Formats;
using Nsf.Signal;

namespace Nsf.Cli;

/// <summary>
/// The WAV file that a job will write. Making one checks, before the work, that the speech fits and that it will not
/// replace the recording that the input came from.
/// </summary>
internal sealed class SpeechOutput
{
    private readonly FileBatch.Step step;
    private readonly bool asFloat, isNamedAsRecording;

    /// <param name="step">The job.</param>
    /// <param name="samples">How long the speech will be.</param>
    /// <param name="asFloat">Whether it is written as float, in place of 16-bit PCM.</param>
    /// <param name="recording">The fingerprint of the input's recording, where that is known.</param>
    public SpeechOutput(FileBatch.Step step, long samples, bool asFloat, ulong? recording = null)
    {
        (this.step, this.asFloat) = (step, asFloat);
        (string input, string output) = (step.Input.Path, step.Output);
        isNamedAsRecording = IsNamedAsRecording(input, output);
        if ((isNamedAsRecording && HoldsAudio(output) && !WavSignature.IsOn(output))
            || (recording is not null && recording == FileFingerprint.Of(output)))
        {
            throw new IOException($"{output} looks like the recording that {input} came from, and would be "
                + "overwritten. Give another output, or delete it if it is not.");
        }
        AtomicFile.RequireWritable(output, WavWriter.DataBytes(samples, asFloat));
    }

    /// <summary>A file that the next run would take for the recording is signed, so that it does not.</summary>
    public void Save(ISampleSource speech, CancellationToken cancellation)
    {
        int clipped = 0;
        AtomicFile.Write(step.Output, stream =>
        {
            clipped = WavWriter.Write(stream, speech, asFloat, cancellation);
            if (isNamedAsRecording && stream is { CanSeek: true, CanRead: true })
                WavSignature.Append(stream);
        });
        if (clipped > 0)
            step.Note($"{step.Output}: {clipped} of {speech.Length} samples were clipped. --float keeps them.");
    }

    private static bool HoldsAudio(string path) =>
        !OutputDevice.MayBeDevice(path) && File.Exists(InputFiles.RealPath(path));

    /// <summary>Whether the output is in the input's folder, under the name that its recording would have.</summary>
    private static bool IsNamedAsRecording(string input, string output)
    {
        // Either file may be a link, and what is beside the link counts as well as what is beside its target.
        static string[] Places(string path) =>
        [
            Path.Combine(InputFiles.RealPath(Path.GetDirectoryName(Path.GetFullPath(path))!), Path.GetFileName(path)),
            InputFiles.RealPath(path),
        ];
        static bool AreSame(string? a, string? b) =>
            FileJobs.PathComparer.Equals(UnicodeNames.Decompose(a ?? ""), UnicodeNames.Decompose(b ?? ""));
        static bool Match(string input, string output) => AudioFile.IsAudioName(input)
            ? AreSame(Path.ChangeExtension(input, null), Path.ChangeExtension(output, null))
            : AreSame(Path.GetDirectoryName(input), Path.GetDirectoryName(output))
                && FeatureNames.IsNamedAfter(input, output);

        return AudioFile.IsAudioName(output) && Places(input).Any(a => Places(output).Any(b => Match(a, b)));
    }
}
