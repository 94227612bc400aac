using Nsf.Engine;
using Nsf.Signal;

namespace Nsf.Models;

/// <summary>
/// Adds layers that work on the frames of one log-mel convention: [frames, bands], or [frames, 1] for F0.
/// </summary>
/// <param name="graph">Gets the layers.</param>
/// <param name="mel">The convention.</param>
/// <param name="isCausal">Whether they read no later frames than the convention's window makes them.</param>
internal sealed class BandFormulas(GraphBuilder graph, MelSettings mel, bool isCausal)
{
    /// <summary>A lower F0 is raised to this.</summary>
    public const float LowestHz = 20;

    /// <summary>The step of the table that finds a frequency's place among the bands.</summary>
    private const double StepHz = 8;

    private readonly Dictionary<Formula, Formula> knownLevels = [];

    public GraphBuilder Graph => graph;

    public MelSettings Mel => mel;

    public bool IsCausal => isCausal;

    public MelBands Bands { get; } = new(mel);

    /// <summary>The sample of its hop on which a frame is centred.</summary>
    public int Centre { get; } = LogMel.Grid(mel, 0).FirstCentre;

    public Parameter Bank => field ??= graph.Constant("bank", Bands.Bank);

    /// <summary>The STFT that the features were made with.</summary>
    public StftSettings Frames => field ??=
        new(graph.Constant("frames.window", Bands.Window), mel.Hop, mel.DftSize, Centre - mel.WindowLength / 2);

    private Parameter Grid =>
        field ??= graph.Constant("bands.grid", [.. Bands.Centres.Concat(Bands.Edges).Select(hz => (float)hz)]);

    private Parameter Places => field ??=
        graph.Constant("bands.places", (int)(Bands.Centres[^1] / StepHz) + 2, i => Bands.PlaceOf(i * StepHz));

    /// <summary>The frames that a frame's window reaches on each side.</summary>
    public int HalfWindowFrames => (mel.WindowLength / 2 + mel.Hop - 1) / mel.Hop;

    /// <summary>Points a convolution's taps along the rows of a frame, which are so many.</summary>
    public ConvolutionLayer AlongFrame(ConvolutionLayer layer, int rows) =>
        layer with { WithinFramesOf = isCausal ? rows : null };

    /// <summary>Points a convolution's taps across frames, so many rows apart.</summary>
    public ConvolutionLayer AcrossFrames(ConvolutionLayer layer, int rows) =>
        layer with { Dilation = rows, TapsBehind = isCausal ? layer.Weights.Taps - 1 : layer.TapsBehind };

    /// <summary>A constant for each band.</summary>
    public Parameter Row(string name, Func<int, double> valueOf) => graph.Constant(name, Bands.Count, valueOf);

    /// <summary>The levels, as <see cref="MelBands"/> defines them, of log-mels.</summary>
    public Formula Levels(Formula logMels) => knownLevels.GetValueOrDefault(logMels) ?? (knownLevels[logMels] =
        (logMels * Bands.LogOfBase - graph.Constant("bands.offsets", Bands.Offsets)).Max(MathF.Log(MelBands.Floor)));

    /// <summary>What is left of the levels when the harmonics of an F0 are smoothed away.</summary>
    public Formula Envelope(Formula levels, Formula f0) =>
        graph.Formula(graph.Add(new EnvelopeLayer(levels, f0, Grid, levels.Value.Derive("envelope"))));

    /// <summary>As <see cref="MelBands.PlaceOf"/>.</summary>
    public Formula PlaceOf(Formula hertz) => (hertz * (1 / StepHz)).LookUp(Places);

    /// <summary>The matrix that gives each band a weighted mean of the bands, from a function of both.</summary>
    public WeightSet Means(string name, Func<int, int, double> weightOf)
    {
        int count = Bands.Count;
        float[] matrix = new float[count * count];
        for (int band = 0; band < count; band++)
        {
            double sum = 0;
            for (int other = 0; other < count; other++)
                sum += matrix[other * count + band] = (float)weightOf(band, other);
            for (int other = 0; other < count; other++)
                matrix[other * count + band] /= (float)sum;
        }
        return graph.FixedWeights(name, count, matrix);
    }

    /// <summary>The nearest F0 that pulses can have.</summary>
    public Formula InRange(Formula f0) => f0.Clamp(LowestHz, mel.SampleRate / 2.0);

    /// <summary>
    /// F0 for pulses, which never stop. An unvoiced frame takes that of the nearest voiced frame within half a window,
    /// or else a stand-in.
    /// </summary>
    public Formula Held(Formula f0, OperandSource standIn)
    {
        Formula voiced = InRange(f0) * f0.Above(0), held = voiced;
        for (int distance = 1; distance <= HalfWindowFrames; distance++)
        {
            held = held.Else(voiced.Shift(-distance, holds: false));
            held = isCausal ? held : held.Else(voiced.Shift(distance, holds: false));
        }
        return held.Else(standIn);
    }

    /// <summary>
    /// The running phase of an F0 that is never 0. F0 is linear from one frame's centre to the next, so a frame that is
    /// centred in the middle of its hop has two parts.
    /// </summary>
    public PhaseValues Phase(string name, Formula f0)
    {
        int parts = 2 * Centre == mel.Hop ? 2 : 1;
        Formula Before(float hops) => f0 + (f0.Shift(-1, holds: true) - f0) * hops;
        Formula starts = parts == 2 ? graph.Formula(graph.Concatenate($"{name}.starts", Before(0.5f), f0)).Reshape(1)
            : Centre > 0 ? Before((float)Centre / mel.Hop)
            : f0;
        Value pitch = graph.Concatenate($"{name}.ends", starts, starts.Shift(1, holds: true));
        var phase = new PhaseValues(pitch, new Value($"{name}.phase", pitch.Rate, 2), mel.Hop / parts, mel.SampleRate);
        graph.Add(new PhaseLayer(phase, Restart: false));
        return phase;
    }

    /// <summary>A signal's spectra in the convention's own STFT.</summary>
    public Value Analyse(string name, Value signal) =>
        graph.Add(new StftLayer(signal, Frames, new Value($"{name}.spectra", Rate.Frame, 2 * Frames.Bins)));

    /// <summary>
    /// How far the levels of spectra lie below a target, or below 0, within a limit. It has a row for each band.
    /// </summary>
    public Value Error(string name, Value spectra, Value? target, float limit) => graph.Add(
        new MelErrorLayer(spectra, Bank, target, new Value($"{name}.error", graph.RateOf(Bands.Count), 1))
        {
            Floor = MelBands.Floor,
            Limit = limit,
        });
}
