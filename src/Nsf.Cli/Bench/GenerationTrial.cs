using Nsf.Engine;
using Nsf.Models;

namespace Nsf.Cli;

/// <summary>Times the generation of one utterance, from features on the host to samples on the host.</summary>
internal sealed class GenerationTrial(Workload workload, IBackend backend, FeatureFrames utterance) : IDisposable
{
    private readonly Inference inference = new(workload.Network, workload.Statistics, backend, workload.Parameters);

    public float[] Generate(MemoryMode memory, Precision precision = Precision.Exact) =>
        inference.Generate(utterance, new GenerationOptions { Memory = memory, Precision = precision });

    /// <summary>Generates the utterance once, and returns the speed in samples a second.</summary>
    public double Run(MemoryMode memory, Precision precision = Precision.Exact) =>
        InterleavedTimer.Rate((long)utterance.Count * workload.Recipe.Hop, () => Generate(memory, precision));

    public void Dispose() => inference.Dispose();
}
