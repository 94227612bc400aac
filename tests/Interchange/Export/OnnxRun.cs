using Microsoft.ML.OnnxRuntime;

namespace Nsf.Tests;

/// <summary>An exported model in ONNX Runtime, on one thread.</summary>
internal sealed class OnnxRun : IDisposable
{
    public OnnxRun(byte[] model)
    {
        using var options = new SessionOptions { IntraOpNumThreads = 1, EnableCpuMemArena = false };
        Session = new InferenceSession(model, options);
    }

    public InferenceSession Session { get; }

    /// <summary>Each input takes its declared shape, in which one size may be free.</summary>
    public float[] Generate(Dictionary<string, float[]> inputs)
    {
        Dictionary<string, OrtValue> values = inputs.ToDictionary(input => input.Key, input =>
        {
            int[] declared = Session.InputMetadata[input.Key].Dimensions;
            long free = input.Value.Length / declared.Aggregate(1, (count, size) => count * Math.Abs(size));
            return OrtValue.CreateTensorValueFromMemory(
                input.Value, [.. declared.Select(size => size < 0 ? free : size)]);
        });
        using var options = new RunOptions();
        using IDisposableReadOnlyCollection<OrtValue> outputs = Session.Run(options, values, ["waveform"]);
        float[] waveform = outputs[0].GetTensorDataAsSpan<float>().ToArray();
        Assert.That(outputs[0].GetTensorTypeAndShape().Shape, Is.EqualTo(new long[] { 1, waveform.Length }));
        foreach (OrtValue value in values.Values)
            value.Dispose();
        return waveform;
    }

    public void Dispose() => Session.Dispose();
}
