using Nsf.Engine;

namespace Nsf.Models;

/// <summary>
/// Computes the losses of objectives that share their parameters, and the gradients, on a back end that it does not
/// own. No call waits for the device or allocates.
/// </summary>
internal sealed class Backpropagator : IDisposable
{
    private readonly OwnedBuffers memory;
    private readonly Prepared[] objectives;

    /// <exception cref="DeviceMemoryException">The batch does not fit.</exception>
    public Backpropagator(
        IReadOnlyList<Objective> objectives,
        FeatureStatistics statistics,
        IBackend backend,
        MemoryMode mode,
        Precision precision = Precision.Exact)
    {
        memory = new OwnedBuffers(backend);
        try
        {
            Tensors = TrainedTensors.Allocate(objectives[0].Graph, memory);
            GraphWeights[] weights = [.. objectives.Select(
                one => new GraphWeights(Network.Bind(one.Graph, statistics), memory, Parameters))];
            TrainingPlan[] plans = [.. objectives.Select(objective => objective.Plan(mode))];
            var shared = new TrainingMemory(memory.Allocate(plans.Max(plan => plan.ArenaLength)), Gradients, Scalars);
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

    public TrainedTensors Tensors { get; }

    public Tensor Parameters => Tensors.Parameters;

    public Tensor Gradients => Tensors.Gradients;

    public Tensor Scalars => Tensors.Scalars;

    /// <summary>Sets the losses, or else <paramref name="keeps"/> what the pass's backward half will need.</summary>
    public TrainingPass Forward(Batch batch, bool keeps = false)
    {
        (Objective objective, Value[] inputs, TrainingPass pass) = objectives[batch.Objective];
        foreach (Value input in inputs)
            new FeatureFrames(batch.Spectral, batch.F0).Upload(pass.Backend, input, 0, pass[input]);
        objective.Network.Family.UploadTargets(batch, pass);
        pass.Forward(new NoiseSeed(batch.Seed, batch.FirstSequence), keeps);
        return pass;
    }

    /// <summary>Sets the losses, and the gradients of their sum.</summary>
    public void ForwardBackward(Batch batch) => Forward(batch, keeps: true).Backward();

    public void Dispose() => memory.Dispose();

    private sealed record Prepared(Objective Objective, Value[] Inputs, TrainingPass Pass);
}
