using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>
/// The start of a network's graph, which takes the features as they are. Each property adds the layers that compute it
/// when a family first reads it.
/// </summary>
internal sealed class NetworkInputs
{
    /// <summary>The names of the graph's inputs. A stream fills F0's gaps itself, and gives the result.</summary>
    public const string SpectralName = "spectral", F0Name = "f0", OwnF0Name = "own_f0", FilledF0Name = "filled_f0";

    /// <summary>The names of the constants that hold the <see cref="FeatureStatistics"/>.</summary>
    public const string MeanName = "statistics.mean", DeviationName = "statistics.deviation";

    private readonly FeatureShape shape;
    private readonly SourceSettings source;
    private readonly bool isCausal;
    private BandFormulas? bands;

    public NetworkInputs(NetworkSettings settings, FeatureShape shape, F0Source f0Source)
    {
        (this.shape, source, F0Source, Graph) = (shape, settings.Source, f0Source, new GraphBuilder(shape.Hop));
        Formula Input(string name, int channels = 1) => Graph.Formula(new Value(name, Rate.Frame, channels));
        (Spectral, F0) = (Input(SpectralName, shape.Dimensions), Input(F0Name));
        (GivenSpectral, isCausal) = (Spectral, settings.IsCausal);
        if (f0Source == F0Source.Given && !settings.EstimatesF0)
            return;

        if (!settings.TakesPitchFromMels && !MelBands.AreDistinct(shape.Mel!))
        {
            throw new InvalidDataException(
                "F0 cannot be estimated from these log-mels, as some bands are empty. Give F0.");
        }
        Estimator = new PitchEstimator(Bands, Bands.Levels(Spectral), isTrained: settings.EstimatesF0);
        if (f0Source == F0Source.Estimated)
            F0 = settings.TakesPitchFromMels ? Estimator.Hertz : Estimator.VoicedHertz;
        else if (f0Source == F0Source.Imposed)
            Spectral = new Retuning(Bands, Estimator).Apply(Spectral, Voiced(F0), Input(OwnF0Name));
    }

    public GraphBuilder Graph { get; }

    public F0Source F0Source { get; }

    /// <summary>Only for log-mels.</summary>
    public BandFormulas Bands => bands ??= new BandFormulas(Graph, shape.Mel!, isCausal);

    /// <summary>Null where F0 is given to a network that has no estimator of its own.</summary>
    public PitchEstimator? Estimator { get; }

    /// <summary>The spectral features, not normalised.</summary>
    public Formula Spectral { get; }

    /// <summary>The same before any retuning, which makes a stream wait for them.</summary>
    public Formula GivenSpectral { get; }

    /// <summary>Hz, or 0 where unvoiced.</summary>
    public Formula F0 { get; private set; }

    /// <summary>The spectral features and then F0, normalised. An unvoiced 0 Hz is normalised like any other.</summary>
    public Value Normalized => field ??= Normalize(Graph.Concatenate("features", Spectral, F0));

    public double VoicingThresholdHz => source.VoicingThreshold;

    /// <summary>1 in a voiced frame, and 0 in an unvoiced one.</summary>
    public Value Voicing => field ??= F0.Above(source.VoicingThreshold);

    /// <summary>
    /// Hz at the start and at the end of the frame, as a <see cref="PhaseTrack"/> takes them. Equation 1 holds F0
    /// constant, but a pulse source glides to the next frame's, because steps would blur its high harmonics.
    /// </summary>
    public Value Pitch => field ??= Glide(F0.Clamp(1, shape.SampleRate / 2.0) * Voicing);

    /// <summary>The F0 above which speech is voiced, normalised as F0 is. Every frame has the same value.</summary>
    public Value VoicingThreshold => field ??= Normalize(
        Graph.Fill("voicing_threshold", Rate.Frame, 1, (float)source.VoicingThreshold)).Channel(shape.Dimensions);

    /// <summary>The code of the sample before, which only a teacher-forced WaveNet reads.</summary>
    public Value Previous { get; } = new("previous", Rate.Sample, 1);

    private Parameter Mean => field ??= Graph.Constant(MeanName, shape.Dimensions + 1, _ => 0);

    private Parameter Deviation => field ??= Graph.Constant(DeviationName, shape.Dimensions + 1, _ => 1);

    /// <summary>Gives every frame an F0. Call it before anything is computed from F0.</summary>
    public void FillF0() => F0 = F0Source == F0Source.Estimated
        ? Estimator!.Hertz
        : Graph.Formula(Graph.Add(new FillGapsLayer(F0, new Value(FilledF0Name, Rate.Frame, 1))));

    /// <summary>F0 where it is above the voicing threshold, and elsewhere 0.</summary>
    public Formula Voiced(Formula f0) => f0 * f0.Above(source.VoicingThreshold);

    private Formula Normalize(Value features) => (Graph.Formula(features) - Mean) / Deviation;

    private Value Glide(Formula now) => Graph.Concatenate(
        "pitch", now, source.Kind == SourceKind.Pulse ? now.Shift(1, holds: false).Else(now) * Voicing : now);
}
