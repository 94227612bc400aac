using System.Numerics.Tensors;
using Nsf.Recipes;
using Nsf.Signal;

namespace Nsf.Training;

/// <summary>
/// Random changes to a training segment, each made to the share of segments that the recipe gives. Some make the
/// recording that of another room or microphone. The others make its features like those of an acoustic model or a
/// singing editor, and leave the recording alone.
/// </summary>
internal sealed class Augmentation(AugmentationSettings shares, FeatureSettings features)
{
    private readonly FeatureShape shape = features.Shape;

    /// <param name="segment">Changed in place.</param>
    /// <param name="seed">Decides every change.</param>
    /// <param name="hasGivenFeatures">Features from a file cannot be made again, so their recording is kept.</param>
    public void Apply(Excerpt segment, int seed, bool hasGivenFeatures)
    {
        var random = new Random(seed);
        bool Happens(double share) => random.NextDouble() < share;

        (bool echoes, bool hisses, bool muffles) =
            (Happens(shares.Reverberation), Happens(shares.Noise), Happens(shares.LowPass));
        if (!hasGivenFeatures && (echoes || hisses || muffles))
        {
            float[] samples = segment.Natural.ToArray();
            if (echoes)
                AddEchoes(samples, random);
            if (hisses)
                AddNoise(samples, random);
            if (muffles)
                LowPass(samples, random);
            samples.CopyTo(segment.Natural);
            LogMel.Extract(samples, features.Mel).AsSpan(0, segment.Spectral.Length).CopyTo(segment.Spectral.Span);
        }
        if (Happens(shares.Blur))
            Blur(segment.Spectral.Span, random);
        if (Happens(shares.FillF0))
            Engine.FillGaps.Apply(segment.F0.Span, withoutVoice: 80 * MathF.Pow(2, Draw(random, 0, 3)));
        if (Happens(shares.Oversmoothing))
            Oversmooth(segment.Spectral.Span, random);
        if (Happens(shares.DropF0))
            segment.F0.Span.Clear();
    }

    private static float Draw(Random random, double low, double high) =>
        (float)double.Lerp(low, high, random.NextDouble());

    /// <summary>Noise from white to brown, between 75 and 40 dB below full scale.</summary>
    private static void AddNoise(float[] samples, Random random)
    {
        float pole = 1 - MathF.Pow(10, Draw(random, -2, 0)), rms = Gain.Factor(Draw(random, -75, -40));
        float scale = rms * MathF.Sqrt(6 * (1 - pole * pole)), state = 0;
        for (int i = 0; i < samples.Length; i++)
        {
            state = pole * state + scale * (random.NextSingle() - random.NextSingle());
            samples[i] += state;
        }
    }

    /// <summary>A windowed sinc whose cutoff is between 20% and 90% of the Nyquist frequency.</summary>
    private static void LowPass(float[] samples, Random random)
    {
        const int Half = 48;
        float cutoff = Draw(random, 0.2, 0.9);
        float[] padded = [.. new float[Half], .. samples, .. new float[Half]];
        Array.Clear(samples);
        for (int tap = -Half; tap <= Half; tap++)
        {
            double weight = cutoff * Windows.Sinc(cutoff * tap) * Windows.Blackman(double.CosPi((double)tap / Half));
            TensorPrimitives.MultiplyAdd(padded.AsSpan(Half + tap, samples.Length), (float)weight, samples, samples);
        }
    }

    /// <summary>
    /// A small room: echoes of random sign that die away over 50 to 300 ms, 6 to 20 dB below the voice.
    /// </summary>
    private void AddEchoes(float[] samples, Random random)
    {
        const int Echoes = 64;
        const float NepersOfDecay = 4;
        float longest = Draw(random, 0.05, 0.3) * shape.SampleRate;
        float first = Gain.Factor(Draw(random, -20, -6)) * MathF.Sqrt(2 * NepersOfDecay / Echoes);
        float[] dry = [.. samples];
        for (int echo = 0; echo < Echoes; echo++)
        {
            float lateness = random.NextSingle(), weight = first * MathF.Exp(-NepersOfDecay * lateness);
            Span<float> later = samples.AsSpan(Math.Min((int)(lateness * longest), samples.Length));
            TensorPrimitives.MultiplyAdd(dry.AsSpan(0, later.Length), echo % 2 == 0 ? weight : -weight, later, later);
        }
    }

    /// <summary>
    /// Gaussian smoothing over 4 to 14 ms, and then across bands, ever more widely towards 8 kHz. Some of the detail is
    /// put back, as a flow-matching model leaves it. The ranges cover the roughness of real predicted log-mels.
    /// </summary>
    private void Oversmooth(Span<float> spectral, Random random)
    {
        MelSettings mel = features.Mel;
        (int bands, int frames) = (mel.Bands, spectral.Length / mel.Bands);
        double lowest = MelBank.ToMel(mel.LowestHz), melsPerBand = (MelBank.ToMel(mel.HighestHz) - lowest) / bands;
        float inFrames = Draw(random, 0.004, 0.014) * mel.SampleRate / mel.Hop, detail = Draw(random, -0.3, 0.5);
        (float bottomMels, float topMels) = (Draw(random, 0.05, 0.35), Draw(random, 0.25, 0.9));

        float[] sharp = spectral.ToArray(), inTime = new float[sharp.Length];
        for (int i = 0; i < sharp.Length; i++)
            inTime[i] = Gaussian(sharp.AsSpan(i % bands), bands, frames, i / bands, inFrames);
        for (int i = 0; i < sharp.Length; i++)
        {
            double height = Math.Min((lowest + i % bands * melsPerBand) / MelBank.ToMel(8000), 1);
            float inBands = (float)(double.Lerp(bottomMels, topMels, height) / melsPerBand);
            float smooth = Gaussian(inTime.AsSpan(i - i % bands), 1, bands, i % bands, inBands);
            spectral[i] = float.Lerp(smooth, sharp[i], Math.Max(detail, 0));
        }

        static float Gaussian(ReadOnlySpan<float> values, int stride, int count, int centre, float deviation)
        {
            float sum = 0, weights = 0;
            for (int reach = (int)(3 * deviation + 0.5f), offset = -reach; offset <= reach; offset++)
            {
                float weight = MathF.Exp(-0.5f * offset * offset / (deviation * deviation));
                (sum, weights) =
                    (sum + weight * values[Math.Clamp(centre + offset, 0, count - 1) * stride], weights + weight);
            }
            return sum / weights;
        }
    }

    /// <summary>
    /// Mixes each frame with its two neighbours. A third of the time, it then mixes each band with its.
    /// </summary>
    private void Blur(Span<float> spectral, Random random)
    {
        Smooth(spectral, shape.Dimensions, Draw(random, 0.25, 0.375));
        if (random.Next(3) > 0)
            return;
        float share = Draw(random, 0, 0.25);
        for (int start = 0; start < spectral.Length; start += shape.Dimensions)
            Smooth(spectral.Slice(start, shape.Dimensions), 1, share);

        static void Smooth(Span<float> values, int step, float share)
        {
            float[] sharp = values.ToArray();
            for (int i = 0; i < sharp.Length; i++)
            {
                float before = sharp[i >= step ? i - step : i], after = sharp[i + step < sharp.Length ? i + step : i];
                values[i] += share * (before + after - 2 * sharp[i]);
            }
        }
    }
}
