using Nsf.Engine;

namespace Nsf.Models;

/// <summary>
/// The discriminators on a back end: their own gradients, and what they add to a generator's. They judge the speech of
/// a generator's pass that has run forwards. No call waits for the device or allocates.
/// </summary>
internal sealed class Adversary
{
    private readonly (TrainingPass Own, TrainingPass ForGenerator)[] passes;

    /// <param name="objectives">All have discriminators, with the same parameters.</param>
    /// <param name="memory">Owns what this allocates.</param>
    /// <param name="mode">Whether to keep activations, or compute them again.</param>
    /// <param name="precision">Of the products.</param>
    public Adversary(IReadOnlyList<Objective> objectives, OwnedBuffers memory, MemoryMode mode, Precision precision)
    {
        TrainingPlan[][] plans = [.. objectives.Select(objective => objective.DiscriminatorPlans(mode))];
        (Graph own, Graph forGenerator) = (plans[0][0].Graph, plans[0][1].Graph);
        Tensors = TrainedTensors.Allocate(own, memory);
        IsMatching = [.. forGenerator.Layers.OfType<MeanErrorLayer>().Select(term => !term.Options.IsSquared)];
        GeneratorLosses = memory.Allocate(1, 1, IsMatching.Count);
        DeviceBuffer arena = memory.Allocate(plans.SelectMany(pair => pair).Max(plan => plan.ArenaLength));
        TrainingPass PassOf(TrainingPlan plan, Tensor losses) => new(
            memory.Backend,
            new GraphWeights(plan.Graph, memory, Tensors.Parameters),
            plan,
            new TrainingMemory(arena, Tensors.Gradients, losses))
        {
            Precision = precision,
        };
        passes = [.. plans.Select(pair => (PassOf(pair[0], Tensors.Scalars), PassOf(pair[1], GeneratorLosses)))];
    }

    public TrainedTensors Tensors { get; }

    /// <summary>The terms that the discriminators add to the generator's loss, weighted.</summary>
    public Tensor GeneratorLosses { get; }

    /// <summary>Whether each of those is feature matching, and not a least-squares loss.</summary>
    public IReadOnlyList<bool> IsMatching { get; }

    /// <summary>Sets the discriminators' own losses, and their gradients.</summary>
    public void Backpropagate(int objective, TrainingPass generator) =>
        Forward(passes[objective].Own, generator, keeps: true).Backward();

    /// <summary>
    /// Sets the <see cref="GeneratorLosses"/>, or else <paramref name="keeps"/> what their gradient needs.
    /// </summary>
    public TrainingPass Score(int objective, TrainingPass generator, bool keeps = false) =>
        Forward(passes[objective].ForGenerator, generator, keeps);

    /// <summary>
    /// Sets the <see cref="GeneratorLosses"/>, and adds their gradient to that of the generator's output.
    /// </summary>
    public void AddToGradient(int objective, TrainingPass generator)
    {
        TrainingPass pass = Score(objective, generator, keeps: true);
        pass.Backward();
        generator.AddGradient(generator.Output, pass.Gradient(DiscriminatorGraph.Generated));
    }

    private static TrainingPass Forward(TrainingPass pass, TrainingPass generator, bool keeps)
    {
        pass.Backend.Run(new Copy(generator[Value.Natural], pass[Value.Natural]));
        pass.Backend.Run(new Copy(generator[generator.Output], pass[DiscriminatorGraph.Generated]));
        pass.Forward(draws: default, keeps);
        return pass;
    }
}
