using Nsf.Engine;

namespace Nsf.Recipes;

/// <summary>The source module (section 2.1.2).</summary>
internal sealed record SourceSettings : RecipeTable
{
    public SourceKind Kind { get; init; } = SourceKind.Sine;

    /// <summary>Overtones above the fundamental.</summary>
    public int Harmonics { get; init; } = 7;

    /// <summary>
    /// Whether the paper's feedforward layer merges the sines into the excitation. It may be off only if there are no
    /// harmonics.
    /// </summary>
    public bool Merge { get; init; } = true;

    /// <summary>Equation 1's alpha. For cyclic noise, the deviation at the start of the burst.</summary>
    public double Amplitude { get; init; } = 0.1;

    /// <summary>Cyclic noise only: the pitch periods in which the burst decays by a factor of e.</summary>
    public double BurstDecay { get; init; } = 0.87;

    /// <summary>Equation 1's sigma: the deviation of Gaussian noise, or the bound of uniform noise.</summary>
    public double VoicedNoise { get; init; } = 0.003;

    /// <summary>
    /// The noise level in unvoiced frames, and everywhere for a noise source. The default is that of the authors'
    /// released code, alpha / 3; equation 1 as printed gives ten times as much.
    /// </summary>
    public double UnvoicedNoise { get; init; } = 0.1 / 3;

    public Distribution Noise { get; init; } = Distribution.Gaussian;

    public InitialPhase InitialPhase { get; init; } = InitialPhase.Random;

    /// <summary>
    /// Whether the phase restarts from the initial phase after each unvoiced frame, in place of one running sum.
    /// </summary>
    public bool RestartPhase { get; init; }

    /// <summary>Whether training gives the fundamental the phase that best fits the natural speech.</summary>
    public bool BestPhase { get; init; } = true;

    /// <summary>A frame is voiced if its F0 is above this many Hz.</summary>
    public double VoicingThreshold { get; init; }

    public override SourceSettings Visit(KeyVisitor keys) => new()
    {
        Kind = keys.Of(Kind),
        Harmonics = keys.Of(Harmonics),
        Merge = keys.Of(Merge),
        Amplitude = keys.Of(Amplitude),
        BurstDecay = keys.Of(BurstDecay),
        VoicedNoise = keys.Of(VoicedNoise),
        UnvoicedNoise = keys.Of(UnvoicedNoise),
        Noise = keys.Of(Noise),
        InitialPhase = keys.Of(InitialPhase),
        RestartPhase = keys.Of(RestartPhase),
        BestPhase = keys.Of(BestPhase),
        VoicingThreshold = keys.Of(VoicingThreshold),
    };
}

internal enum SourceKind
{
    /// <summary>Equation 1.</summary>
    Sine,
    Noise,

    /// <summary>
    /// Every harmonic up to the Nyquist frequency, at a pitch that glides from frame to frame, and no noise. Of the
    /// other keys it takes only the amplitude, the restart and the voicing threshold.
    /// </summary>
    Pulse,

    /// <summary>
    /// A decaying burst of noise, repeated at every pitch period (Wang and Yamagishi, 2020). The burst depends on the
    /// utterance's mean F0, so the model cannot stream.
    /// </summary>
    CyclicNoise,
}

internal enum InitialPhase
{
    Random,
    Zero,

    /// <summary>Zero for the fundamental, random for the rest.</summary>
    RandomHarmonics,
}
