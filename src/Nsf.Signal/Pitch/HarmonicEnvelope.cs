using System.Runtime.CompilerServices;

namespace Nsf.Signal;

/// <summary>
/// Puts formants where they belong in a power spectrum whose harmonics have moved. A level here is the natural
/// logarithm of a mean power, and entry i of an array of levels or gains is that of harmonic i + 1.
/// </summary>
/// <remarks>
/// Among the lowest harmonics only the envelope's broad shape is put back. Finer detail there is mostly the voice's
/// source and the room, and is better left with its harmonics than interpolated. Higher up, and throughout a high
/// voice, each harmonic gets its own gain, so that the upper formants stay sharp.
/// </remarks>
internal static class HarmonicEnvelope
{
    // Gains are smoothed by a triangle that reaches this far. Each further round smooths and adds what the earlier ones
    // left out, which sharpens the line between broad shape and detail.
    private const double SmoothingHz = 360;
    private const int SmoothingRounds = 4;

    /// <summary>Between these frequencies the triangle narrows to nothing.</summary>
    private const double SmoothBelowHz = 750, ExactAboveHz = 1350;

    // Those frequencies are for a shift of four semitones. A smaller one, down to a quarter of a semitone, moves the
    // detail less far and may leave more of it.
    private const double UsualOctaves = 1 / 3.0, SmallestOctaves = 1 / 48.0;

    /// <summary>Above this harmonic, mel bands are too wide to show the pitch, and the plain frame serves.</summary>
    private const int HighestResolved = 20;

    /// <summary>No harmonic gains or loses more than this, 55 dB.</summary>
    private const double LargestGain = 12.7;

    /// <summary>Harmonics that alternate by this much, 3 dB, are a note and its subharmonics.</summary>
    private const double GrowlDepth = 0.7;

    /// <summary>A valley's level is taken this share of F0 to each side of the middle between two harmonics.</summary>
    private const double ValleyReach = 0.2;

    /// <summary>Noise has no harmonics, and its envelope is taken at this spacing.</summary>
    private const double NoiseSpacingHz = 150;

    /// <summary>The share of the band that interpolation passes without loss.</summary>
    private const double PassBand = 0.8;

    private const double LeastPower = 1e-20;

    /// <summary>Gives a moved spectrum the envelope and the power of the plain one.</summary>
    /// <param name="plain">The frame's own power spectrum.</param>
    /// <param name="moved">That of the frame at its new pitch. It is changed.</param>
    /// <param name="binsPerHz">The spectra's resolution.</param>
    /// <param name="ownHz">The plain frame's F0.</param>
    /// <param name="ratio">The new F0 over that.</param>
    /// <param name="formantRatio">By how much the envelope is to be stretched.</param>
    public static void Restore(
        double[] plain, double[] moved, double binsPerHz, double ownHz, double ratio, double formantRatio)
    {
        double spacing = ownHz * binsPerHz, newSpacing = spacing * ratio, newHz = ownHz * ratio;

        // A lowered frame has nothing at the top of the band, and what lies below the voice is no part of it.
        int top = (int)Math.Min(
            PassBand * Math.Min(ratio, 1) * plain.Length, (HighestResolved + 0.5) * Math.Max(spacing, newSpacing));
        int bottom = Math.Min((int)Math.Ceiling(Math.Min(spacing, newSpacing) / 2), top);
        plain.AsSpan(top).CopyTo(moved.AsSpan(top));

        double[] own = Levels(plain, spacing), levels = Levels(moved, newSpacing);
        double growl = Growl(own);
        double[] envelope = WithoutAlternation(own, growl), present = WithoutAlternation(levels, growl);
        double[] gains = Smooth(Each(levels, i => At(envelope, (i + 1) * ratio) - present[i]), newHz, ratio);
        if (growl > 0)
        {
            // Subharmonics keep their depth under the harmonics beside them.
            double[] raised = WithoutAlternation(Each(levels, i => present[i] + gains[i]), growl);
            gains = Each(levels, i => raised[i] - present[i]);
        }

        // The noise between a weak harmonic and the next must not rise with them, above what the recording had there.
        double[] valleys = Each(levels, i =>
            Level(moved, (i + 1.5 - ValleyReach) * newSpacing, (i + 1.5 + ValleyReach) * newSpacing));
        double[] noise =
            Smooth(Each(levels, i => At(valleys, (i + 1.5) * ratio - 0.5) - valleys[i]), newHz, ratio);
        double[] between = Each(levels, i => Math.Min(
            At(gains, i + 1.5), (i + 2) * Math.Max(ratio, 1) * newSpacing < top ? noise[i] : LargestGain));

        double Formants(double harmonic) =>
            At(envelope, harmonic * ratio / formantRatio) - At(envelope, harmonic * ratio);
        for (int i = 0; i < gains.Length && formantRatio != 1; i++)
            (gains[i], between[i]) = (gains[i] + Formants(i + 1), between[i] + Formants(i + 1.5));

        KeepPower(own.Sum(Math.Exp) / ratio, Math.Exp(own[0]) / ratio, levels, gains, between);
        Amplify(moved, newSpacing, gains, between);
        plain.AsSpan(0, bottom).CopyTo(moved);
    }

    /// <summary>Stretches the envelope of an unvoiced frame's power spectrum.</summary>
    public static void MoveNoise(double[] powers, double binsPerHz, double formantRatio)
    {
        if (formantRatio == 1)
            return;
        double[] envelope = Levels(powers, NoiseSpacingHz * binsPerHz);
        double[] gains = Each(envelope, i => At(envelope, (i + 1) / formantRatio) - envelope[i]);
        Amplify(powers, NoiseSpacingHz * binsPerHz, gains, Each(gains, i => At(gains, i + 1.5)));
    }

    private static double[] Each(double[] harmonics, Func<int, double> value) =>
        Windows.Tabulate(harmonics.Length, value);

    private static double[] Levels(double[] powers, double spacing) => Windows.Tabulate(
        Math.Max((int)(powers.Length / spacing), 1), i => Level(powers, (i + 0.5) * spacing, (i + 1.5) * spacing));

    /// <summary>The logarithm of the mean power between two fractional bins.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Level(double[] powers, double from, double to)
    {
        double sum = 0;
        for (int k = (int)(from + 0.5); k - 0.5 < to; k++)
            sum += powers[Math.Min(k, powers.Length - 1)] * (Math.Min(k + 0.5, to) - Math.Max(k - 0.5, from));
        return Math.Log(sum / (to - from) + LeastPower);
    }

    /// <summary>The value at a fractional harmonic, on a Catmull-Rom spline that is flat beyond its ends.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double At(double[] values, double harmonic)
    {
        int last = values.Length - 1;
        double place = Math.Clamp(harmonic - 1, 0, last);
        int i = (int)place;
        double x = place - i, a = values[Math.Max(i - 1, 0)], b = values[i];
        double c = values[Math.Min(i + 1, last)], d = values[Math.Min(i + 2, last)];
        return b + x * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a))) / 2;
    }

    /// <summary>
    /// From 0 to 1: how plainly the even harmonics stand above the odd ones, as when a growl is tracked at its
    /// subharmonic. That pattern belongs to the pitch, and must move with it.
    /// </summary>
    private static double Growl(double[] levels)
    {
        const int Judged = 5;
        double least = levels.Length < Judged + 2 ? 0 : GrowlDepth;
        for (int i = 1; i <= Judged && least > 0; i++)
            least = Math.Min(least, (levels[i] - (levels[i - 1] + levels[i + 1]) / 2) * (i % 2 == 1 ? 1 : -1));
        return Math.Max(least, 0) / GrowlDepth;
    }

    /// <summary>Moves each odd harmonic by a share of the way to the mean amplitude of its neighbours.</summary>
    private static double[] WithoutAlternation(double[] levels, double share)
    {
        double Amplitude(int i) => Math.Exp(levels[Math.Min(Math.Abs(i), levels.Length - 1)] / 2);
        return share == 0 ? levels : Each(levels, i => i % 2 == 1
            ? levels[i]
            : double.Lerp(levels[i], 2 * Math.Log((Amplitude(i - 1) + Amplitude(i + 1)) / 2), share));
    }

    /// <summary>A low-pass filter along the harmonics of an F0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] Smooth(double[] values, double f0, double ratio)
    {
        double leeway = UsualOctaves / Math.Max(Math.Abs(Math.Log2(ratio)), SmallestOctaves);
        double[] smooth = new double[values.Length], rest = new double[values.Length];
        for (int round = 0; round < SmoothingRounds; round++)
        {
            for (int i = 0; i < values.Length; i++)
                rest[i] = values[i] - smooth[i];
            for (int i = 0; i < values.Length; i++)
            {
                double share = Math.Min((ExactAboveHz - i * f0 / leeway) / (ExactAboveHz - SmoothBelowHz), 1);
                double reach = Math.Max(share * Math.Sqrt(leeway) * SmoothingHz / f0, 1), sum = 0, weights = 0;
                for (int j = Math.Max(i - (int)reach, 0); j <= Math.Min(i + (int)reach, values.Length - 1); j++)
                {
                    double weight = reach - Math.Abs(j - i);
                    (sum, weights) = (sum + weight * rest[j], weights + weight);
                }
                smooth[i] += sum / weights;
            }
        }
        return smooth;
    }

    /// <summary>
    /// Changes the gains until the harmonics have a given power in all. What a raised voice lacks goes first to its
    /// fundamental, up to the old one's power. The rest is shared by Newton's method, mostly among the strong
    /// harmonics, since it is they that gain or lose power by meeting or missing a formant.
    /// </summary>
    private static void KeepPower(double wanted, double fundamental, double[] levels, double[] gains, double[] between)
    {
        const int Rounds = 3;
        double[] Powers() => Each(levels, i => Math.Exp(levels[i] + Math.Clamp(gains[i], -LargestGain, LargestGain)));
        double[] powers = Powers();
        gains[0] += Math.Log(Math.Max(Math.Min(fundamental, powers[0] + wanted - powers.Sum()) / powers[0], 1));
        for (int round = 0; round < Rounds; round++)
        {
            powers = Powers();
            double[] shares = Array.ConvertAll(powers, Math.Sqrt);
            double sum = powers.Sum(), step = Math.Log(wanted / sum) * sum / Vectors.Dot<double>(powers, shares);
            for (int i = 0; i < gains.Length; i++)
                (gains[i], between[i]) = (gains[i] + step * shares[i], between[i] + step * shares[i]);
        }
    }

    /// <summary>Applies gains that are given at each harmonic, and halfway from each to the next.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Amplify(double[] powers, double spacing, double[] gains, double[] between)
    {
        for (int k = 0; k < powers.Length; k++)
        {
            double place = Math.Clamp(k / spacing - 1, 0, gains.Length - 1);
            int nearest = (int)(place + 0.5);
            double away = 2 * (place - nearest), gain = double.Lerp(gains[nearest], between[(int)place], away * away);
            powers[k] *= Math.Exp(Math.Clamp(gain, -LargestGain, LargestGain));
        }
    }
}
