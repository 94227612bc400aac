using System.Buffers;
using Nsf.Engine;
using Nsf.Formats;
using Nsf.Recipes;
using Nsf.Signal;

namespace Nsf.Models;

/// <summary>
/// Layers that estimate F0 from log-mels of any convention. The network's rows are the candidate F0s of one frame, then
/// those of the next. They share their weights, and each sees the levels at its own harmonics and between them.
/// </summary>
/// <remarks>A candidate's logit is its log odds against the frame being unvoiced.</remarks>
internal sealed class PitchEstimator
{
    /// <summary>The bundled model whose estimator serves every network that has none of its own.</summary>
    private const string Lender = "universal";

    /// <summary>The candidates run from 45 to 1,780 Hz, in thirds of a semitone.</summary>
    private const int Candidates = 192, InOctave = 36;
    public const double LowestHz = 45;
    private const double UsualHz = 200;

    /// <summary>
    /// A candidate sees the fine structure at so many multiples of half its F0, and the levels at the lowest.
    /// </summary>
    private const int CombTeeth = 22, LevelTeeth = 5;

    /// <summary>A candidate's inputs: the teeth, the frame's loudness, and four constants that describe it.</summary>
    private const int Inputs = CombTeeth + LevelTeeth + 5;

    /// <summary>No constant is further from zero than this. They are the logarithms of modest ratios.</summary>
    private const float RampEnd = 16;

    private const int Channels = 16;
    private const float Leak = 0.1f;

    /// <summary>The fine structure is the levels less their mean within this many mels.</summary>
    private const double SmoothingMels = 3.5;

    /// <summary>The weights of the two losses, which keep them from deciding a run's best model.</summary>
    private const float ClassWeight = 0.02f, FilledWeight = 0.006f;

    private static readonly Lazy<IReadOnlyDictionary<string, NamedTensor>> Borrowed = new(() =>
    {
        using Stream stream = BundledFiles.OpenModel(Lender);
        return ModelFile.Read(stream, Lender).Model.Weights;
    });

    private readonly GraphBuilder graph;
    private readonly bool isTrained;
    private readonly Formula logits, peak;
    private readonly Value classes = new("pitch.classes", Rate.Frame, 1), filled = new("pitch.filled", Rate.Frame, 1);

    /// <param name="bands">The convention.</param>
    /// <param name="levels">The frames.</param>
    /// <param name="isTrained">Whether the weights are the graph's parameters, and not borrowed constants.</param>
    public PitchEstimator(BandFormulas bands, Formula levels, bool isTrained)
    {
        (graph, this.isTrained) = (bands.Graph, isTrained);
        Value hidden = graph.Add(Convolution("pitch.input", Teeth(bands, levels), taps: 1, Channels));
        for (int block = 0; block < 3; block++)
        {
            string name = $"pitch.block{block + 1}";
            ConvolutionLayer first = Convolution($"{name}.candidates", hidden, taps: 3, Channels);
            Value across = graph.Add(bands.AlongFrame(first, Candidates) with { InputSlope = Leak, IsTiled = true });
            ConvolutionLayer second = Convolution($"{name}.frames", across, taps: 3, Channels, gain: 0.5f);
            second = bands.AcrossFrames(second, Candidates << block);
            hidden = graph.Add(second with { InputSlope = Leak, Residual = hidden });
        }
        Value rows = graph.Add(Convolution("pitch.output", hidden, taps: 1, outputs: 1) with { InputSlope = Leak });

        // A wide range of logits then takes only small weights.
        logits = graph.Formula(rows).Reshape(Candidates) * 2;
        peak = graph.Formula(graph.Add(new PeakLayer(logits, new Value("pitch.peak", Rate.Frame, 3))));
        Hertz = (peak.Channel(0) * (Math.Log(2) / InOctave)).Exp() * LowestHz;
        Voicing = peak.Channel(2);
        VoicedHertz = Hertz * Voicing.Above(0);
    }

    /// <summary>The likeliest F0, which an unvoiced frame has too.</summary>
    public Formula Hertz { get; }

    /// <summary>The log odds that a frame is voiced.</summary>
    public Formula Voicing { get; }

    /// <summary>F0, or 0 where a frame is likelier to be unvoiced.</summary>
    public Formula VoicedHertz { get; }

    /// <summary>The logarithm of how many times likelier the estimate is than some F0, which must be above 0.</summary>
    public Formula Misfit(Formula hertz) =>
        peak.Channel(1) - logits.At((hertz * (1 / LowestHz)).Log() * (InOctave / Math.Log(2)));

    /// <summary>
    /// Adds two cross-entropies to a training graph. The first has a class for unvoiced frames. The second takes F0
    /// with its gaps filled, so that the estimate goes on smoothly where a voice fades.
    /// </summary>
    public Graph WithLosses(Graph training)
    {
        var more = new GraphBuilder(training);
        int term = training.Layers.OfType<LossLayer>().Count();
        Value all = more.Concatenate("pitch.all", more.Fill("pitch.unvoiced", Rate.Frame, 1), logits);
        Value voiced = more.Concatenate("pitch.voiced", logits);
        more.Add(new LikelihoodLayer(term, all, classes, OutputDistribution.MuLaw) { Weight = ClassWeight });
        more.Add(new LikelihoodLayer(term + 1, voiced, filled, OutputDistribution.MuLaw) { Weight = FilledWeight });
        return more.Build(training.Output);
    }

    /// <summary>Gives a pass the classes of a batch's true F0.</summary>
    public void UploadTargets(Batch batch, TrainingPass pass)
    {
        int count = batch.F0.Length, frames = pass[classes].Time;
        float[] rented = ArrayPool<float>.Shared.Rent(2 * count);
        Span<float> first = rented.AsSpan(0, count), second = rented.AsSpan(count, count);
        float[] f0 = batch.TrueF0 ?? batch.F0;
        f0.CopyTo(second);
        for (int start = 0; start < count; start += frames)
            FillGaps.Apply(second.Slice(start, frames), withoutVoice: (float)UsualHz);
        for (int i = 0; i < count; i++)
        {
            // Rounding at random makes the mean class the true F0, between the candidates too.
            uint sequence = batch.FirstSequence + (uint)(i / frames);
            float dither =
                Philox.ToUnit(Philox.Block(batch.Seed, (ulong)(i % frames), sequence, NoiseStreams.Dither).Item1);
            int candidate = (int)Math.Clamp(InOctave * Math.Log2(second[i] / LowestHz) + dither, 0, Candidates - 1);
            first[i] = 2f * (f0[i] > 0 ? candidate + 1 : 0) / Candidates - 1;
            second[i] = 2f * candidate / (Candidates - 1) - 1;
        }
        pass.Backend.Upload(first, pass[classes]);
        pass.Backend.Upload(second, pass[filled]);
        ArrayPool<float>.Shared.Return(rented);
    }

    private static double HertzOf(int candidate) => LowestHz * Math.Pow(2, (double)candidate / InOctave);

    /// <summary>Each candidate's inputs.</summary>
    private Value Teeth(BandFormulas formulas, Formula levels)
    {
        MelBands bands = formulas.Bands;
        double[] mels = Array.ConvertAll(bands.Centres, MelBank.ToMel);
        Formula fine = levels - levels.Times(
            formulas.Means(
                "pitch.smoothing", (band, other) => Math.Max(SmoothingMels - Math.Abs(mels[band] - mels[other]), 0)));
        float[] widths = [.. bands.Edges.Zip(bands.Edges.Skip(1), (low, high) => (float)((high - low) / 1000))];
        Formula loudness = (levels * 2).Exp().Times(graph.FixedWeights("pitch.power", bands.Count, widths)).Log() * 0.5;

        // One row to read from: a ramp, the fine structure, the levels and the loudness. A constant is read at its
        // place on the ramp, which saves a pass over the network's largest value to add it.
        Value one = graph.Fill("pitch.one", Rate.Frame, 1, number: 1);
        Value all = graph.Concatenate(
            "pitch.curves", new(one, 0, 1, -RampEnd), new(one, 0, 1, RampEnd), fine, (levels - loudness) * (1 / 3.0),
            (loudness + 4) * (1 / 3.0));
        static double OnRamp(double constant) => (constant / RampEnd + 1) / 2;
        double InBands(double hertz) => 2 + bands.PlaceOf(hertz);
        double LogWidth(double hertz, int harmonic) =>
            Math.Log(1000 * widths[bands.Locate(hertz * harmonic).Below] / hertz);
        double PlaceOf(double hertz, int input) => input switch
        {
            < CombTeeth => hertz * (input + 1) / 2 > bands.Edges[^1] ? OnRamp(0) : InBands(hertz * (input + 1) / 2),
            < CombTeeth + LevelTeeth => bands.Count + InBands(hertz * (input - CombTeeth + 1) / 2),
            CombTeeth + LevelTeeth => all.Channels - 1,
            Inputs - 4 => OnRamp(Math.Log(hertz / UsualHz)),
            Inputs - 3 => OnRamp(Math.Log(hertz * bands.WindowSeconds / 6)),
            Inputs - 2 => OnRamp(LogWidth(hertz, 1) + 2),
            _ => OnRamp(LogWidth(hertz, 6) + 1.5),
        };
        Parameter places =
            graph.Constant("pitch.places", Candidates * Inputs, i => PlaceOf(HertzOf(i / Inputs), i % Inputs));
        return graph.Formula(all).At(places).Reshape(Inputs);
    }

    private ConvolutionLayer Convolution(string name, Value input, int taps, int outputs, float gain = 1)
    {
        WeightSet weights = isTrained
            ? graph.Weights(name, taps, input.Channels, outputs, gain: gain)
            : graph.FixedWeights(
                name, input.Channels, Borrowed.Value[$"{name}.weight"].Values, Borrowed.Value[$"{name}.bias"].Values,
                taps);

        // A small change of F0 adds up to a large one of phase, so these products are never narrow.
        return GraphBuilder.Convolution(name, input, weights) with { LeastBits = Convolve.Float32Bits };
    }
}
