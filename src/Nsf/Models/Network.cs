using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>The graph that a recipe describes, with its inputs. It has no weights.</summary>
internal sealed record Network
{
    public Network(NetworkSettings settings, FeatureShape shape, F0Source f0Source = F0Source.Given)
    {
        (Settings, Shape, Inputs) = (settings, shape, new NetworkInputs(settings, shape, f0Source));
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
    public int? LookAhead => Section.Of(ForStream().Graph) is [{ Order: Order.Any or Order.Forwards } only]
        ? only.LookAhead
        : null;

    /// <summary>Whether the graph fills F0's gaps, which a stream has to do for it.</summary>
    public bool FillsF0 => Graph.Layers.Any(layer => layer is FillGapsLayer);

    /// <summary>Whether F0 makes any difference to the output.</summary>
    public bool ReadsF0 => Graph.Inputs.Any(input => input.Name == NetworkInputs.F0Name);

    public double MultiplyAddsPerSample => Graph.MultiplyAddsPerSample;

    /// <summary>Gives a graph of this network the statistics that normalise its features.</summary>
    public static Graph Bind(Graph graph, FeatureStatistics statistics) => graph
        .WithConstant(NetworkInputs.MeanName, statistics.Mean)
        .WithConstant(NetworkInputs.DeviationName, statistics.Deviation);

    /// <summary>The network for F0 from some source. It has the same parameters.</summary>
    public Network For(F0Source source) => SourceFor(source) is var needed && needed != Inputs.F0Source
        ? new Network(Settings, Shape, needed)
        : this;

    /// <summary>
    /// The part that finds the log-mels' own F0, with 0 where unvoiced. Any F0 that is imposed on them is taken for it
    /// wherever they agree.
    /// </summary>
    public Network ForEstimate(F0Source source)
    {
        var inputs = new NetworkInputs(Settings, Shape, source);
        Formula f0 = source == F0Source.Imposed
            ? new Retuning(inputs.Bands, inputs.Estimator!).OwnF0(inputs.F0)
            : inputs.Estimator!.VoicedHertz;
        return this with { Graph = inputs.Graph.Build(f0) };
    }

    /// <summary>The part that gives each frame's likeliest F0, and then its log odds of being voiced.</summary>
    public Network ForPitch()
    {
        var inputs = new NetworkInputs(Settings, Shape, F0Source.Estimated);
        Value pitch = inputs.Graph.Concatenate("pitch.estimate", inputs.Estimator!.Hertz, inputs.Estimator.Voicing);
        return this with { Graph = inputs.Graph.Build(pitch) };
    }

    public Network ForStream() => FillsF0 ? WithInputs(NetworkInputs.FilledF0Name) : this;

    /// <summary>The network as it is trained: a WaveNet is given the natural samples in place of its own.</summary>
    public Network ForTraining() => Family.TrainingGraph == Family.Graph
        ? this
        : this with { Graph = Family.TrainingGraph };

    /// <summary>
    /// The network as it generates: its chains of gated blocks and of arithmetic are single layers, with no backward
    /// pass.
    /// </summary>
    public Network ForGeneration() => this with { Graph = PointwiseChain.Fuse(GatedStackLayer.Fuse(Graph)) };

    /// <summary>
    /// A copy of the network in which the named values are inputs, for example to replay another engine's noise.
    /// </summary>
    public Network WithInputs(params string[] valueNames) => this with { Graph = Graph.WithInputs(valueNames) };

    /// <summary>The part of this network that computes one value.</summary>
    public Network WithOutput(string valueName) => this with { Graph = Graph.WithOutput(valueName) };

    /// <summary>
    /// A network that ignores F0 needs no estimate, and one that follows F0 anyway needs no retuning. Only one that
    /// would fill the gaps from its own estimate gains by knowing that there are none.
    /// </summary>
    private F0Source SourceFor(F0Source source) => source switch
    {
        F0Source.Imposed when !Settings.TakesPitchFromMels => F0Source.Given,
        F0Source.Continuous when !Settings.EstimatesF0 || Settings.Source.VoicingThreshold > 0 => F0Source.Given,
        F0Source.Estimated when Inputs.F0Source == F0Source.Given && !ReadsF0 => F0Source.Given,
        _ => source,
    };
}
