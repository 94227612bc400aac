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
    public IReadOnlyDictionary<string, float[]>? Fed { get; init; }
}

/// <summary>A network with its weights on a back end, which it does not own. One thread uses it at a time.</summary>
internal sealed class Generator : IDisposable
{
    /// <summary>A chunk is at least this many margins long, so that little of a window's work is thrown away.</summary>
    private const int MarginsInChunk = 16;

    /// <summary>
    /// The preferred chunk of a stream, in samples. Its frames arrive a few at a time, so it needs no room for a GPU's
    /// long chunks.
    /// </summary>
    private const int StreamSamples = 10240;

    private readonly Network network;
    private readonly InputWriter writer;
    private readonly OwnedBuffers memory;
    private readonly GraphWeights weights;
    private readonly int chunkFrames, chunkAlignment;

    // Kept from one utterance to the next.
    private DeviceBuffer? arena;

    public Generator(Network network, FeatureStatistics statistics, IBackend backend, float[] parameters)
    {
        this.network = network = network.ForGeneration();
        writer = new InputWriter(network, statistics, backend);
        memory = new OwnedBuffers(backend);
        try
        {
            weights = new GraphWeights(network.Graph, memory);
        }
        catch (DeviceMemoryException)
        {
            memory.Dispose();
            throw;
        }
        weights.Freeze();
        SetParameters(parameters);
        chunkFrames = FramesFor(backend.ChunkSamples);

        // A stream is cut at any frame, and must give the same samples as a whole utterance.
        bool canStream = network.LookAhead is not null;
        chunkAlignment = !canStream && backend.ChunkUnit % network.Shape.Hop == 0 ? backend.ChunkUnit : 1;
    }

    public void SetParameters(float[] parameters) => memory.Backend.Upload(parameters, weights.Parameters);

    /// <returns>A hop of samples for each frame.</returns>
    public float[] Generate(Frames frames, GenerationOptions options)
    {
        Graph graph = network.Graph;
        if (frames.Count == 0)
            return [];
        if ((long)frames.Count * graph.Hop > Array.MaxLength)
            throw new ArgumentException("The waveform would be too long for one array. Use a stream.", nameof(frames));

        var output = new float[graph.Output.RowsIn(frames.Count, graph.Hop) * graph.Output.Channels];
        Run(frames, options, (chunk, tensor) =>
            memory.Backend.Download(tensor, Part(output, graph.Output, chunk, tensor)));
        return output;
    }

    /// <summary>
    /// Passes the waveform to a callback a chunk at a time, in order. Each span is valid only during its call.
    /// </summary>
    public void Generate(Frames frames, Action<ReadOnlySpan<float>> onSamples, GenerationOptions options)
    {
        float[] samples = [];
        Run(frames, options, (_, tensor) =>
        {
            Array.Resize(ref samples, (int)tensor.Length);
            memory.Backend.Download(tensor, samples);
            onSamples(samples);
        });
    }

    /// <summary>The stream has memory of its own, but shares this generator's weights and its back end.</summary>
    public GeneratorStream OpenStream(ulong seed) =>
        new(memory.Backend, network, weights, writer, Math.Min(chunkFrames, FramesFor(StreamSamples)), seed);

    public void Dispose()
    {
        arena?.Dispose();
        memory.Dispose();
    }

    /// <summary>
    /// The frames in a chunk: the least multiple of the preferred length, given in samples, that is at least
    /// <see cref="MarginsInChunk"/> margins long.
    /// </summary>
    private int FramesFor(int samples)
    {
        int preferred = Math.Max(samples / network.Shape.Hop, 1);
        int least = MarginsInChunk * Section.Of(network.Graph).Max(section => section.Margin);
        return preferred * Math.Max((least + preferred - 1) / preferred, 1);
    }

    private void Run(Frames frames, GenerationOptions options, Action<FrameRange, Tensor> collect)
    {
        if (network.Family.FillsF0)
        {
            float[] f0 = frames.F0.ToArray();
            F0Gaps.Fill(f0);
            frames = frames with { F0 = f0 };
        }
        int framesAtOnce = options.Memory == MemoryMode.Normal ? frames.Count : chunkFrames;
        var plan = new GenerationPlan(network.Graph, frames.Count, framesAtOnce);
        if (arena is null || arena.Length < plan.ArenaLength)
        {
            arena?.Dispose();
            arena = null;
            arena = memory.Backend.Allocate(plan.ArenaLength);
        }
        var ends = new Ends(this, frames, options.Fed, collect);
        var pass = new GenerationPass(memory.Backend, network.Graph, weights, plan, arena, ends)
        {
            Precision = options.Precision,
            ChunkAlignment = chunkAlignment,
        };
        pass.Run(frames.Count, new NoiseSeed(options.Seed), done =>
        {
            options.Cancellation.ThrowIfCancellationRequested();
            options.Progress?.Report(done);
        });
    }

    /// <summary>
    /// The part of a value's whole-utterance array that corresponds to a tensor of some of its frames.
    /// </summary>
    private Span<float> Part(float[] whole, Value value, FrameRange frames, Tensor tensor)
    {
        int row = value.Rate == Rate.Utterance ? 0 : value.RowsIn((int)frames.Start, network.Shape.Hop);
        return whole.AsSpan(row * value.Channels, (int)tensor.Length);
    }

    private sealed class Ends(
        Generator owner, Frames features, IReadOnlyDictionary<string, float[]>? fed, Action<FrameRange, Tensor> collect)
        : IGraphIo
    {
        public void Feed(Value input, FrameRange frames, Tensor target)
        {
            if (fed?.GetValueOrDefault(input.Name) is { } given)
                owner.memory.Backend.Upload(owner.Part(given, input, frames, target), target);
            else
                owner.writer.Upload(input, features, (int)frames.Start, target);
        }

        public void Collect(FrameRange frames, Tensor output) => collect(frames, output);
    }
}
