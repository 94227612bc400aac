using Nsf.Engine;
using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Training;

/// <summary>All that decides the work of a <see cref="TrainingStep"/>.</summary>
/// <param name="Recipe">Gives the optimisers, and any discriminators.</param>
/// <param name="Objectives">One for each kind of batch. They share their parameters.</param>
internal sealed record StepSetup(RecipeSettings Recipe, IReadOnlyList<Objective> Objectives)
{
    public Precision Precision { get; init; }

    public Ranks Ranks { get; init; } = Ranks.Alone;

    /// <inheritdoc cref="Trainable.AllOf"/>
    public Dictionary<string, (Graph Graph, TrainingSettings Settings)> Trainables =>
        field ??= Trainable.AllOf(Recipe, Objectives[0].Network.Graph);

    /// <summary>The generator's activations and the discriminators', which are held at the same time.</summary>
    public long ActivationBytes(MemoryMode mode) => sizeof(float) * (
        Objectives.Max(objective => objective.Plan(mode).ArenaLength)
        + (Objectives.SelectMany(one => one.DiscriminatorPlans(mode)).Max(plan => (long?)plan.ArenaLength) ?? 0));

    /// <summary>The device memory that is needed in a mode, but for the back end's scratch space.</summary>
    public long BytesNeeded(MemoryMode mode) => ActivationBytes(mode) + sizeof(float) * (
        Trainables.Values.Sum(one => Trainable.FloatsNeeded(one.Graph, one.Settings))
        + Objectives.Sum(objective => (long)objective.Graph.ConstantLength));
}
