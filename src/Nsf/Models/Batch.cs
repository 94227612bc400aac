namespace Nsf.Models;

internal readonly record struct BatchShape(int Sequences, int Frames);

/// <summary>Segments of speech with their features, not normalised.</summary>
/// <param name="Spectral">[sequences, frames, dimensions]</param>
/// <param name="F0">[sequences, frames]</param>
/// <param name="Natural">[sequences, frames x hop]</param>
internal sealed record Batch(float[] Spectral, float[] F0, float[] Natural)
{
    /// <summary>F0 before any augmentation; null where <see cref="F0"/> has had none.</summary>
    public float[]? TrueF0 { get; init; }

    /// <summary>Decides the source's noise and phases.</summary>
    public ulong Seed { get; init; }

    /// <summary>The index of its first sequence in the global batch, when several processes train together.</summary>
    public uint FirstSequence { get; init; }

    /// <summary>The index of the <see cref="Objective"/> whose features these are.</summary>
    public int Objective { get; init; }
}
