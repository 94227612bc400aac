using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>What a network may read of each frame. <see cref="InputWriter"/> computes them on the host.</summary>
internal sealed class NetworkInputs(FeatureShape shape)
{
    /// <summary>The spectral features and then F0, normalised. An unvoiced 0 Hz is normalised like any other.</summary>
    public Value Normalized { get; } = new("normalized", Rate.Frame, shape.Dimensions + 1);

    /// <summary>The spectral features as they are.</summary>
    public Value Spectral { get; } = new("spectral", Rate.Frame, shape.Dimensions);

    /// <summary>Hz at the start and at the end of the frame, as a <see cref="PhaseTrack"/> takes them.</summary>
    public Value Pitch { get; } = new("pitch", Rate.Frame, 2);

    /// <summary>1 in a voiced frame, and 0 in an unvoiced one.</summary>
    public Value Voicing { get; } = new("voicing", Rate.Frame, 1);

    /// <summary>The F0 above which speech is voiced, normalised as F0 is. Every frame has the same value.</summary>
    public Value VoicingThreshold { get; } = new("voicing_threshold", Rate.Frame, 1);

    /// <summary>The code of the sample before, which only a teacher-forced WaveNet reads.</summary>
    public Value Previous { get; } = new("previous", Rate.Sample, 1);
}
