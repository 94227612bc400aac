using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>The paper's figure 1: the condition, source and filter modules, with a noise branch if asked for.</summary>
internal sealed class SourceFilterModel : ModelFamily
{
    private readonly FilterSettings filterSettings;

    public SourceFilterModel(
        PaperSettings settings, SourceSettings sourceSettings, FeatureShape shape, NetworkInputs inputs)
    {
        filterSettings = settings.Filter;
        GraphBuilder graph = inputs.Graph;
        var source = new SourceModule(graph, sourceSettings);
        source.Prepare(inputs, shape);
        Condition condition = new ConditionModule(graph, settings).Build(inputs, shape.Hop);
        Value excitation = source.Build(inputs, shape);
        var filter = new FilterModule(graph, settings.Filter, condition.Context);
        Value speech = filter.Build(excitation);
        if (settings.NoiseBranch.Merge != Merge.None)
            speech = new NoiseBranch(graph, settings, inputs, shape).Build(speech, sourceSettings, filter, condition);
        Graph = graph.Build(speech);
    }

    public override Graph Graph { get; }

    public override float[] StartingWeights(ulong seed) => filterSettings.Block == Block.Gated
        ? GatedStart.Weights(Graph, filterSettings, seed)
        : base.StartingWeights(seed);
}
