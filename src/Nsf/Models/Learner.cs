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
    /// <summary>F0 before any augmentation; null where <see cref="F0"/> has had none.</summary>
    public float[]? TrueF0 { get; init; }

    /// <summary>Decides the source's noise and phases.</summary>
    public ulong Seed { get; init; }

    /// <summary>The index of its first sequence in the global batch, when several processes train together.</summary>
    public uint FirstSequence { get; init; }

    /// <summary>The index of the <see cref="Objective"/> whose features these are.</summary>
    public int Objective { get; init; }
}

/// <summary>What training minimises for batches of one shape: a network followed by its losses.</summary>
internal sealed class Objective(Network network, IReadOnlyList<LossSettings> losses, BatchShape shape)
{
    public Network Network => network;

    public BatchShape Shape => shape;

    public Graph Graph { get; } = network.Family.WithLosses(losses, network.Shape, shape.Frames);

    public TrainingPlan Plan(MemoryMode memory) => new(Graph, shape.Sequences, shape.Frames, memory);
}

/// <summary>
/// The losses of objectives that share their parameters, and the gradients, on a back end that it does not own. No call
/// waits for the device or allocates.
/// </summary>
internal sealed class Learner : IDisposable
{
    private readonly OwnedBuffers memory;
    private readonly Prepared[] objectives;

    /// <exception cref="DeviceMemoryException">The batch does not fit in any memory mode that is allowed.</exception>
    public Learner(
        IReadOnlyList<Objective> objectives,
        FeatureStatistics statistics,
        IBackend backend,
        MemoryMode mode,
        Precision precision = Precision.Exact)
    {
        memory = new OwnedBuffers(backend);
        try
        {
            Graph first = objectives[0].Graph;
            Parameters = memory.Allocate(1, 1, first.ParameterLength);
            Gradients = memory.Allocate(1, 1, first.ParameterLength);
            Scalars = memory.Upload(new float[first.Layers.OfType<LossLayer>().Count() + 1]);
            GraphWeights[] weights = [.. objectives.Select(
                one => new GraphWeights(Network.Bind(one.Graph, statistics), memory, Parameters))];
            (TrainingPlan[] plans, DeviceBuffer arena) = Allocate(objectives, mode);
            var shared = new TrainingMemory(arena, Gradients, Scalars);
            this.objectives = [.. objectives.Select((objective, i) => new Prepared(
                objective,
                [.. objective.Network.ForTraining().Graph.Inputs.Except([objective.Network.Inputs.Previous])],
                new TrainingPass(backend, weights[i], plans[i], shared) { Precision = precision }))];
        }
        catch (DeviceMemoryException)
        {
            memory.Dispose();
            throw;
        }
    }

    public MemoryMode Memory { get; private set; }

    /// <summary>Why memory-save mode was chosen, if it was not asked for.</summary>
    public DeviceMemoryException? Shortage { get; private set; }

    public long ActivationBytes { get; private set; }

    /// <summary>All the parameters as one row, which the caller must fill.</summary>
    public Tensor Parameters { get; }

    public Tensor Gradients { get; }

    /// <summary>
    /// Each term's loss, then one spare float for the caller, so that one download reads all of a step's scalars.
    /// </summary>
    public Tensor Scalars { get; }

    /// <summary>Sets the losses.</summary>
    public void Forward(Batch batch) => Run(batch, keeps: false);

    /// <summary>Sets the losses, and the gradients of their sum.</summary>
    public void ForwardBackward(Batch batch) => Run(batch, keeps: true).Backward();

    public void Dispose() => memory.Dispose();

    private (TrainingPlan[] Plans, DeviceBuffer Arena) Allocate(IReadOnlyList<Objective> all, MemoryMode mode)
    {
        Memory = mode == MemoryMode.Save ? MemoryMode.Save : MemoryMode.Normal;
        TrainingPlan[] plans = [.. all.Select(objective => objective.Plan(Memory))];
        ActivationBytes = plans.Max(plan => plan.ArenaLength) * sizeof(float);
        try
        {
            return (plans, memory.Allocate(ActivationBytes / sizeof(float)));
        }
        catch (DeviceMemoryException shortage) when (mode == MemoryMode.Auto)
        {
            Shortage = shortage;
            return Allocate(all, MemoryMode.Save);
        }
    }

    private TrainingPass Run(Batch batch, bool keeps)
    {
        (Objective objective, Value[] inputs, TrainingPass pass) = objectives[batch.Objective];
        foreach (Value input in inputs)
            new Frames(batch.Spectral, batch.F0).Upload(pass.Backend, input, 0, pass[input]);
        objective.Network.Family.UploadTargets(batch, pass);
        pass.Forward(new NoiseSeed(batch.Seed, batch.FirstSequence), keeps);
        return pass;
    }

    private sealed record Prepared(Objective Objective, Value[] Inputs, TrainingPass Pass);
}
