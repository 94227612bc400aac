using Nsf.Engine;

namespace Nsf.Recipes;

/// <summary>The condition module (section 2.1.1).</summary>
internal sealed record ConditionSettings : RecipeTable
{
    /// <summary>Units in each direction of the Bi-LSTM; 0 leaves it out, so that the model can stream.</summary>
    public int LstmUnits { get; init; } = 32;

    /// <summary>Whether the LSTM's gates see its cell.</summary>
    public bool Peepholes { get; init; } = true;

    /// <summary>The output channels of each convolution in turn. There is at least one.</summary>
    public IReadOnlyList<int> Convolutions { get; init; } = [63];

    /// <summary>The frames that each convolution spans: an odd number.</summary>
    public int Taps { get; init; } = 3;

    /// <summary>Whether normalised F0 joins the last convolution's output as one more channel.</summary>
    public bool AppendF0 { get; init; } = true;

    public Upsampling Upsampling { get; init; } = Upsampling.Repeat;

    /// <summary>How the smoothing pads the condition beyond the ends of the utterance.</summary>
    public Edges Edges { get; init; } = Edges.Zero;

    public override ConditionSettings Visit(KeyVisitor keys) => new()
    {
        LstmUnits = keys.Of(LstmUnits),
        Peepholes = keys.Of(Peepholes),
        Convolutions = keys.Of(Convolutions),
        Taps = keys.Of(Taps),
        AppendF0 = keys.Of(AppendF0),
        Upsampling = keys.Of(Upsampling),
        Edges = keys.Of(Edges),
    };
}

internal enum Upsampling
{
    /// <summary>Each frame is repeated for a hop.</summary>
    Repeat,

    /// <summary>Repetition, then two centred moving averages a hop wide.</summary>
    Smooth,

    /// <summary>
    /// As <see cref="Smooth"/>, with averages that look only back, which delays the condition by about a hop.
    /// </summary>
    Causal,
}
