namespace Nsf.Engine;

/// <summary>Muon for a graph's hidden matrices, and Adam for all its other parameters.</summary>
internal sealed class MuonOptimiser(Graph graph, AdamOptimiser adam, float weightDecay) : IOptimiser
{
    private const string Momentum = "muon_momentum";

    // A layer with fewer inputs or outputs is where a signal enters or leaves, and does better with Adam.
    private const int FewestChannels = 16;

    private readonly MatrixPlace[] matrices = [.. graph.Parameters.Where(IsHiddenMatrix).Select(p => p.AsMatrix)];

    public IReadOnlyList<string> StateNames { get; } = [Momentum, .. adam.StateNames];

    public static bool IsHiddenMatrix(Parameter parameter) =>
        parameter.Shape is [_, >= FewestChannels, >= FewestChannels]
        && parameter.Name.EndsWith("weight", StringComparison.Ordinal);

    /// <summary>Runs Muon and then Adam. Muon clears the gradients of its matrices, so Adam never moves them.</summary>
    public void Step(IBackend backend, in Update update, IReadOnlyDictionary<string, Tensor> state, long step)
    {
        backend.Run(new Muon(update, state[Momentum], matrices) { WeightDecay = weightDecay });
        adam.Step(backend, update, state, step);
    }
}
