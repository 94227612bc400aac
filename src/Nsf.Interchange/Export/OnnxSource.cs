using Nsf.Engine;
using DataType = Onnx.TensorProto.Types.DataType;

namespace Nsf.Interchange;

/// <summary>
/// The source module's operations on a <see cref="PhaseTrack"/> in ONNX, on [rows, channels]. Phases are in cycles.
/// From frame to frame they are summed in double precision, and each frame adds only the fractional part of its cycles,
/// so after ten minutes the sum's rounding error is about 1e-11 a frame.
/// </summary>
/// <param name="graph">The graph that the nodes are added to.</param>
/// <param name="track">Gives the hop and the rate.</param>
/// <param name="sampleType">The precision within a frame.</param>
internal sealed class OnnxSource(OnnxGraph graph, PhaseValues track, DataType sampleType)
{
    /// <summary>
    /// The smallest distance from a pulse, in cycles. The Dirichlet kernel is 0 / 0 at the pulse itself, and at this
    /// distance it equals its limit.
    /// </summary>
    private const double LeastCycles = 1e-12;

    private readonly int hop = track.Hop;

    /// <summary>[frames, 1]: the phase before each frame.</summary>
    public Term Starts(Term pitch, bool restart)
    {
        Term advance = Advance(pitch.ToDouble(), [hop]).Fraction();
        Term starts = advance.RunningSum(axis: 0) - advance;
        if (!restart)
            return starts.Fraction();

        // To restart the phase, subtract the sum as it stood at the latest unvoiced frame. A running count of the
        // unvoiced frames gives that frame's index.
        Term unvoiced = pitch.Slice(axis: 1, 0, 1).Above(0).Apply("Not").Reshape(-1);
        Term origins = graph.Add("Compress", [starts, unvoiced], ("axis", 0));
        origins = Term.Concat(axis: 0, graph.Doubles([0], 1, 1), origins);
        return (starts - origins.Apply("Gather", unvoiced.To(DataType.Int64).RunningSum(axis: 0))).Fraction();
    }

    public Term Sines(SineLayer layer, Term pitch, Term starts, Term initialPhase, Term noise)
    {
        int sines = layer.Output.Channels;
        Term multiples = Phases(pitch, starts).Reshape(-1, hop, 1) * Vector(Count(1, sines), sampleType);
        Term waves = ((multiples + initialPhase.To(sampleType)).Fraction() * Math.Tau).ToFloat().Apply("Sin");
        Term draws = noise.Reshape(-1, hop, sines), voiced = pitch.Slice(axis: 1, 0, 1).Above(0).Reshape(-1, 1, 1);
        SourceAmplitudes levels = layer.Levels;
        return voiced.Where(waves * levels.Amplitude + draws * levels.VoicedNoise, draws * levels.UnvoicedNoise)
            .Reshape(-1, sines);
    }

    /// <summary>The sum of cos(h x) for h = 1 to n is sin((n + 1/2) x) / (2 sin(x / 2)) - 1/2.</summary>
    public Term Pulses(PulseLayer layer, Term pitch, Term starts, Term? initialPhase)
    {
        (Term first, Term second) = pitch.To(sampleType).Halves(axis: 1);
        Term hertz = (first + (second - first) * (Vector(Count(0, hop), sampleType) * (1.0 / hop))).AtLeast(1);
        Term harmonics = (track.SampleRate / 2.0 / hertz - 1).AtLeast(0), whole = harmonics.Apply("Floor");
        Term phases = Phases(pitch, initialPhase is { } initial ? starts + initial.ToDouble() : starts);
        Term cycles = ((phases + 0.5).Fraction() - 0.5).Apply("Abs").AtLeast(LeastCycles);
        Term sum = (cycles * (whole * 2 + 1)).SinPi() / (cycles.SinPi() * 2) - 0.5;
        Term fading = (harmonics - whole) * ((cycles * (whole + 1) + 0.25).Fraction() * Math.Tau).Apply("Sin");
        Term gain = (hertz * (4.0 / track.SampleRate)).Apply("Sqrt") * first.Above(0).To(sampleType) * layer.Amplitude;
        return ((sum + fading) * gain).ToFloat().Reshape(-1, 1);
    }

    /// <summary>See <see cref="Engine.PeakPulses"/>.</summary>
    public Term PeakPulses(PeakPulseLayer layer, Term pitch, Term starts, Term noise)
    {
        static Term Before(Term rows) => rows.Pad([1, 0], [0, 0]).Slice(axis: 0, 0, -1);

        Term ones = graph.Floats([.. Enumerable.Repeat(1f, hop)], hop);
        Term voiced = (pitch.Slice(axis: 1, 0, 1).Above(0).ToFloat() * ones).Reshape(-1, 1);
        Term fromPeak = ((Phases(pitch, starts) + 0.5).Fraction() - 0.5).Apply("Abs").Reshape(-1, 1);
        Term isPeak = (Before(fromPeak) - fromPeak).Above(0)
            .Apply("And", (fromPeak - fromPeak.NextRows(holds: false)).Above(0).Apply("Not"))
            .Apply("And", voiced.NextRows(holds: false).Above(0));
        Term isPulse = isPeak.Apply("Or", Before(voiced).Above(0).Apply("Not"));
        return isPulse.Where((fromPeak * Math.Tau).ToFloat().Apply("Cos"), noise * layer.NoiseLevel) * voiced;
    }

    /// <summary>[1, length]. See <see cref="Engine.NoiseBurst"/>.</summary>
    public static Term NoiseBurst(NoiseBurstLayer layer, Term pitch, Term noise)
    {
        // A voiced frame has an F0 of at least 1 Hz and a period of at least 2 samples, so the lower bounds of 1 matter
        // only in an utterance with no voiced frame.
        Term hertz = pitch.Slice(axis: 1, 0, 1).ToDouble();
        Term period = hertz.Above(0).ToDouble().Sum(axis: 0) * layer.Shape.SampleRate / hertz.Sum(axis: 0).AtLeast(1);
        Term k = pitch.Graph.Doubles(Count(0, layer.Output.Channels), layer.Output.Channels);
        Term isInBurst = ((period * Engine.NoiseBurst.Periods).Apply("Floor") - k).Above(0);
        Term envelope = (k / (period.AtLeast(1) * -layer.Shape.Decay)).ToFloat().Apply("Exp");
        return noise * envelope * isInBurst.ToFloat() * layer.Shape.Amplitude;
    }

    private static double[] Count(int first, int count) => [.. Enumerable.Range(first, count).Select(i => (double)i)];

    private Term Vector(double[] values, DataType type) => type == DataType.Double
        ? graph.Doubles(values, values.Length)
        : graph.Floats(Array.ConvertAll(values, value => (float)value), values.Length);

    /// <summary>[frames, hop]: the phase at each sample.</summary>
    private Term Phases(Term pitch, Term starts) =>
        starts.To(sampleType) + Advance(pitch.To(sampleType), Count(1, hop));

    /// <summary>[frames, counts]: the cycles in the first n samples of each frame, for each n.</summary>
    private Term Advance(Term pitch, double[] counts)
    {
        (Term first, Term second) = (pitch * (1.0 / track.SampleRate)).Halves(axis: 1);
        double[] glides = Array.ConvertAll(counts, n => n * (n - 1) / 2 / hop);
        return first * Vector(counts, pitch.Type) + (second - first) * Vector(glides, pitch.Type);
    }
}
