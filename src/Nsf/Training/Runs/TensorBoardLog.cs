using Nsf.Evaluation;
using Nsf.Formats;
using Nsf.Signal;

namespace Nsf.Training;

/// <summary>
/// What TensorBoard shows of a run. Each invocation writes a file of its own, which replaces any steps that an earlier
/// one took after its last checkpoint. The run needs none of it, so a failed write only draws a warning.
/// </summary>
internal sealed class TensorBoardLog : IDisposable
{
    /// <summary>
    /// Speech takes megabytes, so it is added only when the run has grown by this factor, and at its end.
    /// </summary>
    private const double SpeechSpacing = 1.2;

    private readonly TrainingJob job;
    private EventFile? file;
    private long? speechStep;

    public TensorBoardLog(TrainingJob job, RunState start)
    {
        this.job = job;
        Write(() =>
        {
            file = new EventFile(job.Folder.NextEventFile());
            file.Begin(start.Step + 1);
        });
    }

    public void AddStep(long step, StepResult result, double learningRate) =>
        AddScalars(step, "train", result.Generator.Terms, result.Figures(learningRate));

    public void AddValidation(long step, float[] terms) => AddScalars(step, "validation", terms, []);

    /// <summary>Adds the run's samples, if it is time to. The natural speech is added with the first.</summary>
    public void AddSpeech(long step, IReadOnlyList<Sample> samples, bool isLast)
    {
        if (step == speechStep || (step < speechStep * SpeechSpacing && !isLast))
            return;
        foreach ((string name, Waveform natural, Waveform synthetic) in samples)
        {
            Axis level = UtterancePanels.LevelScale(Spectrogram.Of(natural));
            if (speechStep is null)
                AddSpeech(step, $"{name}/natural", natural, level);
            AddSpeech(step, $"{name}/generated", synthetic, level);
        }
        speechStep = step;
    }

    public void Dispose() => file?.Dispose();

    private void AddScalars(long step, string group, float[] terms, IEnumerable<(string Key, float Value)> figures)
    {
        IEnumerable<(string, float)> scalars = figures.Prepend((Key: "loss", Value: terms.Sum()))
            .Select(figure => ($"{group}/{figure.Key}", figure.Value))
            .Concat(terms.Select((term, i) => ($"{group}_terms/{i + 1}", term)));
        Write(() => file?.AddScalars(step, scalars));
    }

    private void AddSpeech(long step, string tag, Waveform speech, Axis level)
    {
        using var wav = new MemoryStream();
        WavWriter.Write(wav, Sample.Audible(speech), asFloat: false);
        var picture = Spectrogram.Of(speech);
        byte[] png = Png.Heatmap(picture.Decibels, picture.Bins, level, UtterancePanels.LevelColours);
        Write(() => file?.AddWav(step, tag, wav.ToArray(), speech.SampleRate));
        Write(() => file?.AddPng(step, $"{tag}_spectrogram", png, picture.Frames, picture.Bins));
    }

    /// <summary>Gives the file up after a failure, since nothing can be read beyond half a record.</summary>
    private void Write(Action write)
    {
        try
        {
            write();
        }
        catch (Exception e) when (InputFile.IsFault(e))
        {
            job.Log($"Warning: {e.Message} Training goes on without TensorBoard's events.");
            Dispose();
            file = null;
        }
    }
}
