namespace Nsf.Recipes;

/// <summary>The noise half of a harmonic-plus-noise model: one filter stage on noise, merged by frequency.</summary>
internal sealed record NoiseBranchSettings : RecipeTable
{
    public Merge Merge { get; init; } = Merge.None;

    /// <summary>Dilated layers in its stage, whose other sizes are the filter's. With 0 it has no stage.</summary>
    public int Layers { get; init; } = 5;

    public NoiseStage Form { get; init; } = NoiseStage.Filter;

    /// <summary>The deviation of its Gaussian noise.</summary>
    public double Level { get; init; } = 0.1 / 3;

    /// <summary>Where the fixed and the sinc merge take voicing from.</summary>
    public MergeVoicing Voicing { get; init; } = MergeVoicing.Frames;

    /// <summary>
    /// The fixed merge blends its voiced and unvoiced pairs of filters. The voiced pair's weight is the sigmoid of the
    /// first logit where speech is unvoiced, and of the second where it is voiced.
    /// </summary>
    public IReadOnlyList<double> VoicingLogits { get; init; } = [-5, 5];

    /// <summary>The length of an envelope's impulse response, an even number.</summary>
    public int EnvelopeTaps { get; init; } = 320;

    /// <summary>
    /// The number of cepstral coefficients of an envelope, at most half its taps. With fewer than the samples in a
    /// pitch period, the recording's own harmonics stay out of the envelope.
    /// </summary>
    public int EnvelopeOrder { get; init; } = 72;

    public override NoiseBranchSettings Visit(KeyVisitor keys) => new()
    {
        Merge = keys.Of(Merge),
        Layers = keys.Of(Layers),
        Form = keys.Of(Form),
        Level = keys.Of(Level),
        Voicing = keys.Of(Voicing),
        VoicingLogits = keys.Of(VoicingLogits),
        EnvelopeTaps = keys.Of(EnvelopeTaps),
        EnvelopeOrder = keys.Of(EnvelopeOrder),
    };
}

/// <summary>The form of the stage that filters the noise.</summary>
internal enum NoiseStage
{
    /// <summary>The same as a stage of the filter module.</summary>
    Filter,

    /// <summary>The filter module's blocks, then a tanh layer and a linear one that gives the signal itself.</summary>
    Linear,

    /// <summary>As <see cref="Linear"/>, from simple blocks that have no residual connections and no scale.</summary>
    Feedforward,
}

internal enum MergeVoicing
{
    /// <summary>Each frame's own F0.</summary>
    Frames,

    /// <summary>Normalised F0 after the condition's upsampling, as in the authors' CURRENNT networks.</summary>
    Smoothed,
}

internal enum Merge
{
    /// <summary>There is no noise branch.</summary>
    None,

    /// <summary>One fixed pair of low-pass and high-pass filters for voiced frames, and one for unvoiced.</summary>
    Fixed,

    /// <summary>Windowed-sinc filters whose cut-off the condition module predicts.</summary>
    Sinc,

    /// <summary>
    /// A minimum-phase filter for each branch: the log-mel spectrum, plus a correction that the condition module
    /// predicts. It needs log-mel features.
    /// </summary>
    Envelope,
}
