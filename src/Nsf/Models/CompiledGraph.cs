using System.Collections.Concurrent;
using System.Numerics;
using Nsf.Engine;

namespace Nsf.Models;

/// <summary>A graph that is ready to generate.</summary>
/// <param name="Graph">The layers.</param>
/// <param name="Sections">Their schedule.</param>
/// <param name="Weights">The graph's constants, and the parameters that it shares.</param>
/// <param name="Alignment">As <see cref="Pass.ChunkAlignment"/>.</param>
internal sealed record CompiledGraph(Graph Graph, IReadOnlyList<Section> Sections, GraphWeights Weights, int Alignment)
{
    // A light network's operations are so brief that sharing them out is much of the work. A large one's weights come
    // from main memory again for each chunk. The paper's model is neither, and needs its chunks in the cache.
    private readonly bool takesLongChunks = Graph.MultiplyAddsPerSample < 100_000 || Graph.ParameterLength > 4_000_000;
    private readonly ConcurrentDictionary<(int Frames, int ChunkFrames), GenerationPlan> plans = [];

    public int ChunkSamplesOn(IBackend backend) => takesLongChunks ? backend.LongChunkSamples : backend.ChunkSamples;

    /// <summary>
    /// Planning takes as long as generating a few tenths of a second. A graph of one section can use the plan of a
    /// longer utterance, so it keeps one for each power of two up to a chunk, and one for all that are longer.
    /// </summary>
    public GenerationPlan PlanFor(int frames, int chunkFrames)
    {
        if (Sections is not [{ Order: not Order.Whole }])
            return new GenerationPlan(Graph, Sections, frames, chunkFrames);
        int most = frames > chunkFrames
            ? int.MaxValue
            : Math.Min((int)BitOperations.RoundUpToPowerOf2((uint)frames), chunkFrames);
        return plans.GetOrAdd(
            (most, chunkFrames), key => new GenerationPlan(Graph, Sections, key.Frames, key.ChunkFrames));
    }
}
