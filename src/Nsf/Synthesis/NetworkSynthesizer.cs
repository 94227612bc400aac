using Nsf.Engine;
using Nsf.Models;
using Nsf.Signal;

namespace Nsf.Synthesis;

/// <summary>A model on a back end, which it owns and lets one thread at a time use.</summary>
internal sealed class NetworkSynthesizer : ISynthesizer
{
    private readonly Lock turn = new();
    private readonly HashSet<GeneratorStream> streams = [];
    private readonly IBackend backend;
    private readonly Generator generator;
    private bool isDisposed;

    public NetworkSynthesizer(Model model, Device device)
    {
        var network = new Network(model.Recipe.Network, model.Recipe.Features.Shape);
        float[] parameters = ModelWeights.Flatten(model.Weights, network.Graph, model.Recipe.Name);
        (Recipe, Statistics, LookAhead) = (model.Recipe, model.Statistics, network.LookAhead);
        backend = device.Open(trusted: new CpuDevice());
        try
        {
            generator = new Generator(network, model.Statistics, backend, parameters);
        }
        catch
        {
            backend.Dispose();
            throw;
        }
    }

    public Recipe Recipe { get; }

    public FeatureStatistics Statistics { get; }

    public int? LookAhead { get; }

    public Features Analyse(ISampleSource audio, CancellationToken cancellation) =>
        FeatureExtractor.Analyse(audio, Recipe.Features, cancellation);

    public void Generate(
        Features features, SynthesisOptions options, SampleStore output, CancellationToken cancellation)
    {
        lock (turn)
        {
            ObjectDisposedException.ThrowIf(isDisposed, typeof(Vocoder));
            generator.Generate(new Frames(features.Spectral, features.F0), output.Append, new GenerationOptions
            {
                Memory = options.Memory,
                Precision = options.Precision,
                Seed = options.Seed,
                Progress = options.Progress,
                Cancellation = cancellation,
            });
        }
    }

    public StreamingSynthesis OpenStream(ulong seed)
    {
        if (LookAhead is null)
        {
            throw new InvalidOperationException(
                $"The model {Recipe.Name} needs the whole utterance, so it cannot stream. Call Synthesize, or train "
                + "one with condition.lstm_units = 0 and filter.normalize = false.");
        }
        lock (turn)
        {
            ObjectDisposedException.ThrowIf(isDisposed, typeof(Vocoder));
            GeneratorStream stream = generator.OpenStream(seed);
            streams.Add(stream);
            return new StreamingSynthesis(this, stream);
        }
    }

    /// <summary>Runs a step of one of its open streams.</summary>
    public float[] InTurn(GeneratorStream stream, Func<float[]> step)
    {
        lock (turn)
        {
            ObjectDisposedException.ThrowIf(!streams.Contains(stream), typeof(StreamingSynthesis));
            return step();
        }
    }

    public void Close(GeneratorStream stream)
    {
        lock (turn)
        {
            if (streams.Remove(stream))
                stream.Dispose();
        }
    }

    public void Dispose()
    {
        lock (turn)
        {
            if (isDisposed)
                return;
            isDisposed = true;
            foreach (GeneratorStream stream in streams)
                stream.Dispose();
            streams.Clear();
            generator.Dispose();
            backend.Dispose();
        }
    }
}
