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
/// <param name="bins">The length of a spectrum.</param>
/// <param name="binsPerHz">Its resolution.</param>
internal sealed class HarmonicEnvelope(int bins, double binsPerHz)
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

    /// <summary>A frame needs so many arrays of harmonics at most, which have room for an F0 down to this.</summary>
    private const int Arrays = 13, LowestHz = 5;

    private readonly double[] room = new double[Arrays * (int)(bins / (LowestHz * binsPerHz) + 1)];
    private int taken;

    /// <summary>Gives a moved spectrum the envelope and the power of the plain one.</summary>
    /// <param name="plain">The frame's own power spectrum.</param>
    /// <param name="moved">That of the frame at its new pitch. It is changed.</param>
    /// <param name="change">What has moved.</param>
    public void Restore(double[] plain, double[] moved, FrameChange change)
    {
        (double ownHz, double ratio, double formantRatio) = change;
        ownHz = Math.Max(ownHz, LowestHz / Math.Min(ratio, 1));
        double spacing = ownHz * binsPerHz, newSpacing = spacing * ratio, newHz = ownHz * ratio;
        taken = 0;

        // A lowered frame has nothing at the top of the band, and what lies below the voice is no part of it.
        int top = (int)Math.Min(
            PassBand * Math.Min(ratio, 1) * plain.Length, (HighestResolved + 0.5) * Math.Max(spacing, newSpacing));
        int bottom = Math.Min((int)Math.Ceiling(Math.Min(spacing, newSpacing) / 2), top);
        plain.AsSpan(top).CopyTo(moved.AsSpan(top));

        Span<double> own = Levels(plain, spacing), levels = Levels(moved, newSpacing);
        double growl = Growl(own);
        Span<double> envelope = WithoutAlternation(own, growl), present = WithoutAlternation(levels, growl);
        Span<double> gains = Take(levels.Length), between = Take(levels.Length), valleys = Take(levels.Length);
        for (int i = 0; i < levels.Length; i++)
            gains[i] = At(envelope, (i + 1) * ratio) - present[i];
        gains = Smooth(gains, newHz, ratio);
        if (growl > 0)
        {
            // Subharmonics keep their depth under the harmonics beside them.
            for (int i = 0; i < levels.Length; i++)
                gains[i] += present[i];
            gains = WithoutAlternation(gains, growl);
            for (int i = 0; i < levels.Length; i++)
                gains[i] -= present[i];
        }

        // The noise between a weak harmonic and the next must not rise with them, above what the recording had there.
        for (int i = 0; i < levels.Length; i++)
            valleys[i] = Level(moved, (i + 1.5 - ValleyReach) * newSpacing, (i + 1.5 + ValleyReach) * newSpacing);
        for (int i = 0; i < levels.Length; i++)
            between[i] = At(valleys, (i + 1.5) * ratio - 0.5) - valleys[i];
        between = Smooth(between, newHz, ratio);
        for (int i = 0; i < levels.Length; i++)
        {
            bool isResolved = (i + 2) * Math.Max(ratio, 1) * newSpacing < top;
            between[i] = Math.Min(At(gains, i + 1.5), isResolved ? between[i] : LargestGain);
        }

        for (int i = 0; i < levels.Length && formantRatio != 1; i++)
        {
            gains[i] += Stretch(envelope, (i + 1) * ratio, formantRatio);
            between[i] += Stretch(envelope, (i + 1.5) * ratio, formantRatio);
        }

        double power = 0;
        foreach (double level in own)
            power += Math.Exp(level);
        KeepPower(power / ratio, Math.Exp(own[0]) / ratio, levels, gains, between);
        Amplify(moved, newSpacing, gains, between);
        plain.AsSpan(0, bottom).CopyTo(moved);
    }

    /// <summary>Stretches the envelope of an unvoiced frame's power spectrum.</summary>
    public void MoveNoise(double[] powers, double formantRatio)
    {
        if (formantRatio == 1)
            return;
        taken = 0;
        Span<double> envelope = Levels(powers, NoiseSpacingHz * binsPerHz);
        Span<double> gains = Take(envelope.Length), between = Take(envelope.Length);
        for (int i = 0; i < gains.Length; i++)
            gains[i] = Stretch(envelope, i + 1, formantRatio);
        for (int i = 0; i < gains.Length; i++)
            between[i] = At(gains, i + 1.5);
        Amplify(powers, NoiseSpacingHz * binsPerHz, gains, between);
    }

    /// <summary>The gain at a harmonic that stretches an envelope.</summary>
    private static double Stretch(ReadOnlySpan<double> envelope, double harmonic, double ratio) =>
        At(envelope, harmonic / ratio) - At(envelope, harmonic);

    /// <summary>An array that lasts until the next frame.</summary>
    private Span<double> Take(int harmonics) => room.AsSpan((taken += harmonics) - harmonics, harmonics);

    private Span<double> Levels(double[] powers, double spacing)
    {
        Span<double> levels = Take(Math.Max((int)(powers.Length / spacing), 1));
        for (int i = 0; i < levels.Length; i++)
            levels[i] = Level(powers, (i + 0.5) * spacing, (i + 1.5) * spacing);
        return levels;
    }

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
    private static double At(ReadOnlySpan<double> values, double harmonic)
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
    private static double Growl(ReadOnlySpan<double> levels)
    {
        const int Judged = 5;
        double least = levels.Length < Judged + 2 ? 0 : GrowlDepth;
        for (int i = 1; i <= Judged && least > 0; i++)
            least = Math.Min(least, (levels[i] - (levels[i - 1] + levels[i + 1]) / 2) * (i % 2 == 1 ? 1 : -1));
        return Math.Max(least, 0) / GrowlDepth;
    }

    /// <summary>Moves each odd harmonic by a share of the way to the mean amplitude of its neighbours.</summary>
    private Span<double> WithoutAlternation(Span<double> levels, double share)
    {
        Span<double> even = Take(levels.Length);
        levels.CopyTo(even);
        for (int i = 0, last = levels.Length - 1; i <= last && share > 0; i += 2)
        {
            double below = levels[Math.Min(Math.Abs(i - 1), last)], above = levels[Math.Min(i + 1, last)];
            even[i] = double.Lerp(levels[i], 2 * Math.Log((Math.Exp(below / 2) + Math.Exp(above / 2)) / 2), share);
        }
        return even;
    }

    /// <summary>A low-pass filter along the harmonics of an F0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Span<double> Smooth(ReadOnlySpan<double> values, double f0, double ratio)
    {
        double leeway = UsualOctaves / Math.Max(Math.Abs(Math.Log2(ratio)), SmallestOctaves);
        Span<double> smooth = Take(values.Length), rest = Take(values.Length);
        smooth.Clear();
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
    private void KeepPower(
        double wanted, double fundamental, Span<double> levels, Span<double> gains, Span<double> between)
    {
        const int Rounds = 3;
        Span<double> amplitudes = Take(levels.Length);
        for (int round = 0; round <= Rounds; round++)
        {
            double sum = 0, cubes = 0;
            for (int i = 0; i < levels.Length; i++)
            {
                double power = Math.Exp(levels[i] + Math.Clamp(gains[i], -LargestGain, LargestGain));
                amplitudes[i] = Math.Sqrt(power);
                (sum, cubes) = (sum + power, cubes + power * amplitudes[i]);
            }
            double first = amplitudes[0] * amplitudes[0], step = Math.Log(wanted / sum) * sum / cubes;
            if (round == 0)
                gains[0] += Math.Log(Math.Max(Math.Min(fundamental, first + wanted - sum) / first, 1));
            for (int i = 0; i < gains.Length && round > 0; i++)
                (gains[i], between[i]) = (gains[i] + step * amplitudes[i], between[i] + step * amplitudes[i]);
        }
    }

    /// <summary>Applies gains that are given at each harmonic, and halfway from each to the next.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Amplify(double[] powers, double spacing, Span<double> gains, Span<double> between)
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
