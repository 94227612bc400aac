using Nsf.Engine;

namespace Nsf.Models;

/// <summary>
/// Layers that make log-mels agree with a given F0. Log-mels show the harmonics of the F0 that they were made with, and
/// some models would put that pitch back. So the harmonics are replaced, under an envelope that stays where it is.
/// </summary>
/// <remarks>
/// A frame's fine structure is its levels less their envelope. It is taken to be some depth times that of a pulse train
/// at the old F0, plus a rest. The new one is that depth times the fine structure of a pulse train at the new F0, plus
/// the rest, stretched along frequency.
/// </remarks>
internal sealed class Retuning(BandFormulas bands, PitchEstimator estimator)
{
    /// <summary>The deepest trough between the harmonics of a voice, in nepers below the envelope.</summary>
    private const float DeepestTrough = 3.5f;

    /// <summary>The depth is fitted over this many bands on each side.</summary>
    private const int FitBands = 10;

    /// <summary>
    /// The weight of the usual depth in that fit, as a variance in squared nepers. It decides where no harmonics show.
    /// </summary>
    private const float UsualWeight = 0.015f;

    /// <summary>The usual depth falls from 1 at 0 Hz to a half at this frequency.</summary>
    private const float HalfDepthHz = 4000;

    /// <summary>Noise in the fine structure flattens the fitted slope, and this factor makes up for it.</summary>
    private const float DepthGain = 1.2f;

    /// <summary>
    /// A frame is left alone up to the first <see cref="PitchEstimator.Misfit"/>, and wholly retuned from the second
    /// on.
    /// </summary>
    private const float ToleratedMisfit = 3.6f, ClearMisfit = 4.6f;

    /// <summary>
    /// The misfit is a mean over the voiced frames within this many, each of which gives at most so much.
    /// </summary>
    private const int MisfitFrames = 6, LargestMisfit = 6;

    /// <summary>Fewer bands resolve no harmonics, so the estimate from them cannot overrule an F0.</summary>
    private const int FewestBands = 32;

    private readonly GraphBuilder graph = bands.Graph;

    /// <summary>The new log-mels. A frame whose F0 is 0, or agrees with it, stays exactly as it is.</summary>
    /// <param name="logMels">[frames, bands]</param>
    /// <param name="f0">The F0 to impose.</param>
    /// <param name="ownF0">The log-mels' own F0. Where it is 0, it is estimated.</param>
    public Formula Apply(Formula logMels, Formula f0, Formula ownF0)
    {
        Formula oldHz = bands.Held(ownF0, estimator.Hertz), newHz = bands.Held(f0, oldHz),
            levels = bands.Levels(logMels);
        (Formula envelope, Formula fine) = Split(levels, oldHz);
        Formula oldPulses = Split(PulseLevels("old_pulses", oldHz), oldHz).Fine.Max(-DeepestTrough);

        // The new pulses keep their rise and fall from one frame to the next.
        Formula pulses = PulseLevels("new_pulses", newHz);
        Formula newPulses = (pulses - Split(pulses, newHz).Envelope).Max(-DeepestTrough);

        // The further the pitch moves, the less the rest has to do with it.
        Formula depth = Depth(fine, oldPulses), ratio = oldHz / newHz;
        Formula kept = (1 - ratio.Log().Abs() * (1 / Math.Log(2))).Max(0);
        Formula places = bands.PlaceOf(ratio * bands.Row("retuning.centres", band => bands.Bands.Centres[band]));
        Formula structure = depth * newPulses + (fine - depth * oldPulses).At(places) * kept;

        // The structure is to have the mean power of the pulses, so that the envelope stays as it is.
        Formula retuned = HoldBelow(envelope, newHz)
            + structure - bands.Envelope(structure, newHz) + depth * bands.Envelope(newPulses, newHz);

        Formula isKnown = ownF0.Above(0), differs = (f0 - ownF0).Abs().Above(0);
        Formula share = (differs * isKnown + Disagreement(f0) * (1 - isKnown)) * f0.Above(0);
        return logMels + (retuned - levels) * (share * (1 / bands.Bands.LogOfBase));
    }

    /// <summary>The log-mels' own F0: the given one, but the estimate where they clearly show another pitch.</summary>
    public Formula OwnF0(Formula f0) => (estimator.Hertz * Disagreement(f0).Above(0.5) * f0.Above(0)).Else(f0);

    /// <summary>From 0 to 1: how clearly the log-mels show another pitch.</summary>
    private Formula Disagreement(Formula f0)
    {
        if (bands.Bands.Count < FewestBands)
            return f0 * 0;
        Formula Nearby(Formula values) => graph.Formula(graph.Add(
            new SmoothLayer(values, 2 * MisfitFrames + 1, Edges.Zero, values.Value.Derive("nearby"))
            {
                IsCausal = bands.IsCausal,
            }));

        // A frame counts from even odds of being voiced, and is changed unless those are below e^-5.
        Formula voiced = (estimator.Voicing * (1 / 6.0)).Clamp(0, 1) * f0.Above(0);
        Formula misfit = Nearby(voiced * estimator.Misfit(f0.Max(BandFormulas.LowestHz)).Min(LargestMisfit));
        Formula mean = misfit / (Nearby(voiced) + 0.02);
        Formula mayBeVoiced = (estimator.Voicing * 0.5 + 2.5).Clamp(0, 1);
        return ((mean - ToleratedMisfit) * (1 / (ClearMisfit - ToleratedMisfit))).Clamp(0, 1) * mayBeVoiced;
    }

    /// <summary>The levels of a band-limited pulse train, which show where the harmonics of an F0 fall.</summary>
    private Formula PulseLevels(string name, Formula hertz)
    {
        Value pulses =
            graph.Add(new PulseLayer(bands.Phase(name, hertz), Amplitude: 1, new Value(name, Rate.Sample, 1)));
        Value negated = bands.Error(name, bands.Analyse(name, pulses), target: null, limit: -MathF.Log(MelBands.Floor));
        return graph.Formula(negated).Reshape(bands.Bands.Count) * -1;
    }

    /// <summary>
    /// A frame's envelope and fine structure. Where a period is longer than a frame, the power is first averaged over
    /// it, which takes out the rise and fall from one pulse to the next.
    /// </summary>
    private (Formula Envelope, Formula Fine) Split(Formula levels, Formula hertz)
    {
        Formula period = ((double)bands.Mel.SampleRate / bands.Mel.Hop / hertz).Clamp(1, 3),
            powers = (levels * 2).Exp();
        Formula neighbours = powers.Shift(-1, holds: true) + powers.Shift(bands.IsCausal ? -1 : 1, holds: true);
        Formula averaged = ((powers + neighbours * ((period - 1) * 0.5)) / period).Log() * 0.5;
        Formula envelope = HoldBelow(bands.Envelope(averaged, hertz), hertz);
        return (envelope, averaged - envelope);
    }

    /// <summary>
    /// No harmonic shows the envelope below F0, so there it keeps its level at F0. A lowered voice then has a
    /// fundamental, and a raised one no rumble where the old fundamental was.
    /// </summary>
    private Formula HoldBelow(Formula envelope, Formula hertz) =>
        envelope.At(bands.PlaceOf(hertz).Max(bands.Row("retuning.indices", band => band)));

    /// <summary>The slope of the voice's fine structure against that of the pulses, near each band.</summary>
    private Formula Depth(Formula fine, Formula pulses)
    {
        WeightSet near = bands.Means("retuning.near", (band, other) => Math.Abs(band - other) <= FitBands ? 1 : 0);
        Parameter usual =
            bands.Row("retuning.usual", band => UsualWeight * HalfDepthHz / (HalfDepthHz + bands.Bands.Centres[band]));
        Formula mean = pulses.Times(near);
        Formula covariance = (pulses * fine).Times(near) - mean * fine.Times(near);
        Formula variance = (pulses * pulses).Times(near) - mean * mean;
        return ((covariance + usual) / (variance + UsualWeight) * DepthGain).Clamp(0, 1);
    }
}
