using Nsf.Engine;

namespace Nsf.Recipes;

/// <summary>One term of the training criterion (section 2.2), with a Hann window. A recipe lists them.</summary>
internal sealed record LossSettings : RecipeTable
{
    public Distance Distance { get; init; } = Distance.LogAmplitude;

    /// <summary>The paper's K, the number of DFT bins: a power of two from 4 up.</summary>
    public int DftSize { get; init; } = 512;

    /// <summary>The paper's M, the frame length in samples: at most K.</summary>
    public int FrameLength { get; init; } = 320;

    public int FrameShift { get; init; } = 80;

    public double Weight { get; init; } = 1;

    /// <summary>
    /// A constant added to each power, so that silence has a logarithm. The paper has none; the default is that of the
    /// authors' released code.
    /// </summary>
    public double Floor { get; init; } = 1e-5;

    /// <summary>Above 0, powers are pooled into this many mel bands first. Not for the phase distance.</summary>
    public int MelBands { get; init; }

    /// <summary>
    /// The weight of the square root of amplitude beside its logarithm, which makes loud bins or bands count for more.
    /// Only for the absolute log-amplitude distance, as is <see cref="Repulsion"/>.
    /// </summary>
    public double Loudness { get; init; }

    /// <summary>
    /// The fraction of the distance between two outputs of the model, from different random draws, that is subtracted
    /// from the loss.
    /// </summary>
    public double Repulsion { get; init; }

    /// <summary>The frequency at which the bins or bands end; null stands for half the sample rate.</summary>
    public double? HighestHz { get; init; }

    /// <summary>Above 0, the term counts only within this many milliseconds before a sharp rise in level.</summary>
    public double OnsetMs { get; init; }

    /// <summary>
    /// Whether this term goes beyond the paper's. It then counts each bin once, and not with its mirror image, and it
    /// leaves out the ends of a segment that the model cannot get right.
    /// </summary>
    public bool IsEnergyDistance => Loudness > 0 || Repulsion > 0 || OnsetMs > 0 || HighestHz is not null;

    /// <summary>The paper's three log spectral amplitude distances (its table 1).</summary>
    public static IReadOnlyList<LossSettings> Paper { get; } =
    [
        new(),
        new() { DftSize = 128, FrameLength = 80, FrameShift = 40 },
        new() { DftSize = 2048, FrameLength = 1920, FrameShift = 640 },
    ];

    public override LossSettings Visit(KeyVisitor keys) => new()
    {
        Distance = keys.Of(Distance),
        DftSize = keys.Of(DftSize),
        FrameLength = keys.Of(FrameLength),
        FrameShift = keys.Of(FrameShift),
        Weight = keys.Of(Weight),
        Floor = keys.Of(Floor),
        MelBands = keys.Of(MelBands),
        Loudness = keys.Of(Loudness),
        Repulsion = keys.Of(Repulsion),
        HighestHz = keys.Of(HighestHz),
        OnsetMs = keys.Of(OnsetMs),
    };
}
