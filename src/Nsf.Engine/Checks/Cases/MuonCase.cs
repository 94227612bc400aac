namespace Nsf.Engine;

/// <summary>Two steps on a matrix and on one of the transposed shape, with other parameters around them.</summary>
internal sealed record MuonCase(int Rows, int Columns) : OperationCase
{
    private const int Gap = 5;

    public bool Clips { get; init; }

    /// <summary>The gradients' norm is not finite, so nothing may change.</summary>
    public bool Spoiled { get; init; }

    /// <summary>The gradients and the momentum are zero.</summary>
    public bool Still { get; init; }

    public static IEnumerable<OperationCase> ShortForm() => [new MuonCase(40, 19) { Clips = true }];

    public static IEnumerable<MuonCase> All() =>
    [
        new(1, 1),
        new(16, 16),
        new(35, 17) { Clips = true, Unaligned = true },
        new(20, 3) { Spoiled = true },
        new(20, 3) { Still = true },
        new(130, 70),
    ];

    /// <summary>The iteration multiplies an error along a small singular value by up to 3.4 to the fifth.</summary>
    public override double Tolerance() => 5e-5;

    public override CaseCalls Declare(Workbench bench)
    {
        MatrixPlace[] matrices = [new(Gap, Rows, Columns), new(2 * Gap + Rows * Columns, Columns, Rows)];
        (int, int, int) flat = (1, 1, 3 * Gap + 2 * Rows * Columns);
        Tensor State(string name, float size) =>
            bench.Add(name, flat, Spoiled ? CaseRole.Input : CaseRole.Result, bench.Draw(flat, -size, size));
        var update = new Update(
            State("parameters", 1),
            State("gradients", Still ? 0 : 1),
            bench.Add("squared norm", (1, 1, 1), CaseRole.Input, [Spoiled ? float.PositiveInfinity : 9]),
            ClipNorm: Clips ? 1 : float.PositiveInfinity,
            LearningRate: 0.5f);
        var muon = new Muon(update, State("momentum", Still ? 0 : 1), matrices) { Beta = 0.8f, WeightDecay = 0.1f };
        return new(backend =>
        {
            backend.Run(muon);
            backend.Run(muon);
        });
    }
}
