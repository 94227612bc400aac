namespace Nsf.Engine;

internal enum UpdateRule
{
    Sgd,
    Adam,
}

/// <summary>A gradient that must make an optimiser change nothing.</summary>
internal enum Spoiled
{
    None,
    NaN,
    Infinity,
}

/// <summary>The gradients' sum of squares, and an optimiser's step.</summary>
internal sealed record UpdateCase(int Length, UpdateRule Rule) : OperationCase
{
    public bool Clips { get; init; }

    /// <summary>There is a limit, but the norm is below it.</summary>
    public bool WithinLimit { get; init; }

    public Spoiled Spoiled { get; init; }

    public long Step { get; init; } = 3;

    public static IEnumerable<OperationCase> ShortForm() =>
    [
        new UpdateCase(5001, UpdateRule.Adam) { Clips = true },
        new UpdateCase(1001, UpdateRule.Sgd),
    ];

    public static IEnumerable<UpdateCase> All() => Enum.GetValues<UpdateRule>().SelectMany(rule => new UpdateCase[]
    {
        new(1, rule) { Step = 1 },
        new(17, rule) { Clips = true, Unaligned = true },
        new(63, rule) { WithinLimit = true, Step = 100_000 },
        new(81, rule) { Spoiled = Spoiled.NaN },
        new(81, rule) { Spoiled = Spoiled.Infinity, Clips = true },
        new(200_003, rule) { Clips = true },
    });

    public override CaseCalls Declare(Workbench bench)
    {
        (int, int, int) flat = (1, 1, Length);
        bool spoiled = Spoiled != Spoiled.None;
        Tensor State(string name, float low) =>
            bench.Add(name, flat, spoiled ? CaseRole.Input : CaseRole.Result, bench.Draw(flat, low, 1));
        float[] gradients = bench.Draw(flat);
        if (spoiled)
            gradients[Length / 2] = Spoiled == Spoiled.NaN ? float.NaN : float.PositiveInfinity;
        var norm = new SumOfSquares(
            bench.Add("gradients", flat, CaseRole.Input, gradients),
            bench.Output("squared norm", (1, 1, 1), spoiled ? CaseRole.Scratch : CaseRole.Result));

        // The gradients' norm is near the root of a third of their number.
        float limit = Clips ? MathF.Sqrt(Length) / 4 : WithinLimit ? Length : float.PositiveInfinity;
        var update = new Update(State("parameters", -1), norm.Input, norm.Output, limit, LearningRate: 0.5f);
        var adam = new Adam(update, State("mean", -1), State("variance", 0.01f), Step)
        {
            Beta1 = 0.8f,
            Beta2 = 0.9f,
            Epsilon = 0.01f,
        };
        return new(backend =>
        {
            backend.Run(norm);
            if (Rule == UpdateRule.Adam)
                backend.Run(adam);
            else
                backend.Run(new Sgd(update));
        });
    }
}
