namespace Nsf.Engine;

/// <summary>The pulses and the burst of the cyclic-noise source.</summary>
internal sealed record CyclicNoiseCase(int Batch, int Frames, int Hop, int Length) : SourceCase(Batch, Frames, Hop)
{
    public static IEnumerable<OperationCase> ShortForm() => [new CyclicNoiseCase(2, 12, 80, 400) { Restart = true }];

    public static IEnumerable<CyclicNoiseCase> All() =>
    [
        new(1, 1, 1, 1),
        new(3, 37, 7, 33) { Restart = true, Carries = true, Unaligned = true },
        new(2, 9, 256, 50) { Pitch = PitchPattern.Wild },
        new(1, 5, 80, 700) { Pitch = PitchPattern.Steady },
        new(2, 3, 80, 20) { Pitch = PitchPattern.Unvoiced },
        new(2, 1103, 1, 1000),
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        ScanPhase scan = DeclareScan(bench);
        (int, int, int) samples = (Batch, Frames * Hop, 1), taps = (Batch, 1, Length);
        var pulses = new PeakPulses(scan.Track, bench.Input("noise", samples), 0.2f, bench.Output("pulses", samples));
        var shape = new BurstShape(Amplitude: 0.8f, Decay: 1.5f, scan.Track.SampleRate);
        var burst = new NoiseBurst(scan.Track.Pitch, bench.Input("draws", taps), shape, bench.Output("burst", taps));
        return new(backend =>
        {
            backend.Run(scan);
            backend.Run(pulses);
            backend.Run(burst);
        });
    }
}
