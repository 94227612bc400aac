namespace Nsf.Engine;

/// <summary>SOAP for a graph's matrices and their biases, and Adam for all its other parameters.</summary>
internal sealed class SoapOptimiser(Graph graph, AdamOptimiser adam, float weightDecay) : IOptimiser
{
    /// <summary>The name of its state, which is the only one that is not laid out as the parameters are.</summary>
    public const string State = "soap_state";

    // A side's state grows with its square and its work with its cube, so a larger matrix is left to Adam.
    private const int LongestSide = 512;

    private readonly SoapMatrix[] matrices = LayOut(graph);

    public IReadOnlyList<string> StateNames { get; } = [State, .. adam.StateNames];

    public int? LengthOf(string state) =>
        state == State ? Math.Max(1, matrices.Sum(matrix => matrix.StateLength)) : null;

    /// <summary>Runs SOAP and then Adam. SOAP clears the gradients that it uses, so Adam moves only the rest.</summary>
    public void Step(IBackend backend, in Update update, IReadOnlyDictionary<string, Tensor> state, long step)
    {
        backend.Run(new Soap(update, state[State], matrices, step)
        {
            Beta1 = adam.Beta1,
            Beta2 = adam.Beta2,
            WeightDecay = weightDecay,
        });
        adam.Step(backend, update, state, step);
    }

    private static SoapMatrix[] LayOut(Graph graph)
    {
        Dictionary<string, Parameter> named = graph.Parameters.ToDictionary(parameter => parameter.Name);
        List<SoapMatrix> matrices = [];
        int length = 0;
        foreach (Parameter weights in graph.Parameters.Where(parameter => parameter.Shape.Length == 3))
        {
            MatrixPlace place = weights.AsMatrix;
            if (place.LongSide > LongestSide)
                continue;
            Parameter? bias = weights.Name.EndsWith(".weight", StringComparison.Ordinal)
                ? named.GetValueOrDefault(Path.ChangeExtension(weights.Name, "bias"))
                : null;
            int biasOffset = bias?.Length == place.Columns ? bias.Offset : SoapMatrix.NoBias;
            matrices.Add(new SoapMatrix(place, biasOffset, length, Decays: MuonOptimiser.IsHiddenMatrix(weights)));
            length = checked(length + matrices[^1].StateLength);
        }
        return [.. matrices];
    }
}
