using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Interchange;

/// <summary>
/// Takes the layers with which h-NSF and h-sinc-NSF merge their two branches. The constructor takes those that compute
/// the control signal, which a file lists before the source. <see cref="TakeBranch"/> takes the rest.
/// </summary>
internal sealed class CurrenntMerge
{
    private readonly CurrenntLayers layers;

    // The fixed filters' two weights, or the sinc filters' cut-off.
    private readonly LayerOutput control;
    private readonly NoiseBranchSettings settings = new()
    {
        Form = NoiseStage.Feedforward,
        Voicing = MergeVoicing.Smoothed,
    };

    public CurrenntMerge(CurrenntLayers layers, CurrenntUpsampling upsampling, FeatureStatistics statistics)
    {
        (this.layers, Context) = (layers, upsampling.Smoothed);
        if (layers.All.Any(layer => layer.Type == "sinc_filter"))
        {
            // The channel before F0 controls the cut-off, and the filter's layers do not get it.
            layers.Next.Require(Context.Channels > 2, "reads a condition with no channel to spare for the cut-off");
            Context = layers.TakeConcatenation((upsampling.Smoothed, ..^2), (upsampling.Smoothed, ^1..));
            LayerOutput learnt = TakeScale(
                layers.TakeConcatenation((upsampling.Smoothed, ^2..^1)), NoiseBranch.LearntRange, shift: 0);
            LayerOutput voiced = TakeScale(TakeVoicing(statistics), NoiseBranch.VoicedRise, NoiseBranch.UnvoicedCutoff);
            control = upsampling.TakeAverage(layers.TakeSum(voiced, learnt), NoiseBranch.CutoffFrames * upsampling.Hop);
            settings = settings with { Merge = Merge.Sinc };
            return;
        }

        // A softmax of two multiples of the voicing flag is the sigmoid of their difference.
        LayerOutput flag = TakeVoicing(statistics);
        CurrenntLayer scale = layers.TakeOperator(layers.TakeConcatenation((flag, ..), (flag, ..)), 1, "scale");
        double[] factors = scale.Numbers("scale", 2);
        control = layers.Take("softmax", scale.Output).Output;
        control.Layer.Require(control.Channels == 2, "does not weigh two filters");
        settings = settings with { Merge = Merge.Fixed, VoicingLogits = [0, factors[0] - factors[1]] };
    }

    /// <summary>The part of the smoothed condition that the layers of both branches add.</summary>
    public LayerOutput Context { get; }

    /// <summary>Takes the noise branch, and the filters that merge it with the harmonic branch's output.</summary>
    public (NoiseBranchSettings Settings, LayerOutput Output) TakeBranch(CurrenntFilter filter)
    {
        bool isFixed = settings.Merge == Merge.Fixed;
        LayerOutput harmonic = isFixed
            ? TakeFixedFilters(filter.Output, FixedMerge.VoicedLow, FixedMerge.UnvoicedLow)
            : filter.Output;
        (LayerOutput draws, double level) = CurrenntSource.TakeBranchNoise(layers);
        (LayerOutput noise, int count) = filter.TakeNoiseStage(draws);
        LayerOutput merged = isFixed
            ? layers.TakeSum(harmonic, TakeFixedFilters(noise, FixedMerge.VoicedHigh, FixedMerge.UnvoicedHigh))
            : TakeSincFilters(harmonic, noise);
        return (settings with { Layers = count, Level = level }, merged);
    }

    /// <summary>Takes the layers that give 1 where the smoothed F0 is above the voicing threshold.</summary>
    private LayerOutput TakeVoicing(FeatureStatistics statistics)
    {
        LayerOutput f0 = layers.TakeConcatenation((Context, ^1..));
        CurrenntLayer layer = layers.TakeOperator(f0, 1, "F02UV", "frequencyF0Mean", "frequencyF0Std");
        layer.Expect("F02UV", 1, absent: 0);
        layer.ExpectF0Statistics(statistics);
        return layer.Output;
    }

    private LayerOutput TakeScale(LayerOutput input, double scale, double shift)
    {
        CurrenntLayer layer = layers.TakeOperator(input, 1, "scale", "shift");
        layer.ExpectNumbers("scale", scale);
        if (shift != 0 || layer.Text("shift") != "")
            layer.ExpectNumbers("shift", shift);
        return layer.Output;
    }

    private LayerOutput TakeFixedFilters(LayerOutput signal, double[] voiced, double[] unvoiced)
    {
        CurrenntLayer layer = layers.Take("filtering", layers.TakeConcatenation((signal, ..), (control, ..)));
        layer.Require(layer.Size == 1, "does not give one signal");
        layer.ExpectUnset("noncausal");
        layer.ExpectUnset("initialCondSmooth");
        layer.ExpectNumbers("filterCoeffs", [.. voiced, .. unvoiced]);
        return layer.Output;
    }

    private LayerOutput TakeSincFilters(LayerOutput harmonic, LayerOutput noise)
    {
        LayerOutput inputs = layers.TakeConcatenation((harmonic, ..), (noise, ..), (control, ..));
        CurrenntLayer layer = layers.Take("sinc_filter", inputs);
        layer.Require(layer.Size == 1, "does not give one signal");
        layer.Expect("filterLength", NoiseBranch.SincLength, absent: 0);
        layer.ExpectUnset("initialCondSmooth");
        return layer.Output;
    }
}
