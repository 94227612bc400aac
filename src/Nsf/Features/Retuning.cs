using System.Numerics.Tensors;
using Nsf.Models;
using Nsf.Signal;

namespace Nsf;

/// <summary>
/// Gives features a new F0. Log-mels show the harmonics of the F0 that they were made with, and some models would put
/// that pitch back. For those the harmonics are replaced too, under an envelope that stays where it is.
/// </summary>
/// <remarks>
/// A frame's fine structure is its levels less their envelope. It is taken to be some depth times that of a pulse train
/// at the old F0, plus a rest. The new one is that depth times the fine structure of a pulse train at the new F0, plus
/// the rest, stretched along frequency.
/// </remarks>
internal sealed class Retuning
{
    /// <summary>The deepest trough between the harmonics of a voice, in nepers below the envelope.</summary>
    private const float DeepestTrough = 3.5f;

    /// <summary>The depth is fitted over this many bands on each side.</summary>
    private const int FitBands = 10;

    /// <summary>
    /// The weight of the usual depth in that fit, as a sum of squared nepers. It decides where no harmonics show.
    /// </summary>
    private const float UsualWeight = 0.3f;

    /// <summary>The usual depth falls from 1 at 0 Hz to a half at this frequency.</summary>
    private const float HalfDepthHz = 4000;

    /// <summary>Noise in the fine structure flattens the fitted slope, and this factor makes up for it.</summary>
    private const float DepthGain = 1.2f;

    private readonly MelBands bands;
    private readonly double frameRate;

    private Retuning(MelSettings mel) => (bands, frameRate) = (new MelBands(mel), (double)mel.SampleRate / mel.Hop);

    /// <param name="features">With the F0 that they were made with.</param>
    /// <param name="f0">The new F0 of each frame. A frame that is unvoiced in either track keeps its log-mels.</param>
    /// <param name="recipe">That of the model which will take them.</param>
    public static Features Apply(Features features, float[] f0, Recipe recipe)
    {
        if (!recipe.Network.TakesPitchFromMels)
            return features.With(f0: f0);
        MelSettings mel = recipe.Features.Mel;
        var retuning = new Retuning(mel);
        float[] spectral = features.Spectral.ToArray();
        float[] oldPulses = PulseMels.Of(features.F0.Span, mel), newPulses = PulseMels.Of(f0, mel);
        for (int frame = 0; frame < f0.Length; frame++)
        {
            (float oldHz, float newHz) = (features.F0.Span[frame], f0[frame]);
            if (oldHz <= 0 || newHz <= 0 || newHz == oldHz)
                continue;
            (float[] envelope, float[] fine) = retuning.Split(features.Spectral.Span, frame, oldHz);
            float[] before = retuning.Split(oldPulses, frame, oldHz).Fine;
            float[] after = retuning.PulseStructure(newPulses, frame, newHz);
            float[] levels = retuning.Replace(fine, before, after, newHz / oldHz, newHz);
            if (newHz > oldHz)
                retuning.HoldBelow(envelope, newHz);
            TensorPrimitives.Add(levels, envelope, levels);
            retuning.bands.ToFeatures(levels, spectral.AsSpan(frame * mel.Bands, mel.Bands));
        }
        return features.With(spectral, f0);
    }

    /// <summary>A frame's envelope and fine structure, without the rise and fall from one pulse to the next.</summary>
    private (float[] Envelope, float[] Fine) Split(ReadOnlySpan<float> logMels, int frame, float hertz)
    {
        float[] fine = AverageOverPeriod(logMels, frame, hertz), envelope = new float[bands.Count];
        MelEnvelope.Find(bands, fine, hertz, envelope);
        HoldBelow(envelope, hertz);
        TensorPrimitives.Subtract(fine, envelope, fine);
        return (envelope, fine);
    }

    /// <summary>
    /// No harmonic shows the envelope below F0, so there it keeps its level at F0. A lowered voice then has a
    /// fundamental, and a raised one no rumble where the old fundamental was.
    /// </summary>
    private void HoldBelow(float[] envelope, float hertz)
    {
        (int below, double share) = bands.Locate(hertz);
        float level = float.Lerp(envelope[below], envelope[Math.Min(below + 1, bands.Count - 1)], (float)share);
        envelope.AsSpan(0, below).Fill(level);
    }

    /// <summary>The fine structure of one frame of pulses, with that rise and fall left in.</summary>
    private float[] PulseStructure(ReadOnlySpan<float> logMels, int frame, float hertz)
    {
        float[] levels = new float[bands.Count];
        bands.ToLevels(logMels[(frame * bands.Count)..], levels);
        TensorPrimitives.Subtract(levels, Split(logMels, frame, hertz).Envelope, levels);
        return levels;
    }

    private float[] Replace(float[] fine, float[] oldPulses, float[] newPulses, double ratio, float newHz)
    {
        TensorPrimitives.Max(oldPulses, -DeepestTrough, oldPulses);
        TensorPrimitives.Max(newPulses, -DeepestTrough, newPulses);
        float[] depths = [.. Enumerable.Range(0, bands.Count).Select(band => DepthAt(band, fine, oldPulses))];
        float[] rest = [.. fine.Select((level, band) => level - depths[band] * oldPulses[band])];

        // The further the pitch moves, the less the rest has to do with it.
        float kept = (float)Math.Max(1 - Math.Abs(Math.Log2(ratio)), 0);
        float[] result = new float[bands.Count];
        for (int band = 0; band < bands.Count; band++)
        {
            (int below, double share) = bands.Locate(bands.Centres[band] / ratio);
            float stretched = float.Lerp(rest[below], rest[Math.Min(below + 1, bands.Count - 1)], (float)share);
            result[band] = depths[band] * newPulses[band] + kept * stretched;
        }

        // The result is to have the mean power of the pulses, so that the envelope stays as it is.
        float[] own = new float[bands.Count], wanted = new float[bands.Count];
        MelEnvelope.Find(bands, result, newHz, own);
        MelEnvelope.Find(bands, newPulses, newHz, wanted);
        return [.. result.Select((level, band) => level - own[band] + depths[band] * wanted[band])];
    }

    /// <summary>The slope of the voice's fine structure against that of the pulses, near one band.</summary>
    private float DepthAt(int band, float[] fine, float[] pulses)
    {
        Range near = Math.Max(band - FitBands, 0)..Math.Min(band + FitBands + 1, bands.Count);
        ReadOnlySpan<float> y = fine.AsSpan(near), x = pulses.AsSpan(near);
        float mean = TensorPrimitives.Average(x), usual = HalfDepthHz / (HalfDepthHz + (float)bands.Centres[band]);
        float covariance = TensorPrimitives.Dot(x, y) - mean * TensorPrimitives.Sum(y);
        float variance = TensorPrimitives.Dot(x, x) - mean * mean * x.Length;
        return Math.Clamp(DepthGain * (covariance + UsualWeight * usual) / (variance + UsualWeight), 0, 1);
    }

    private float[] AverageOverPeriod(ReadOnlySpan<float> logMels, int frame, float hertz)
    {
        double period = Math.Max(frameRate / Math.Max(hertz, BandFormulas.LowestHz), 1);
        int reach = (int)Math.Ceiling((period - 1) / 2), last = logMels.Length / bands.Count - 1;
        float[] sums = new float[bands.Count], powers = new float[bands.Count];
        for (int offset = -reach; offset <= reach; offset++)
        {
            double weight = (Math.Min(offset + 0.5, period / 2) - Math.Max(offset - 0.5, -period / 2)) / period;
            bands.ToLevels(logMels[(Math.Clamp(frame + offset, 0, last) * bands.Count)..], powers);
            TensorPrimitives.Add(powers, powers, powers);
            TensorPrimitives.Exp(powers, powers);
            TensorPrimitives.MultiplyAdd(powers, (float)weight, sums, sums);
        }
        TensorPrimitives.Log(sums, sums);
        TensorPrimitives.Multiply(sums, 0.5f, sums);
        return sums;
    }
}
