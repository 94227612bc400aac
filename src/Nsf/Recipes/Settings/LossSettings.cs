using Nsf.Engine;

namespace Nsf.Recipes;

/// <summary>One term of the training criterion (section 2.2), with a Hann window. A recipe lists them.</summary>
internal sealed record LossSettings
{
    public Distance Distance { get; init; } = Distance.LogAmplitude;

    /// <summary>K, a power of two from 4 up.</summary>
    public int DftSize { get; init; } = 512;

    /// <summary>M, in samples: at most K.</summary>
    public int FrameLength { get; init; } = 320;

    public int FrameShift { get; init; } = 80;

    public double Weight { get; init; } = 1;

    /// <summary>Added to each power, to give silence a logarithm. The paper has none; this is the release's.</summary>
    public double Floor { get; init; } = 1e-5;

    /// <summary>Above 0, powers are pooled into this many mel bands first. Not for the phase distance.</summary>
    public int MelBands { get; init; }

    /// <summary>
    /// The weight of the square root of amplitude beside its logarithm, which makes loud cells count for more. Only for
    /// the absolute log-amplitude distance, as is the next.
    /// </summary>
    public double Loudness { get; init; }

    /// <summary>The share of the distance between two draws of the model that is taken off the loss.</summary>
    public double Repulsion { get; init; }

    /// <summary>
    /// Whether this term is an <see cref="EnergyDistance"/>, and not a <see cref="SpectralDistance"/>.
    /// </summary>
    public bool IsEnergyDistance => Loudness > 0 || Repulsion > 0;

    /// <summary>The paper's three log spectral amplitude distances (its table 1).</summary>
    public static IReadOnlyList<LossSettings> Paper { get; } =
    [
        new(),
        new() { DftSize = 128, FrameLength = 80, FrameShift = 40 },
        new() { DftSize = 2048, FrameLength = 1920, FrameShift = 640 },
    ];
}
