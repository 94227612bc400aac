namespace Nsf.Recipes;

/// <summary>The neural filter module (section 2.1.3).</summary>
internal sealed record FilterSettings : RecipeTable
{
    public Block Block { get; init; } = Block.Gated;

    public int Stages { get; init; } = 5;

    /// <summary>Dilated layers in a stage.</summary>
    public int Layers { get; init; } = 10;

    /// <summary>Layer k has the dilation 2^(k mod this).</summary>
    public int DilationCycle { get; init; } = 10;

    public int Taps { get; init; } = 3;

    public int Channels { get; init; } = 64;

    /// <summary>Gated blocks only: the gate's output channels, half as many as the dilated convolution gives.</summary>
    public int GateChannels { get; init; } = 32;

    /// <summary>Gated blocks only: the channels of the skip connections and of their sum.</summary>
    public int SkipChannels { get; init; } = 128;

    /// <summary>Simple blocks only: whether a stage's layers have biases. With gated blocks they always do.</summary>
    public bool Biases { get; init; }

    /// <summary>The channels of the head: the hidden layer between a stage's blocks and its transform.</summary>
    public int HeadChannels { get; init; } = 16;

    /// <summary>
    /// For each stage, the factor that multiplies its blocks' output before its head. The last value also serves any
    /// later stages.
    /// </summary>
    public IReadOnlyList<double> Scale { get; init; } = [0.1];

    public StageTransform Transform { get; init; } = StageTransform.Affine;

    /// <summary>
    /// Whether the head normalises over the utterance, as the authors' CURRENNT networks do. It cannot then stream.
    /// </summary>
    public bool Normalize { get; init; }

    public override FilterSettings Visit(KeyVisitor keys) => new()
    {
        Block = keys.Of(Block),
        Stages = keys.Of(Stages),
        Layers = keys.Of(Layers),
        DilationCycle = keys.Of(DilationCycle),
        Taps = keys.Of(Taps),
        Channels = keys.Of(Channels),
        GateChannels = keys.Of(GateChannels),
        SkipChannels = keys.Of(SkipChannels),
        Biases = keys.Of(Biases),
        HeadChannels = keys.Of(HeadChannels),
        Scale = keys.Of(Scale),
        Transform = keys.Of(Transform),
        Normalize = keys.Of(Normalize),
    };
}

internal enum Block
{
    /// <summary>The paper's block, with gates, a projected condition and skip connections.</summary>
    Gated,

    /// <summary>The authors' later, simplified block: <c>h + condition + tanh(convolution of h)</c>.</summary>
    Simple,
}

/// <summary>How a stage's a and b change the signal e.</summary>
internal enum StageTransform
{
    /// <summary><c>e * b + a</c></summary>
    Affine,

    /// <summary>b = 1: <c>e + a</c></summary>
    Shift,

    /// <summary>b = 0: <c>a</c></summary>
    Replace,

    /// <summary>The authors' released form of b = 0: a further layer makes the signal from a and b.</summary>
    Project,
}
