using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>Acoustic features, not normalised.</summary>
/// <param name="Spectral">[count, dimensions]</param>
/// <param name="F0">[count], in Hz, 0 where unvoiced.</param>
internal readonly record struct Frames(ReadOnlyMemory<float> Spectral, ReadOnlyMemory<float> F0)
{
    public int Count => F0.Length;

    public Frames Slice(int start, int count)
    {
        int dimensions = Spectral.Length / Count;
        return new Frames(Spectral.Slice(start * dimensions, count * dimensions), F0.Slice(start, count));
    }
}

/// <summary>Turns features into <see cref="NetworkInputs"/> on a back end.</summary>
internal sealed class InputWriter(Network network, FeatureStatistics statistics, IBackend backend)
{
    private float[] staging = [];

    /// <summary>
    /// Computes one input and uploads it. The target's sequences lie one after another in the frames, from frame
    /// <paramref name="first"/> on.
    /// </summary>
    public void Upload(Value input, Frames frames, int first, Tensor target)
    {
        if (staging.Length < target.Length)
            staging = new float[target.Length];
        int count = target.Time / input.RowsIn(1, network.Shape.Hop), width = target.Time / count * target.Channels;
        for (int sequence = 0; sequence < target.Batch; sequence++)
        {
            // A frame's neighbours are those of its own sequence.
            (Frames own, int start) =
                target.Batch > 1 ? (frames.Slice(first + sequence * count, count), 0) : (frames, first);
            for (int t = 0; t < count; t++)
            {
                Span<float> values = staging.AsSpan((sequence * count + t) * width, width);
                if (!network.Family.TryWriteInput(input, own, start + t, values))
                    Write(input, own, start + t, values);
            }
        }
        backend.Upload(staging.AsSpan(0, (int)target.Length), target);
    }

    private void Write(Value input, Frames frames, int frame, Span<float> values)
    {
        ReadOnlySpan<float> spectral = frames.Slice(frame, 1).Spectral.Span, f0 = frames.F0.Span;
        if (input == network.Inputs.Normalized)
            Normalize(spectral, f0[frame], values);
        else if (input == network.Inputs.Spectral)
            spectral.CopyTo(values);
        else if (input == network.Inputs.Voicing)
            values[0] = Pitch(f0[frame]) > 0 ? 1 : 0;
        else if (input == network.Inputs.VoicingThreshold)
            values[0] = statistics.NormalizeF0((float)network.Settings.Source.VoicingThreshold);
        else if (input == network.Inputs.Pitch)
            (values[0], values[1]) = Glide(Pitch(f0[frame]), frame + 1 == f0.Length ? 0 : Pitch(f0[frame + 1]));
        else
            throw new ArgumentException($"Nothing was given for the input {input}.", nameof(input));
    }

    private void Normalize(ReadOnlySpan<float> spectral, float f0, Span<float> values)
    {
        for (int d = 0; d < spectral.Length; d++)
            values[d] = (spectral[d] - statistics.Mean[d]) / statistics.Deviation[d];
        values[^1] = statistics.NormalizeF0(f0);
    }

    /// <summary>
    /// The source's F0: zero if unvoiced, and otherwise clamped between 1 Hz and the Nyquist frequency.
    /// </summary>
    private float Pitch(float f0) =>
        f0 > network.Settings.Source.VoicingThreshold ? Math.Clamp(f0, 1, network.Shape.SampleRate / 2f) : 0;

    /// <summary>
    /// The F0 at the start and the end of a frame. Equation 1 holds it constant, but a pulse source glides to the next
    /// frame's, because steps would blur its high harmonics.
    /// </summary>
    private (float Start, float End) Glide(float now, float next) =>
        (now, network.Settings.Source.Kind == SourceKind.Pulse && now > 0 && next > 0 ? next : now);
}
