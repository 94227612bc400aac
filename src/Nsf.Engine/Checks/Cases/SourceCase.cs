namespace Nsf.Engine;

internal enum PitchPattern
{
    /// <summary>Gliding within the range of voices, with a quarter of the frames unvoiced.</summary>
    Speech,

    /// <summary>A period of exactly 128 samples, so that the phase lands on zero.</summary>
    Steady,

    /// <summary>Leaping anywhere below the sample rate.</summary>
    Wild,

    Unvoiced,
}

/// <summary>What the sources share: a pitch track and the scan of its phase.</summary>
internal abstract record SourceCase(int Batch, int Frames, int Hop) : OperationCase
{
    private const int SampleRate = 16000;

    public PitchPattern Pitch { get; init; }

    public bool Restart { get; init; }

    public bool Carries { get; init; }

    protected ScanPhase DeclareScan(Workbench bench)
    {
        float[] pitch = [.. Enumerable.Range(0, Batch * Frames).SelectMany(frame => DrawPitches(bench, frame))];
        var track = new PhaseTrack(
            bench.Add("pitch", (Batch, Frames, 2), CaseRole.Input, pitch),
            bench.Output("starts", (Batch, Frames, 2), CaseRole.ExactResult),
            Hop,
            SampleRate);
        float[] carry = [.. bench.Draw((Batch, 1, 2), 0, (1 << 24) - 1).Select(MathF.Floor)];
        return new ScanPhase(track)
        {
            Restart = Restart,
            Carry = Carries ? bench.Add("carry", (Batch, 1, 2), CaseRole.ExactResult, carry) : null,
        };
    }

    private float[] DrawPitches(Workbench bench, int frame)
    {
        float first = bench.Draw(60, 500);
        return Pitch switch
        {
            PitchPattern.Steady => [SampleRate / 128f, SampleRate / 128f],
            PitchPattern.Wild => [bench.Draw(20, SampleRate - 1), bench.Draw(20, SampleRate - 1)],
            PitchPattern.Speech when frame == 0 || bench.Draw(0, 1) < 0.75f => [first, first * bench.Draw(0.8f, 1.2f)],
            _ => [0, frame % 2 * first],
        };
    }
}

/// <summary>The phase scan, the best phase, and the sines.</summary>
internal sealed record SinesCase(int Batch, int Frames, int Hop, int Harmonics) : SourceCase(Batch, Frames, Hop)
{
    public static IEnumerable<OperationCase> ShortForm() => [new SinesCase(2, 12, 80, 8) { Carries = true }];

    public static IEnumerable<SinesCase> All() =>
    [
        new(1, 1, 1, 1),
        new(3, 17, 7, 2) { Restart = true, Carries = true, Unaligned = true },
        new(2, 9, 256, 17) { Pitch = PitchPattern.Wild },
        new(1, 5, 80, 6) { Pitch = PitchPattern.Steady },
        new(2, 3, 80, 8) { Pitch = PitchPattern.Unvoiced, Carries = true },
        new(2, 2503, 1, 1) { Restart = true },
        new(1, 1100, 5, 1) { Carries = true },
        new(2, 101, 80, 8),
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        ScanPhase scan = DeclareScan(bench);
        var best = new BestPhase(
            scan.Track,
            bench.Input("natural speech", (Batch, Frames * Hop, 1)),
            bench.Updated("best phase", (Batch, 1, Harmonics), -0.5f, 0.5f));
        var sines = new Sines(
            scan.Track,
            bench.Input("initial phase", (Batch, 1, Harmonics)),
            bench.Input("noise", (Batch, Frames * Hop, Harmonics)),
            new SourceAmplitudes(Amplitude: 0.9f, VoicedNoise: 0.1f, UnvoicedNoise: 0.3f),
            bench.Output("sines", (Batch, Frames * Hop, Harmonics)));
        return new(backend =>
        {
            backend.Run(scan);
            backend.Run(best);
            backend.Run(sines);
        });
    }
}

internal sealed record PulsesCase(int Batch, int Frames, int Hop) : SourceCase(Batch, Frames, Hop)
{
    public static IEnumerable<OperationCase> ShortForm() => [new PulsesCase(2, 12, 80)];

    public static IEnumerable<PulsesCase> All() =>
    [
        new(1, 1, 1),
        new(3, 17, 7) { Restart = true, Carries = true, Unaligned = true },
        new(2, 9, 256) { Pitch = PitchPattern.Wild },
        new(1, 5, 80) { Pitch = PitchPattern.Steady },
        new(2, 51, 80),
    ];

    public override CaseCalls Declare(Workbench bench)
    {
        ScanPhase scan = DeclareScan(bench);
        var pulses = new Pulses(scan.Track, Amplitude: 0.7f, bench.Output("pulses", (Batch, Frames * Hop, 1)))
        {
            InitialPhase = Carries ? bench.Input("initial phase", (Batch, 1, 1)) : null,
        };
        return new(backend =>
        {
            backend.Run(scan);
            backend.Run(pulses);
        });
    }
}
