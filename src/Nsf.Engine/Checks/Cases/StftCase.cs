namespace Nsf.Engine;

internal sealed record StftCase(int Batch, int Frames, int Length, int Shift, int DftSize, int FirstSample)
    : OperationCase
{
    public bool Inverse { get; init; }

    public static IEnumerable<OperationCase> ShortForm() =>
        [.. BothWays(new StftCase(2, 5, 24, 8, 32, -8)), .. BothWays(new StftCase(1, 40, 24, 8, 32, -8))];

    public static IEnumerable<StftCase> All() => new StftCase[]
    {
        new(1, 1, 4, 1, 4, 0),
        new(3, 19, 7, 3, 8, -3) { Unaligned = true },
        new(2, 37, 50, 10, 128, -25) { Unaligned = true },
        new(2, 11, 16, 4, 16, 6),
        new(1, 9, 6, 9, 8, 0),
        new(2, 9, 500, 125, 512, -187) { Unaligned = true },
        new(1, 21, 400, 80, 1024, -200),
        new(1, 9, 2048, 512, 2048, -768),
        new(1, 2, 3000, 700, 4096, -1150),
        new(1, 2, 40, 16, 8192, -12),
        new(1, 70, 50, 10, 128, 25) { Unaligned = true },
    }.SelectMany(BothWays);

    public override CaseCalls Declare(Workbench bench)
    {
        var framing = new Framing(bench.Input("window", (1, 1, Length), 0.1f, 1), Shift, DftSize);
        (int, int, int) signal = (Batch, Frames * Shift, 1), spectra = (Batch, Frames, 2 * framing.Bins);
        StftOperands Operands(Tensor samples, Tensor bins) => new(framing, FirstSample, samples, bins);

        if (Inverse)
        {
            StftOperands inverse = Operands(bench.Output("signal", signal), bench.Input("spectra", spectra, -8, 8));
            StftOperands back = Operands(bench.OutputGradient(inverse.Signal), bench.AddedGradient(inverse.Spectra));
            return new(b => b.Run(new InverseStft(inverse)), b => b.Run(new InverseStftBackward(back)));
        }
        StftOperands pair = Operands(bench.Input("signal", signal), bench.Output("spectra", spectra));
        StftOperands gradients = Operands(bench.AddedGradient(pair.Signal), bench.OutputGradient(pair.Spectra));
        return new(b => b.Run(new Stft(pair)), b => b.Run(new StftBackward(gradients)));
    }

    private static StftCase[] BothWays(StftCase forward) => [forward, forward with { Inverse = true }];
}
