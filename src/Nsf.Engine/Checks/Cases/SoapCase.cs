namespace Nsf.Engine;

/// <summary>
/// Three steps, of which two turn the axes. One matrix has a bias and decays, and one of the transposed shape does
/// neither. Other parameters lie around them.
/// </summary>
internal sealed record SoapCase(int Rows, int Columns) : OperationCase
{
    private const int Gap = 5;

    private static readonly long[] Steps = [1, 2, 11];

    public bool Clips { get; init; }

    /// <summary>The gradients' norm is not finite, so nothing may change.</summary>
    public bool Spoiled { get; init; }

    /// <summary>The gradients are zero.</summary>
    public bool Still { get; init; }

    public static IEnumerable<OperationCase> ShortForm() => [new SoapCase(9, 5) { Clips = true }];

    public static IEnumerable<SoapCase> All() =>
    [
        new(1, 1),
        new(1, 20),
        new(15, 16),
        new(35, 17) { Clips = true, Unaligned = true },
        new(6, 3) { Spoiled = true },
        new(6, 3) { Still = true },
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        int length = Rows * Columns;
        SoapMatrix biased = new(new(Gap, Rows, Columns), Bias: 3 * Gap + 2 * length, State: 0, Decays: true);
        SoapMatrix plain = new(new(2 * Gap + length, Columns, Rows), SoapMatrix.NoBias, biased.StateLength, false);
        SoapMatrix[] matrices = [biased, plain];

        (int, int, int) flat = (1, 1, 4 * Gap + 2 * length + Columns);
        Tensor Changed(string name, (int, int, int) extent) =>
            Spoiled ? bench.Input(name, extent) : bench.Updated(name, extent);
        var update = new Update(
            Changed("parameters", flat),
            bench.Output("gradients", flat),
            bench.Add("squared norm", (1, 1, 1), CaseRole.Input, [Spoiled ? float.PositiveInfinity : 9]),
            ClipNorm: Clips ? 1 : float.PositiveInfinity,
            LearningRate: 0.5f);
        Tensor state = Changed("state", (1, 1, biased.StateLength + plain.StateLength));
        float size = Still ? 0 : 1;
        Tensor[] gradients = [.. Steps.Select(step => bench.Input($"gradients of step {step}", flat, -size, size))];
        return new(backend =>
        {
            foreach ((long step, Tensor gradient) in Steps.Zip(gradients))
            {
                backend.Run(new Copy(gradient, update.Gradients));
                backend.Run(new Soap(update, state, matrices, step) { Beta1 = 0.8f, Beta2 = 0.9f, WeightDecay = 0.1f });
            }
        });
    }
}
