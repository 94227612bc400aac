using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>
/// Generates an utterance as its frames arrive. The output lags the input by the network's look-ahead.
/// </summary>
internal sealed class GeneratorStream : IGraphIo, IDisposable
{
    private readonly FeatureShape shape;
    private readonly IBackend backend;
    private readonly InputWriter writer;
    private readonly DeviceBuffer arena;
    private readonly GenerationPass pass;
    private readonly int lookAhead, chunkFrames;
    private readonly bool fillsF0;

    // The frames that are still needed, the first of which is frame firstHeld of the utterance.
    private float[] spectral = [], f0 = [];
    private long firstHeld, generated;

    // The samples that the current call will return. They start at the frame whose index is `generated`.
    private float[] samples = [];
    private bool finished;

    public GeneratorStream(
        IBackend backend, Network network, GraphWeights weights, InputWriter writer, int chunkFrames, ulong seed)
    {
        lookAhead = network.LookAhead ?? throw new InvalidOperationException(
            "This model cannot stream: its Bi-LSTM, normalisation or cyclic noise needs the whole utterance.");
        (shape, this.backend, fillsF0) = (network.Shape, backend, network.Family.FillsF0);
        (this.writer, this.chunkFrames) = (writer, chunkFrames);
        var plan = new GenerationPlan(network.Graph, int.MaxValue, chunkFrames);
        arena = backend.Allocate(plan.ArenaLength);
        pass = new GenerationPass(backend, network.Graph, weights, plan, arena, this);
        pass.Begin(plan.Sections[0], new NoiseSeed(seed));
    }

    /// <returns>The samples that these frames complete, perhaps none.</returns>
    public float[] Push(Frames frames)
    {
        ThrowIfFinished();
        int spent = (int)Math.Max(generated - lookAhead - firstHeld, 0);
        spectral = [.. spectral.AsSpan(spent * shape.Dimensions), .. frames.Spectral.Span];
        f0 = [.. f0.AsSpan(spent), .. frames.F0.Span];
        firstHeld += spent;

        // A gap cannot be filled until the voiced frame after it has come.
        int ready = fillsF0 ? Array.FindLastIndex(f0, hertz => hertz > 0) + 1 : f0.Length;
        return GenerateUpTo(Math.Max(firstHeld + ready - lookAhead, generated), ready);
    }

    /// <returns>The rest of the samples.</returns>
    public float[] Finish()
    {
        ThrowIfFinished();
        finished = true;
        return GenerateUpTo(firstHeld + f0.Length, f0.Length);
    }

    public void Dispose()
    {
        finished = true;
        arena.Dispose();
    }

    void IGraphIo.Feed(Value input, FrameRange frames, Tensor target) =>
        writer.Upload(input, new Frames(spectral, f0), (int)(frames.Start - firstHeld), target);

    void IGraphIo.Collect(FrameRange frames, Tensor output) =>
        backend.Download(output, samples.AsSpan((int)(frames.Start - generated) * shape.Hop, output.Time));

    private float[] GenerateUpTo(long end, int readyFrames)
    {
        if (fillsF0)
            F0Gaps.Fill(f0.AsSpan(0, readyFrames));
        long known = firstHeld + readyFrames;
        samples = new float[(end - generated) * shape.Hop];
        try
        {
            for (long start = generated; start < end; start += chunkFrames)
                pass.RunChunk(new FrameRange(start, (int)Math.Min(end - start, chunkFrames)), known);
        }
        catch (DeviceException)
        {
            // Only some layers have updated their histories, so the stream cannot continue.
            finished = true;
            throw;
        }
        generated = end;
        return samples;
    }

    private void ThrowIfFinished()
    {
        if (finished)
            throw new InvalidOperationException("This stream has ended. Open another for the next utterance.");
    }
}
