using Nsf.Engine;

namespace Nsf.Models;

internal sealed record GenerationOptions
{
    /// <summary>Only <see cref="MemoryMode.Normal"/> takes the utterance in one pass.</summary>
    public MemoryMode Memory { get; init; }

    public ulong Seed { get; init; }

    public Precision Precision { get; init; }

    public IProgress<double>? Progress { get; init; }

    public CancellationToken Cancellation { get; init; }

    /// <summary>
    /// The data, for the whole utterance, of each value that <see cref="Network.WithInputs"/> made an input, by name.
    /// </summary>
    public IReadOnlyDictionary<string, float[]>? Supplied { get; init; }
}

/// <summary>
/// A network with its weights on a back end, which it does not own. Any number of threads may generate at once. They
/// hold the back end for a chunk at a time.
/// </summary>
internal sealed class Inference : IDisposable
{
    /// <summary>A stream's frames arrive a few at a time, so it needs no room for long chunks.</summary>
    private const int StreamFrames = 8;

    private readonly Network network;
    private readonly FeatureStatistics statistics;
    private readonly BackendPool backends;
    private readonly OwnedBuffers memory;
    private readonly Tensor parameters;
    private readonly Dictionary<(F0Source Source, Purpose Purpose), CompiledGraph> graphs = [];
    private readonly Inference? first;

    // Kept from one utterance to the next.
    private DeviceBuffer? spareArena;

    public Inference(Network network, FeatureStatistics statistics, IBackend backend, float[] parameters)
    {
        (this.network, this.statistics, backends, memory) = (network, statistics, new(backend), new(backend));
        this.parameters = memory.Upload(parameters);
    }

    /// <summary>
    /// Another network with the same parameters. Only the first is disposed, and frees both.
    /// </summary>
    public Inference(Network network, FeatureStatistics statistics, Inference first)
    {
        (this.network, this.statistics, this.first) = (network, statistics, first);
        (backends, memory, parameters) = (first.backends, first.memory, first.parameters);
    }

    private enum Purpose
    {
        Utterance,
        Stream,
        Estimate,
    }

    /// <returns>A hop of samples for each frame.</returns>
    public float[] Generate(FeatureFrames frames, GenerationOptions options) =>
        Collect(Compile(frames.Source, Purpose.Utterance), frames, options);

    /// <summary>
    /// Passes the waveform to a callback a chunk at a time, in order. Each span is valid only during its call.
    /// </summary>
    public void Generate(FeatureFrames frames, Action<ReadOnlySpan<float>> onSamples, GenerationOptions options)
    {
        float[] samples = [];
        Run(Compile(frames.Source, Purpose.Utterance), frames, options, (backend, _, tensor) =>
        {
            Array.Resize(ref samples, (int)tensor.Length);
            backend.Download(tensor, samples);
            onSamples(samples);
        });
    }

    /// <summary>Generates one frame of nothing, which compiles the kernels.</summary>
    public void WarmUp() => Generate(new FeatureFrames(new float[network.Shape.Dimensions], new float[1]), new());

    /// <returns>Each frame's F0 as its log-mels show it, or 0 where unvoiced.</returns>
    public float[] EstimateF0(FeatureFrames frames, CancellationToken cancellation) => Collect(
        Compile(frames.Source, Purpose.Estimate), frames, new GenerationOptions { Cancellation = cancellation });

    /// <summary>As <see cref="Network.LookAhead"/>, for F0 from a source.</summary>
    public int? LookAhead(F0Source source) =>
        Compile(source, Purpose.Stream).Sections is [{ Order: Order.Any or Order.Forwards } only]
            ? only.LookAhead
            : null;

    /// <summary>The stream has memory of its own, but shares the weights and the back end.</summary>
    public InferenceStream OpenStream(ulong seed, F0Source source = F0Source.Given)
    {
        return LookAhead(source) is not null
            ? new InferenceStream(Compile(source, Purpose.Stream), backends, StreamFrames, seed)
            : throw new InvalidOperationException(
                "This model cannot stream: its Bi-LSTM, normalisation or cyclic noise needs the whole utterance.");
    }

    public void Dispose()
    {
        spareArena?.Dispose();
        memory.Dispose();
        backends.Dispose();
    }

    /// <summary>The part of a value's whole-utterance array that a tensor of some of its frames stands for.</summary>
    private static Span<float> Part(float[] whole, Value value, int hop, long first, Tensor tensor) =>
        whole.AsSpan((int)first * value.Rate.RowsPerFrame(hop) * value.Channels, (int)tensor.Length);

    private CompiledGraph Compile(F0Source source, Purpose purpose)
    {
        lock (memory)
        {
            if (graphs.TryGetValue((source, purpose), out CompiledGraph? known))
                return known;
            Network chosen = purpose == Purpose.Estimate ? network.ForEstimate(source) : network.For(source);
            Graph graph = Network.Bind(
                (purpose == Purpose.Stream ? chosen.ForStream() : chosen).ForGeneration().Graph, statistics);
            graph = purpose == Purpose.Stream ? graph : ResidualBlockLayer.Fuse(graph);
            using BackendPool.Lease lease = backends.Rent();
            var weights = new GraphWeights(graph, memory, parameters);
            weights.Freeze();

            // A stream is cut at any frame, and must give the same samples as a whole utterance.
            int unit = lease.Backend.ChunkUnit,
                alignment = chosen.LookAhead is null && unit % graph.Hop == 0 ? unit : 1;
            return graphs[(source, purpose)] =
                new CompiledGraph(graph, Section.Of(graph, alignment), weights, alignment);
        }
    }

    private float[] Collect(CompiledGraph compiled, FeatureFrames frames, GenerationOptions options)
    {
        (Value result, int hop) = (compiled.Graph.Output, compiled.Graph.Hop);
        if (frames.Count == 0)
            return [];
        if ((long)frames.Count * result.Rate.RowsPerFrame(hop) > Array.MaxLength)
            throw new ArgumentException("The waveform would be too long for one array. Use a stream.", nameof(frames));
        float[] output = new float[result.RowsIn(frames.Count, hop) * result.Channels];
        Run(compiled, frames, options, (backend, first, tensor) => backend.Download(
            tensor, Part(output, result, hop, first, tensor)));
        return output;
    }

    private void Run(
        CompiledGraph compiled, FeatureFrames frames, GenerationOptions options,
        Action<IBackend, long, Tensor> download)
    {
        Graph graph = compiled.Graph;
        GenerationPlan plan = options.Memory == MemoryMode.Normal
            ? new GenerationPlan(graph, compiled.Sections, frames.Count, frames.Count)
            : compiled.PlanFor(frames.Count, Math.Max(compiled.ChunkSamplesOn(memory.Backend) / graph.Hop, 1));
        DeviceBuffer arena = TakeArena(plan.ArenaLength);
        try
        {
            var io = new UtteranceIo(frames, options.Supplied, graph.Hop, download);
            var pass = new GenerationPass(memory.Backend, plan, compiled.Weights, arena, io)
            {
                Precision = options.Precision,
                ChunkAlignment = compiled.Alignment,
            };
            double done = 0;
            foreach (SectionPlan section in plan.Sections)
            {
                List<Rows> chunks = GenerationPass.ChunksOf(section, frames.Count);
                foreach ((int index, Rows chunk) in chunks.Index())
                {
                    using (BackendPool.Lease lease = backends.Rent())
                    {
                        pass.Backend = lease.Backend;
                        if (index == 0)
                            pass.Begin(section, new NoiseSeed(options.Seed));
                        pass.Run(chunk, frames.Count);
                    }
                    options.Cancellation.ThrowIfCancellationRequested();
                    options.Progress?.Report(
                        (done + section.Section.Layers.Count * (index + 1.0) / chunks.Count) / graph.Layers.Count);
                }
                done += section.Section.Layers.Count;
            }
        }
        finally
        {
            using BackendPool.Lease lease = backends.Rent();
            Interlocked.Exchange(ref (first ?? this).spareArena, arena)?.Dispose();
        }
    }

    private DeviceBuffer TakeArena(long length)
    {
        using BackendPool.Lease lease = backends.Rent();
        DeviceBuffer? spare = Interlocked.Exchange(ref (first ?? this).spareArena, null);
        if (spare?.Length >= length)
            return spare;
        spare?.Dispose();
        return lease.Backend.Allocate(length);
    }

    private sealed class UtteranceIo(
        FeatureFrames features, IReadOnlyDictionary<string, float[]>? supplied, int hop,
        Action<IBackend, long, Tensor> download)
        : IGraphIo
    {
        public void Upload(IBackend backend, Value input, long first, Tensor target)
        {
            if (supplied?.GetValueOrDefault(input.Name) is { } given)
                backend.Upload(Part(given, input, hop, first, target), target);
            else
                features.Upload(backend, input, (int)first, target);
        }

        public void Download(IBackend backend, long first, Tensor output) => download(backend, first, output);
    }
}
