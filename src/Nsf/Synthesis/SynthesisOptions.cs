using System.Runtime.CompilerServices;

namespace Nsf;

/// <summary>How a <see cref="Vocoder"/> makes one utterance.</summary>
public sealed record SynthesisOptions
{
    internal const double LargestPitchShift = 36, LargestSpeedFactor = 10;

    /// <summary>Semitones by which to raise F0, from -36 to 36.</summary>
    public double PitchShift
    {
        get;
        init => field = CheckPitchShift(value);
    }

    /// <summary>How many times faster to speak, at the same pitch: from 0.1 to 10.</summary>
    public double Speed
    {
        get;
        init => field = value is >= 1 / LargestSpeedFactor and <= LargestSpeedFactor
            ? value
            : throw new ArgumentOutOfRangeException(nameof(Speed), value, "It must be from 0.1 to 10.");
    } = 1;

    /// <summary>Chooses the noise and the initial phases. The same seed gives the same samples.</summary>
    public ulong Seed { get; init; }

    /// <summary>How much memory to use. It does not change the samples.</summary>
    public MemoryMode Memory { get; init; }

    /// <summary>Whether products may use narrower numbers, which is faster and changes the samples slightly.</summary>
    public Precision Precision { get; init; }

    /// <summary>Is told the share of the samples that are done, from 0 to 1.</summary>
    public IProgress<double>? Progress { get; init; }

    /// <summary>Is told, in a sentence, of features that look wrong or had to be adjusted.</summary>
    public Action<string>? OnNote { get; init; }

    internal static double CheckPitchShift(double semitones, [CallerMemberName] string property = "") =>
        Math.Abs(semitones) <= LargestPitchShift
            ? semitones
            : throw new ArgumentOutOfRangeException(property, semitones, "It must be from -36 to 36 semitones.");
}
