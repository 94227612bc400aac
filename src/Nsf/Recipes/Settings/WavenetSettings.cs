namespace Nsf.Recipes;

/// <summary>
/// The paper's autoregressive baselines (section 3.2). A WaveNet has the condition module, and one stack of the
/// filter's gated blocks, <c>stages x layers</c> deep. It has no source, and its loss is the likelihood.
/// </summary>
internal sealed record WavenetSettings : RecipeTable
{
    public WavenetOutput Output { get; init; } = WavenetOutput.None;

    /// <summary>Mu-law only: there are 2^bits classes.</summary>
    public int Bits { get; init; } = 10;

    /// <summary>
    /// Gaussian only: multiplies the output that is the mean. In quiet speech the mean must be right within about
    /// 0.001, and at a scale of 1 each step of the optimiser moves it by more than that.
    /// </summary>
    public double MeanScale { get; init; } = 1;

    /// <summary>
    /// Whether voiced frames take the likeliest sample in place of a random one: the paper's one-best generation.
    /// </summary>
    public bool OneBest { get; init; }

    public override WavenetSettings Visit(KeyVisitor keys) => new()
    {
        Output = keys.Of(Output),
        Bits = keys.Of(Bits),
        MeanScale = keys.Of(MeanScale),
        OneBest = keys.Of(OneBest),
    };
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
