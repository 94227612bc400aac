using Nsf.Engine;

namespace Nsf.Models;

/// <summary>Where a network's F0 comes from.</summary>
internal enum F0Source
{
    /// <summary>It is given, and is known to be that of the spectral features.</summary>
    Given,

    /// <summary>The network estimates it from the log-mels.</summary>
    Estimated,

    /// <summary>It is given, and wins over any other pitch that the log-mels show.</summary>
    Imposed,

    /// <summary>As <see cref="Given"/>, and no frame's is 0.</summary>
    Continuous,
}

/// <summary>Acoustic features, not normalised.</summary>
/// <param name="Spectral">[count, dimensions]</param>
/// <param name="F0">[count], in Hz, 0 where unvoiced or unknown.</param>
internal readonly record struct FeatureFrames(ReadOnlyMemory<float> Spectral, ReadOnlyMemory<float> F0)
{
    public F0Source Source { get; init; }

    /// <summary>The F0 that the log-mels show, in the form of <see cref="F0"/>; empty if it is not known.</summary>
    public ReadOnlyMemory<float> OwnF0 { get; init; }

    public int Count => F0.Length;

    public FeatureFrames Slice(int start, int count)
    {
        int dimensions = Spectral.Length / Count;
        return this with
        {
            Spectral = Spectral.Slice(start * dimensions, count * dimensions),
            F0 = F0.Slice(start, count),
            OwnF0 = OwnF0.IsEmpty ? OwnF0 : OwnF0.Slice(start, count),
        };
    }

    /// <summary>Gives one of a graph's inputs these frames, from the frame <paramref name="first"/> on.</summary>
    public void Upload(IBackend backend, Value input, int first, Tensor target)
    {
        ReadOnlyMemory<float> values = input.Name switch
        {
            NetworkInputs.SpectralName => Spectral,
            NetworkInputs.F0Name or NetworkInputs.FilledF0Name => F0,
            NetworkInputs.OwnF0Name => OwnF0,
            _ => throw new ArgumentException($"Nothing was given for the input {input}.", nameof(input)),
        };
        if (values.IsEmpty)
            backend.Fill(target, 0);
        else
            backend.Upload(values.Span.Slice(first * input.Channels, (int)target.Length), target);
    }
}
