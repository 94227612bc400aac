using Nsf.Engine;
using Nsf.Signal;

namespace Nsf.Models;

/// <summary>The segments that discriminators judge, and the images that they make of one.</summary>
/// <param name="Samples">The length of a segment.</param>
internal sealed record DiscriminatorInput(int Samples)
{
    /// <summary>The length of the low-pass filter, which is a sinc under a Hann window.</summary>
    private const int Taps = 127;

    /// <summary>The share of the sample rate over which such a filter falls by 44 dB.</summary>
    private const double Transition = 3.1 / Taps;

    /// <summary>The samples at each end that are left out, as the generator cannot get them right.</summary>
    public int Trim { get; init; }

    /// <summary>
    /// The frequency above which it cannot either, as a share of the sample rate; null if there is none.
    /// </summary>
    public double? Highest { get; init; }

    private int Judged => Samples - 2 * Trim;

    /// <summary>A signal without what lies above <see cref="Highest"/>.</summary>
    public Value BandLimited(GraphBuilder graph, Value signal)
    {
        if (Highest is not { } highest)
            return signal;
        double band = Math.Max(2 * highest - Transition, Transition);
        float[] taps =
            [.. Windows.InnerHann(Taps).Select((w, n) => (float)(w * band * Windows.Sinc(band * (n - Taps / 2))))];
        string name = $"{signal.Name}.low_pass";
        return graph.Multiply(name, signal, graph.FixedWeights(name, inputs: 1, taps, taps: Taps));
    }

    /// <summary>
    /// An image for each phase of a period, one pixel wide: the samples that lie whole periods apart.
    /// </summary>
    public Images Folded(GraphBuilder graph, string name, Value signal, int period)
    {
        var images = Images.Named(name, period, Convolve2d.HeightAfter(Judged, period), width: 1, channels: 1);
        CheckPadding(period * images.Height - Judged, $"{period} in adversarial.periods");
        graph.Add(new FoldSignalLayer(signal, images.Value, new FoldSignal { Period = period, Trim = Trim }));
        return images;
    }

    /// <summary>
    /// An amplitude spectrogram with a line for each frame. As published, the signal is padded by reflection, and the
    /// window is rectangular.
    /// </summary>
    public Images Spectrogram(GraphBuilder graph, string name, Value signal, IReadOnlyList<int> resolution)
    {
        (int size, int hop, int window) = (resolution[0], resolution[1], resolution[2]);
        int padding = (size - hop) / 2, length = Judged + 2 * padding;
        CheckPadding(padding, $"{size} in adversarial.resolutions");
        var padded = new Value($"{name}.padded", Rate.Utterance, 1, length);
        graph.Add(new FoldSignalLayer(signal, padded, new() { Period = 1, Before = padding, Trim = Trim }));

        var frames = new StftSettings(graph.Constant($"{name}.window", window, _ => 1), hop, size, (size - window) / 2);
        int count = 1 + Math.Max(length - size, 0) / hop;
        if ((long)count * size > int.MaxValue)
            throw new InvalidDataException($"The hop of {hop} in adversarial.resolutions gives too many frames.");
        var image = Images.Named(name, count: 1, count, frames.Bins, channels: 1);
        var spectra = new Value($"{name}.spectra", Rate.Utterance, 2 * frames.Bins, image.Height);
        graph.Add(new MagnitudeLayer(graph.Add(new StftLayer(padded, frames, spectra)), image.Value));
        return image;
    }

    private void CheckPadding(int padding, string cause)
    {
        if (padding >= Judged)
        {
            throw new InvalidDataException(
                $"Segments of {Samples} samples are too short for the {cause}. Raise training.segment_length.");
        }
    }
}
