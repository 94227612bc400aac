using Nsf.Engine;
using Nsf.Models;
using Nsf.Recipes;
using DataType = Onnx.TensorProto.Types.DataType;

namespace Nsf.Interchange;

/// <summary>
/// The operations of a <see cref="PhaseTrack"/> in ONNX, on [rows, channels]. Phases are cycles in double precision.
/// Only a frame's fraction of a cycle joins the running sum, whose rounding is then about 1e-11 a frame in ten minutes.
/// </summary>
internal sealed class OnnxSource(OnnxGraph graph, FeatureShape shape)
{
    /// <summary>Radians. So near a pulse, the Dirichlet kernel equals its limit, which is 0 / 0.</summary>
    private const double LeastAngle = 1e-12;

    private readonly int hop = shape.Hop;

    /// <summary>As <see cref="InputWriter"/> makes them: [frames, 2] and [frames, 1].</summary>
    public (Term Pitch, Term Voicing) Track(Term f0, SourceSettings settings)
    {
        Term voiced = f0.Above(settings.VoicingThreshold).ToFloat();
        Term now = f0.Apply("Clip", f0.Like(1), f0.Like(shape.SampleRate / 2.0)) * voiced;
        Term next = now.NextRows(holds: false);
        Term end = settings.Kind == SourceKind.Pulse
            ? (now * next).Above(0).Apply("Where", next, now) with { Type = DataType.Float }
            : now;
        return (Term.Concat(axis: 1, now, end), voiced);
    }

    /// <summary>[frames, 1]: the phase before each frame.</summary>
    public Term Starts(Term pitch, bool restart)
    {
        Term advance = Advance(pitch, [hop]).Fraction();
        Term starts = advance.RunningSum(axis: 0) - advance;
        if (!restart)
            return starts.Fraction();

        // Takes away the sum as it stood at the latest unvoiced frame, found by counting those frames.
        Term unvoiced = pitch.Slice(axis: 1, 0, 1).Above(0).Apply("Not").Reshape(-1);
        Term origins = graph.Add("Compress", [starts, unvoiced], ("axis", 0));
        origins = Term.Concat(axis: 0, graph.Doubles([0], 1, 1), origins);
        return (starts - origins.Apply("Gather", unvoiced.To(DataType.Int64).RunningSum(axis: 0))).Fraction();
    }

    public Term Sines(SineLayer layer, Term pitch, Term starts, Term initialPhase, Term noise)
    {
        int sines = layer.Output.Channels;
        Term multiples = Phases(pitch, starts).Reshape(-1, hop, 1) * graph.Doubles(Count(1, sines), sines);
        Term waves = ((multiples + initialPhase.ToDouble()).Fraction() * Math.Tau).ToFloat().Apply("Sin");
        Term draws = noise.Reshape(-1, hop, sines), voiced = pitch.Slice(axis: 1, 0, 1).Above(0).Reshape(-1, 1, 1);
        SourceLevels levels = layer.Levels;
        Term source = voiced.Apply(
            "Where", waves * levels.Amplitude + draws * levels.VoicedNoise, draws * levels.UnvoicedNoise);
        return (source with { Type = DataType.Float }).Reshape(-1, sines);
    }

    /// <summary>The sum of cos(h x) for h = 1 to n is sin((n + 1/2) x) / (2 sin(x / 2)) - 1/2.</summary>
    public Term Pulses(PulseLayer layer, Term pitch, Term starts)
    {
        (Term first, Term second) = pitch.ToDouble().Halves(axis: 1);
        Term hertz = (first + (second - first) * (graph.Doubles(Count(0, hop), hop) * (1.0 / hop))).AtLeast(1);
        Term harmonics = (shape.SampleRate / 2.0 / hertz - 1).AtLeast(0), whole = harmonics.Apply("Floor");
        Term angle = (((Phases(pitch, starts) + 0.5).Fraction() - 0.5).Apply("Abs") * Math.Tau).AtLeast(LeastAngle);
        Term sum = (angle * (whole + 0.5)).Apply("Sin") / ((angle * 0.5).Apply("Sin") * 2) - 0.5;
        Term fading = (harmonics - whole) * (angle * (whole + 1) + Math.PI / 2).Apply("Sin");
        Term gain = (hertz * (4.0 / shape.SampleRate)).Apply("Sqrt") * first.Above(0).ToDouble() * layer.Amplitude;
        return ((sum + fading) * gain).ToFloat().Reshape(-1, 1);
    }

    private static double[] Count(int first, int count) => [.. Enumerable.Range(first, count).Select(i => (double)i)];

    /// <summary>[frames, hop]</summary>
    private Term Phases(Term pitch, Term starts) => starts + Advance(pitch, Count(1, hop));

    /// <summary>[frames, counts]: the cycles in the first n samples of each frame, for each n.</summary>
    private Term Advance(Term pitch, double[] counts)
    {
        (Term first, Term second) = (pitch.ToDouble() * (1.0 / shape.SampleRate)).Halves(axis: 1);
        double[] glides = Array.ConvertAll(counts, n => n * (n - 1) / 2 / hop);
        return first * graph.Doubles(counts, counts.Length) + (second - first) * graph.Doubles(glides, counts.Length);
    }
}
