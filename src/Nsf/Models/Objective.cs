using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>What training minimises for batches of one shape: a network followed by its losses.</summary>
internal sealed class Objective(
    Network network, IReadOnlyList<LossSettings> losses, BatchShape shape, AdversarialSettings? adversarial = null)
{
    public Network Network => network;

    public BatchShape Shape => shape;

    public Graph Graph { get; } = network.Family.WithLosses(losses, network.Shape, shape.Frames);

    public TrainingPlan Plan(MemoryMode memory) => new(Graph, shape.Sequences, shape.Frames, memory);

    /// <summary>
    /// The plans of the discriminators' own losses and of the generator's, or none if there are none.
    /// </summary>
    public TrainingPlan[] DiscriminatorPlans(MemoryMode memory)
    {
        if (adversarial is null)
            return [];
        int samples = shape.Frames * network.Shape.Hop;

        // Above its last band, a model for any convention makes a noise that it cannot learn to change.
        double? highest = network.Shape.Mel?.HighestHz / network.Shape.SampleRate;
        var input = new DiscriminatorInput(samples)
        {
            Trim = Math.Min(network.Family.UnscoredSamples, samples / 4),
            Highest = network.Settings.TakesAnyConvention && highest < 0.5 ? highest : null,
        };
        TrainingPlan PlanOf(Player player, Value? variable) =>
            new(DiscriminatorGraph.Build(adversarial, input, player), shape.Sequences, frames: 1, memory, variable);
        return [PlanOf(Player.Discriminators, variable: null), PlanOf(Player.Generator, DiscriminatorGraph.Generated)];
    }
}
