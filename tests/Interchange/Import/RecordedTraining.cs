using System.Text.Json.Nodes;
using Nsf.Engine;
using Nsf.Formats;
using Nsf.Interchange;
using Nsf.Models;

namespace Nsf.Tests;

/// <summary>Repeats the three training steps that the authors' CURRENNT recorded for a reduced network.</summary>
internal sealed class RecordedTraining : IDisposable
{
    public const int Steps = 3;
    private const float LearningRate = 3e-4f;

    private readonly string name;
    private readonly ClampingBackend backend;
    private readonly Graph graph;
    private readonly OwnedBuffers buffers;
    private readonly GraphWeights weights;
    private readonly TrainingPass pass;
    private readonly Workbench bench;
    private readonly Tensor mean, variance;
    private readonly float[] before, after, natural = Repository.SharedFloats("reference/currennt/natural.f32");

    public RecordedTraining(string name, IBackend device, MemoryMode memory)
    {
        (this.name, backend) = (name, new ClampingBackend(device));
        Recorded = Recorded.Currennt(name) with { Folder = $"reference/currennt/training-{name}" };
        graph = Recorded.Network.WithInputs([.. Recorded.Sources("step1-").Select(source => source.Name)]).Graph;
        before = Recorded.Parameters;
        after = ModelWeights.Flatten(Importer.Read(PathOf("after-step3.jsn.gz")).Weights, graph, name);
        buffers = new OwnedBuffers(backend);
        weights = new GraphWeights(Network.Bind(graph, Recorded.Model.Statistics), buffers);
        var plan = new TrainingPlan(graph, 1, Recorded.Frames.Count, memory);
        pass = new TrainingPass(backend, weights, plan, new TrainingMemory(
            buffers.Allocate(plan.ArenaLength), buffers.Allocate(1, 1, graph.ParameterLength), Losses: default));
        bench = new Workbench(backend, unaligned: false);
        mean = bench.Updated("mean", (1, 1, before.Length), 0, 0);
        variance = bench.Updated("variance", (1, 1, before.Length), 0, 0);
        backend.Upload(before, weights.Parameters);
        backend.Upload(natural, pass[Value.Natural]);
    }

    /// <summary>The network before the first step, with the files of its training.</summary>
    public Recorded Recorded { get; }

    /// <returns>The waveform from the source that the original had in this step, which counts from 1.</returns>
    public float[] Forward(int step)
    {
        var sources = Recorded.Sources($"step{step}-").ToDictionary();
        foreach (Value input in graph.Inputs)
        {
            if (sources.TryGetValue(input.Name, out float[] given))
                backend.Upload(given, pass[input]);
            else
                Recorded.Frames.Upload(backend, input, 0, pass[input]);
        }
        pass.Forward(new NoiseSeed(0));
        return backend.Download(pass[graph.Output]);
    }

    public Dictionary<string, NamedTensor> Backward(float[] outputGradient)
    {
        backend.Upload(outputGradient, pass.Gradient(graph.Output));
        pass.Backward();
        return ModelWeights.Name(backend.Download(pass.Gradients), graph);
    }

    /// <summary>Takes one Adam step on the original's objective.</summary>
    /// <returns>The loss of each analysis before the step, as the original reports it.</returns>
    public double[] Step(int step)
    {
        float[] waveform = Forward(step);
        double[] losses = Array.ConvertAll(OriginalAnalysis.All, analysis =>
        {
            var term = new SpectralDistance(pass[graph.Output], pass[Value.Natural], Distance.LogAmplitude, default);
            double mean = analysis.Measure(backend, term with
            {
                Weight = analysis.Weight(Distance.LogAmplitude),
                Floor = OriginalAnalysis.Floor,
                Gradient = pass.Gradient(graph.Output),
            });
            return analysis.Reported(Distance.LogAmplitude, mean, waveform, natural);
        });
        pass.Backward();

        // The original divides its gradients by the number of samples.
        backend.Run(new Copy(pass.Gradients, pass.Gradients) { Scale = 1f / waveform.Length });
        Tensor norm = bench.Input("norm", (1, 1, 1), 1, 1);
        var update = new Update(weights.Parameters, pass.Gradients, norm, float.PositiveInfinity, LearningRate);
        backend.Run(new Adam(update, mean, variance, step));
        return losses;
    }

    public IEnumerable<double> OriginalLosses(int step) =>
        JsonNode.Parse(File.ReadAllText(PathOf("losses.json")))[step - 1]["amplitude"].AsArray().GetValues<double>();

    /// <summary>How far each parameter has moved: in the original's three steps, and in ours so far.</summary>
    public (Dictionary<string, NamedTensor> Original, Dictionary<string, NamedTensor> Ours) WeightChanges()
    {
        Dictionary<string, NamedTensor> Change(float[] now) =>
            ModelWeights.Name([.. now.Zip(before, (a, b) => a - b)], graph);
        return (Change(after), Change(backend.Download(weights.Parameters)));
    }

    /// <summary>Puts the gradients in the place of the weights, so that importing lays them out as ours are.</summary>
    public IReadOnlyDictionary<string, NamedTensor> OriginalGradients()
    {
        JsonNode network = Recorded.CurrenntJson(name);
        JsonNode gradients = JsonNode.Parse(File.ReadAllText(PathOf("step1-weight-gradients.json")));
        foreach ((string layer, JsonNode arrays) in network["weights"].AsObject())
        {
            // The softmax has weights that are never used, and no gradient was recorded for them.
            if (gradients[layer] is null)
                continue;
            var flat = new Queue<float>(gradients[layer].AsArray().GetValues<float>());
            foreach (string part in new[] { "input", "bias", "internal" })
                arrays[part] = new JsonArray([.. arrays[part].AsArray().Select(_ => (JsonNode)flat.Dequeue())]);
        }
        using var folder = new TemporaryFolder();
        File.WriteAllText(folder["gradients.jsn"], network.ToJsonString());
        return Importer.Read(folder["gradients.jsn"]).Weights;
    }

    public void Dispose()
    {
        bench.Dispose();
        buffers.Dispose();
    }

    private string PathOf(string file) => Repository.Shared($"{Recorded.Folder}/{file}");
}
