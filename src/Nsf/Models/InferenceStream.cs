using Nsf.Engine;

namespace Nsf.Models;

/// <summary>
/// Generates an utterance as its frames arrive. The output lags the input by the network's look-ahead. One thread uses
/// it at a time, and once it is warm it allocates nothing.
/// </summary>
internal sealed class InferenceStream : IGraphIo, IDisposable
{
    private readonly BackendPool backends;
    private readonly DeviceBuffer arena;
    private readonly GenerationPass pass;
    private readonly F0GapBuffer? gaps;
    private readonly int frameLength, chunkFrames;

    // The frames of the current call, which follow the `taken` ones, and the samples that it has made.
    private FeatureFrames current;
    private long taken;
    private float[] samples = [];
    private int made;
    private bool finished;

    public InferenceStream(CompiledGraph compiled, BackendPool backends, int chunkFrames, ulong seed)
    {
        Graph graph = compiled.Graph;
        (this.backends, this.chunkFrames, LookAhead) = (backends, chunkFrames, compiled.Sections[0].LookAhead);
        frameLength = graph.Output.RowsIn(1, graph.Hop) * graph.Output.Channels;
        gaps = graph.Inputs.Any(input => input.Name == NetworkInputs.FilledF0Name) ? new F0GapBuffer() : null;
        GenerationPlan plan = compiled.PlanFor(int.MaxValue, chunkFrames);
        using BackendPool.Lease lease = backends.Rent();
        arena = lease.Backend.Allocate(plan.ArenaLength);
        pass = new GenerationPass(lease.Backend, plan, compiled.Weights, arena, this);
        pass.Begin(plan.Sections[0], new NoiseSeed(seed));
    }

    public int LookAhead { get; }

    /// <summary>Its memory on the device.</summary>
    public long Bytes => arena.Length * sizeof(float);

    /// <returns>The samples that these frames complete, perhaps none. They are valid until the next call.</returns>
    public ReadOnlySpan<float> Push(FeatureFrames frames) => Advance(gaps?.Push(frames) ?? frames, isLast: false);

    /// <returns>The rest of the samples.</returns>
    public ReadOnlySpan<float> Finish() => Advance(gaps?.Finish() ?? default, isLast: true);

    public void Dispose()
    {
        finished = true;
        using BackendPool.Lease lease = backends.Rent();
        arena.Dispose();
    }

    void IGraphIo.Upload(IBackend backend, Value input, long first, Tensor target) =>
        current.Upload(backend, input, (int)(first - taken), target);

    void IGraphIo.Download(IBackend backend, long first, Tensor output)
    {
        backend.Download(output, samples.AsSpan(made, (int)output.Length));
        made += (int)output.Length;
    }

    private ReadOnlySpan<float> Advance(FeatureFrames frames, bool isLast)
    {
        if (finished)
            throw new InvalidOperationException("This stream has ended. Open another for the next utterance.");
        long known = taken + frames.Count, end = isLast ? known : known - LookAhead;
        (current, made) = (frames, 0);
        if (samples.Length < (end - taken + LookAhead) * frameLength)
            samples = new float[(end - taken + LookAhead) * frameLength];

        // If the device fails, only some layers have moved on, so the stream cannot continue.
        finished = true;
        for (long start = taken - LookAhead; start < end; start += chunkFrames)
        {
            using BackendPool.Lease lease = backends.Rent();
            pass.Backend = lease.Backend;
            pass.Run(new Rows(start, Math.Min(start + chunkFrames, end)), known);
        }
        (finished, taken, current) = (isLast, known, default);
        return samples.AsSpan(0, made);
    }
}
