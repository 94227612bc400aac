using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

internal readonly record struct BatchShape(int Sequences, int Frames);

/// <summary>Segments of speech with their features, not normalised.</summary>
/// <param name="Spectral">[sequences, frames, dimensions]</param>
/// <param name="F0">[sequences, frames]</param>
/// <param name="Natural">[sequences, frames x hop]</param>
internal sealed record Batch(float[] Spectral, float[] F0, float[] Natural)
{
    /// <summary>Decides the source's noise and phases.</summary>
    public ulong Seed { get; init; }

    /// <summary>The index of its first sequence in the global batch, when several processes train together.</summary>
    public uint FirstSequence { get; init; }
}

/// <summary>
/// A network's losses and their gradients, for batches of one shape, on a back end that it does not own. No call waits
/// for the device or allocates.
/// </summary>
internal sealed class Learner : IDisposable
{
    private readonly Graph graph;
    private readonly Value[] inputs;
    private readonly InputWriter writer;
    private readonly GraphWeights weights;
    private readonly ICriterion criterion;
    private readonly TrainingPass pass;
    private readonly Precision precision;
    private readonly int frames;
    private readonly float[]? filledF0;

    /// <exception cref="DeviceMemoryException">The batch does not fit in any memory mode that is allowed.</exception>
    public Learner(
        Network network,
        FeatureStatistics statistics,
        IReadOnlyList<LossSettings> losses,
        IBackend backend,
        BatchShape shape,
        MemoryMode memory,
        Precision precision = Precision.Exact)
    {
        (this.precision, frames) = (precision, shape.Frames);
        filledF0 = network.Family.FillsF0 ? new float[shape.Sequences * frames] : null;
        graph = network.ForTraining().Graph;
        inputs = [.. graph.Inputs.Except([network.Inputs.Previous])];
        writer = new InputWriter(network, statistics, backend);
        weights = new GraphWeights(graph, backend);
        try
        {
            var waveforms = new WaveformShape(shape.Sequences, shape.Frames * graph.Hop, network.Shape.SampleRate);
            criterion = network.Family.CreateCriterion(losses, waveforms, backend);
            try
            {
                pass = Allocate(shape, memory == MemoryMode.Save ? MemoryMode.Save : MemoryMode.Normal);
            }
            catch (DeviceMemoryException shortage) when (memory == MemoryMode.Auto)
            {
                Shortage = shortage;
                pass = Allocate(shape, MemoryMode.Save);
            }
        }
        catch (DeviceMemoryException)
        {
            criterion?.Dispose();
            weights.Dispose();
            throw;
        }
    }

    public MemoryMode Memory { get; private set; }

    /// <summary>Why memory-save mode was chosen, if it was not asked for.</summary>
    public DeviceMemoryException? Shortage { get; }

    public long ActivationBytes { get; private set; }

    /// <summary>All the parameters as one row, which the caller must fill.</summary>
    public Tensor Parameters => weights.Parameters;

    public Tensor Gradients => pass.Gradients;

    /// <inheritdoc cref="ICriterion.Scalars"/>
    public Tensor Scalars => criterion.Scalars;

    /// <summary>Sets the losses.</summary>
    public void Forward(Batch batch)
    {
        Run(batch, keeps: false);
        criterion.Measure(pass[graph.Output], pass.Target, gradient: null);
    }

    /// <summary>Sets the losses, and the gradients of their sum.</summary>
    public void ForwardBackward(Batch batch)
    {
        Run(batch, keeps: true);
        criterion.Measure(pass[graph.Output], pass.Target, pass.Gradient(graph.Output));
        pass.Backward();
    }

    public void Dispose()
    {
        pass.Dispose();
        criterion.Dispose();
        weights.Dispose();
    }

    private TrainingPass Allocate(BatchShape shape, MemoryMode memory)
    {
        var plan = new TrainingPlan(graph, shape.Sequences, shape.Frames, memory);
        (Memory, ActivationBytes) = (memory, plan.ArenaLength * sizeof(float));
        return new TrainingPass(graph, weights, plan) { Precision = precision };
    }

    private void Run(Batch batch, bool keeps)
    {
        if (filledF0 is not null)
        {
            batch.F0.CopyTo(filledF0, 0);
            for (int start = 0; start < filledF0.Length; start += frames)
                F0Gaps.Fill(filledF0.AsSpan(start, frames));
        }
        foreach (Value input in inputs)
            writer.Upload(input, new Frames(batch.Spectral, filledF0 ?? batch.F0), 0, pass[input]);
        criterion.Upload(batch.Natural, pass);
        if (criterion.NeedsSecondDraw)
        {
            pass.Forward(new NoiseSeed(~batch.Seed, batch.FirstSequence), keeps: false);
            criterion.TakeSecondDraw(pass[graph.Output]);
        }
        pass.Forward(new NoiseSeed(batch.Seed, batch.FirstSequence), keeps);
    }
}
