namespace Nsf.Recipes;

/// <summary>
/// The paper's autoregressive baselines (section 3.2). A WaveNet has the condition module, and one stack of the
/// filter's gated blocks, <c>stages x layers</c> deep. It has no source, and its loss is the likelihood.
/// </summary>
internal sealed record WavenetSettings
{
    public WavenetOutput Output { get; init; } = WavenetOutput.None;

    /// <summary>Mu-law only: there are 2^bits classes.</summary>
    public int Bits { get; init; } = 10;

    /// <summary>
    /// Whether voiced frames take the likeliest sample in place of a random one: the paper's one-best generation.
    /// </summary>
    public bool OneBest { get; init; }
}

internal enum WavenetOutput
{
    /// <summary>The network is a source-filter model.</summary>
    None,

    /// <summary>WAD: a categorical distribution over mu-law classes.</summary>
    MuLaw,

    /// <summary>WAC: a Gaussian distribution over the raw sample.</summary>
    Gaussian,
}
