using System.Buffers;
using System.Text.Json;

namespace Nsf.Training;

/// <summary>
/// <c>metrics.jsonl</c>: a line for each step and each validation. A checkpoint records the file's length, and a
/// resume cuts it back to that, so the steps that are taken again appear once.
/// </summary>
internal sealed class MetricsLog : IDisposable
{
    private const string StepKey = "step", LossKey = "loss", ValidationKey = "val_loss";

    private readonly FileStream file;
    private readonly ArrayBufferWriter<byte> line = new();

    /// <summary>Opens the log, keeping its first <paramref name="length"/> bytes.</summary>
    public MetricsLog(string path, long length)
    {
        file = new FileStream(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.Read, bufferSize: 0);
        if (file.Length > length)
            file.SetLength(length);
        using var reader = new StreamReader(file, bufferSize: 1 << 16, leaveOpen: true);
        while (reader.ReadLine() is { } text)
            AddToCurves(text);
    }

    public LossCurve Training { get; } = new();

    public LossCurve Validation { get; } = new();

    public void AddStep(RunState state, StepResult result, double learningRate)
    {
        using Utf8JsonWriter json = BeginLine(state);
        if (result.IsFinite)
        {
            WriteLoss(json, LossKey, result.Generator.Terms);
            foreach ((string key, float value) in result.Figures(learningRate))
                json.WriteNumber(key, value);
            Training.Add(state.Step, result.Loss);
        }
        else
        {
            json.WriteBoolean("skipped", true);
        }
        EndLine(json, state);
    }

    public void AddValidation(RunState state, float[] terms)
    {
        using Utf8JsonWriter json = BeginLine(state);
        if (float.IsFinite(terms.Sum()))
        {
            WriteLoss(json, ValidationKey, terms);
            Validation.Add(state.Step, terms.Sum());
        }
        else
        {
            json.WriteNull(ValidationKey);
        }
        EndLine(json, state);
    }

    /// <summary>Puts every line so far on the disk, and returns their length.</summary>
    public long Commit()
    {
        file.Flush(flushToDisk: true);
        return file.Length;
    }

    public void Dispose() => file.Dispose();

    private static void WriteLoss(Utf8JsonWriter json, string key, float[] terms)
    {
        json.WriteNumber(key, terms.Sum());
        json.WriteStartArray("terms");
        foreach (float term in terms)
            json.WriteNumberValue(term);
        json.WriteEndArray();
    }

    private Utf8JsonWriter BeginLine(RunState state)
    {
        line.ResetWrittenCount();
        var json = new Utf8JsonWriter(line);
        json.WriteStartObject();
        json.WriteNumber(StepKey, state.Step);
        return json;
    }

    private void EndLine(Utf8JsonWriter json, RunState state)
    {
        json.WriteNumber("seconds", Math.Round(state.Seconds, 3));
        json.WriteEndObject();
        json.Flush();
        line.Write("\n"u8);
        try
        {
            file.Write(line.WrittenSpan);
        }
        catch (IOException e)
        {
            throw new IOException($"{e.Message.TrimEnd('.')}. Free some space, and the same command resumes.", e);
        }
    }

    private void AddToCurves(string text)
    {
        try
        {
            using var document = JsonDocument.Parse(text);
            JsonElement root = document.RootElement;
            bool isStep = root.TryGetProperty(LossKey, out JsonElement loss);
            if (isStep || (root.TryGetProperty(ValidationKey, out loss) && loss.ValueKind != JsonValueKind.Null))
                (isStep ? Training : Validation).Add(root.GetProperty(StepKey).GetInt64(), loss.GetSingle());
        }
        catch (Exception e) when (
            e is JsonException or InvalidOperationException or KeyNotFoundException or FormatException)
        {
            // A line that someone edited costs a point of the plot, which is no reason to refuse the resume.
        }
    }
}
