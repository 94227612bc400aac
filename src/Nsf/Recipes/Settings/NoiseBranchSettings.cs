namespace Nsf.Recipes;

/// <summary>The noise half of a harmonic-plus-noise model: one filter stage on noise, merged by frequency.</summary>
internal sealed record NoiseBranchSettings
{
    public Merge Merge { get; init; } = Merge.None;

    /// <summary>Dilated layers in its stage, whose other sizes are the filter's. With 0 it has no stage.</summary>
    public int Layers { get; init; } = 5;

    /// <summary>The deviation of its Gaussian noise.</summary>
    public double Level { get; init; } = 0.1 / 3;

    /// <summary>The length of an envelope's impulse response, an even number.</summary>
    public int EnvelopeTaps { get; init; } = 320;

    /// <summary>
    /// The cepstral coefficients of an envelope, at most half its taps. Fewer than the samples in a pitch period keep
    /// the recording's own harmonics out of it.
    /// </summary>
    public int EnvelopeOrder { get; init; } = 72;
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
