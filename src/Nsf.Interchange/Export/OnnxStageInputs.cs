using Nsf.Models;
using static Nsf.Models.StageInputs;

namespace Nsf.Interchange;

/// <summary>Derives in ONNX what <see cref="StageInputs"/> computes on the host. Frames are the first axis.</summary>
internal sealed class OnnxStageInputs(OnnxGraph graph, StageInputs inputs)
{
    private readonly MelBands bands = inputs.Bands;

    /// <summary>
    /// [frames, 1]: each frame's F0, which is never 0. An unvoiced frame takes that of the nearest voiced frame within
    /// reach, or else a fixed value.
    /// </summary>
    public Term HeldF0(Term f0)
    {
        int reach = inputs.HeldFrames;
        Term padded = f0.Pad([reach, 0], [reach, 0]), held = f0.Like(IdleHz);

        // The loop goes from the farthest frame inwards, so that the nearest voiced frame overrides the others.
        for (int i = 2 * reach; i >= 0; i--)
        {
            int start = reach + NthNearest(i);
            Term other = padded.Slice(axis: 0, start, start == 2 * reach ? Term.End : start - 2 * reach);
            held = other.Above(inputs.VoicingThreshold).Where(other, held);
        }
        return held.Clip(LowestHz, inputs.HighestHz);
    }

    /// <summary>See <see cref="MelBands.ToLevels"/>.</summary>
    public Term Levels(Term logMels) =>
        (logMels * bands.LogOfBase - graph.Floats(bands.Offsets, bands.Count)).AtLeast(MathF.Log(MelBands.Floor));

    /// <summary>See <see cref="MelEnvelope"/>.</summary>
    public Term Envelope(Term levels, Term f0)
    {
        int count = bands.Count;
        Term FromCentres(int edge) => graph.Floats(
            [.. bands.Centres.SelectMany(centre => bands.Edges.Skip(edge).Take(count), (c, hz) => (float)(hz - c))],
            count,
            count);

        // [frames, band, other band]: how much of the other band is within half of F0 from the band's centre.
        Term half = (f0 * 0.5).Reshape(-1, 1, 1);
        Term overlaps = (FromCentres(1).Apply("Min", half) - FromCentres(0).Apply("Max", half * -1)).Apply("Relu");
        Term powers = (levels * 2).Apply("Exp").Reshape(-1, count, 1);
        return (overlaps.Apply("MatMul", powers) / overlaps.Sum(axis: 2)).Apply("Log").Reshape(-1, count) * 0.5;
    }

    /// <summary>See <see cref="StageInputs.Cells"/>.</summary>
    public Term Cells(Term levels, Term heldF0)
    {
        // Each channel is its band's constant plus a multiple of the level, of the envelope and of log F0.
        Term Times(Term value, params (int Channel, float Factor)[] uses)
        {
            float[] factors = new float[inputs.Channels];
            foreach ((int channel, float factor) in uses)
                factors[channel] = factor;
            return value.Reshape(0, -1, 1) * graph.Floats(factors, inputs.Channels);
        }

        Term logF0 = (heldF0 * (1.0 / UsualHz)).Apply("Log");
        Term cells = graph.Floats(inputs.BandConstants, bands.Count, inputs.Channels)
            + Times(levels, (StageInputs.Level, 1), (FineStructure, 1))
            + Times(levels - UsualLevel, (ScaledLevel, 1 / LevelSpread))
            + Times(Envelope(levels, heldF0), (StageInputs.Envelope, 1), (FineStructure, -1))
            + Times(logF0, (LogF0, 1), (LogHarmonic, -HarmonicScale), (LogWidth, -1));
        return cells.Reshape(-1, inputs.Channels);
    }

    /// <summary>See <see cref="StageInputs.Pitch"/>.</summary>
    public Term Pitch(Term heldF0)
    {
        Term before = heldF0.Pad([1, 0], [0, 0], holds: true).Slice(axis: 0, 0, -1),
            after = heldF0.NextRows(holds: true);
        Term At(float time) => heldF0 + ((time < 0 ? before : after) - heldF0) * Math.Abs(time);

        float[] times = inputs.PitchTimes;
        return Term.Concat(axis: 1, [.. Enumerable.Range(1, 2 * times.Length - 2).Select(i => At(times[i / 2]))])
            .Reshape(-1, 2);
    }
}
