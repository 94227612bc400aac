using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>The graph that a recipe describes, with its inputs. It has no weights.</summary>
internal sealed record Network
{
    public Network(NetworkSettings settings, FeatureShape shape)
    {
        (Settings, Shape, Inputs) = (settings, shape, new NetworkInputs(shape));
        Family = ModelFamily.Build(settings, shape, Inputs);
        Graph = Family.Graph;
    }

    public NetworkSettings Settings { get; }

    public FeatureShape Shape { get; }

    public NetworkInputs Inputs { get; }

    public Graph Graph { get; private init; }

    public ModelFamily Family { get; }

    /// <summary>
    /// The number of future frames needed to generate a frame's samples, or null if the whole utterance is needed.
    /// </summary>
    public int? LookAhead => Section.Of(Graph) is [{ Order: Order.Any or Order.Forwards } only]
        ? Math.Max(only.Margin + Family.InputReach, Settings.Source.Kind == SourceKind.Pulse ? 1 : 0)
        : null;

    public double MultiplyAddsPerSample => Graph.MultiplyAddsPerSample;

    /// <summary>The network as it is trained: a WaveNet is given the natural samples in place of its own.</summary>
    public Network ForTraining() => Family.TrainingGraph == Family.Graph
        ? this
        : this with { Graph = Family.TrainingGraph };

    /// <summary>
    /// The network as it generates: its chains of gated blocks are single layers, with no backward pass.
    /// </summary>
    public Network ForGeneration() => this with { Graph = GatedStackLayer.Fuse(Graph) };

    /// <summary>
    /// A copy of the network in which the named values are inputs, for example to replay another engine's noise.
    /// </summary>
    public Network WithInputs(params string[] valueNames) => this with { Graph = Graph.WithInputs(valueNames) };

    /// <summary>The part of this network that computes one value.</summary>
    public Network WithOutput(string valueName) => this with { Graph = Graph.WithOutput(valueName) };
}
