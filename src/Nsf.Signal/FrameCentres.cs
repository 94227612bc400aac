namespace Nsf.Signal;

/// <summary>Where frames lie: frame b is centred on sample FirstCentre + b * Hop.</summary>
internal sealed record FrameCentres(int Hop, int FirstCentre, int Count)
{
    public int Centre(int frame) => FirstCentre + frame * Hop;

    /// <summary>A frame on every multiple of the hop from 0 up to and including the length.</summary>
    public static FrameCentres FromZero(int samples, int hop) => new(hop, 0, 1 + samples / hop);
}
