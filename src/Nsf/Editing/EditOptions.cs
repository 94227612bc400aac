using System.Runtime.CompilerServices;
using Nsf.Editing;

namespace Nsf;

/// <summary>What an <see cref="Editor"/> changes. All times are in seconds from the start of the input.</summary>
/// <remarks>Pitch is changed in this order: the curve or melody, the shift, the scale, and the vibrato.</remarks>
public sealed record EditOptions
{
    internal const double LargestFormantShift = 12, DeepestVibrato = 4;

    /// <inheritdoc cref="SynthesisOptions.PitchShift"/>
    public double PitchShift
    {
        get => Synthesis.PitchShift;
        init => Synthesis = Synthesis with { PitchShift = value };
    }

    /// <summary>Semitones by which to raise the formants, from -12 to 12.</summary>
    public double FormantShift
    {
        get;
        init => field = CheckFormantShift(value);
    }

    /// <inheritdoc cref="SynthesisOptions.Speed"/>
    public double Speed
    {
        get => Synthesis.Speed;
        init => Synthesis = Synthesis with { Speed = value };
    }

    /// <summary>A file with the pitch to follow: F0, a Praat PitchTier, or a MIDI melody.</summary>
    public string? F0Path { get; init; }

    /// <summary>The scale to move each note to, such as <c>A:minor</c>, or <c>chromatic</c>.</summary>
    public string? Snap
    {
        get;
        init => field = ScaleOf(value) is null ? null : value;
    }

    /// <summary>The factor on the depth of vibrato, from 0, which removes it, to 4.</summary>
    public double Vibrato
    {
        get;
        init => field = value is >= 0 and <= DeepestVibrato
            ? value
            : throw new ArgumentOutOfRangeException(nameof(Vibrato), value, "It must be from 0 to 4.");
    } = 1;

    /// <summary>The spans to change, or none for the whole. They may overlap, and pass the recording's end.</summary>
    public IReadOnlyList<(double Start, double End)> Ranges
    {
        get;
        init => field = value.All(range => range.Start >= 0 && range.Start < range.End)
            ? [.. value]
            : throw new ArgumentException("Each must start at 0 or later, and end after its start.", nameof(Ranges));
    } = [];

    /// <inheritdoc cref="SynthesisOptions.Seed"/>
    public ulong Seed
    {
        get => Synthesis.Seed;
        init => Synthesis = Synthesis with { Seed = value };
    }

    /// <summary>Is told the share of the work that is done, from 0 to 1.</summary>
    public IProgress<double>? Progress { get; init; }

    /// <summary>Is told, in a sentence, of anything that could not be changed or kept as was asked.</summary>
    public Action<string>? OnNote { get; init; }

    /// <summary>The options that synthesis has too, with their limits.</summary>
    internal SynthesisOptions Synthesis { get; init; } = new();

    internal bool ChangesPitch => PitchShift != 0 || F0Path is not null || Snap is not null || Vibrato != 1;

    internal static double CheckFormantShift(double semitones, [CallerMemberName] string property = "") =>
        Math.Abs(semitones) <= LargestFormantShift
            ? semitones
            : throw new ArgumentOutOfRangeException(property, semitones, "It must be from -12 to 12.");

    internal static Scale? ScaleOf(string? snap, [CallerMemberName] string property = "") => snap is null ? null
        : Scale.Parse(snap) ?? throw new ArgumentException($"It is '{snap}', but must be {Scale.Forms}.", property);
}
