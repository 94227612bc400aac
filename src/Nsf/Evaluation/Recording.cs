using Nsf.Signal;

namespace Nsf.Evaluation;

/// <summary>Audio with its F0 in Hz, frame b at sample b * Hop.</summary>
internal sealed record Recording(ISampleSource Audio, int Hop, float[] F0)
{
    private const double HopSeconds = 0.005;

    public static Recording Of(ISampleSource audio, CancellationToken cancellation = default)
    {
        int hop = (int)Math.Ceiling(HopSeconds * audio.SampleRate);
        var grid = FrameCentres.FromZero(audio.Length, hop);
        return new Recording(audio, hop, PitchTracker.Track(audio, grid, cancellation: cancellation));
    }
}
