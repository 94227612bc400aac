using System.Runtime.CompilerServices;
using static System.FormattableString;

namespace Nsf.Signal;

/// <summary>How a file's channels become mono: the mean of some adjacent ones, times a gain.</summary>
internal sealed record Downmix(int FirstChannel, int Channels, double Gain, IReadOnlyList<string> Notes);

/// <summary>Measures a file's channels, to find those that cancel and samples that are on the wrong scale.</summary>
internal sealed class ChannelStatistics(WavHeader header)
{
    /// <summary>
    /// A file with fewer samples than this is too short to judge, and its channels are simply averaged.
    /// </summary>
    private const int FewestFrames = 256;

    /// <summary>Channels cancel if their sum is 6 dB weaker than that of unrelated ones would be.</summary>
    private const double CancelledShare = 0.25;

    /// <summary>-48 dBFS, the most that samples can reach if they are stored in a format one byte too wide.</summary>
    private const double SuspiciouslyQuiet = 1.0 / 256;

    // The sums of the samples and of their squares: an entry for each channel, then one for the channels' sum.
    private readonly double[] sums = new double[header.Channels + 1], squares = new double[header.Channels + 1];
    private double peak;
    private int frames;

    /// <param name="block">[frames, channels]</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(ReadOnlySpan<double> block)
    {
        int channels = header.Channels;
        for (int channel = 0; channel < channels; channel++)
        {
            (double sum, double square, double largest) = (0, 0, peak);
            for (int at = channel; at < block.Length; at += channels)
            {
                sum += block[at];
                square += block[at] * block[at];
                largest = double.MaxNative(largest, Math.Abs(block[at]));
            }
            (sums[channel], squares[channel], peak) = (sums[channel] + sum, squares[channel] + square, largest);
        }
        for (int at = 0; channels > 1 && at < block.Length; at += channels)
        {
            double total = 0;
            foreach (double value in block.Slice(at, channels))
                total += value;
            sums[channels] += total;
            squares[channels] += total * total;
        }
        frames += block.Length / channels;
    }

    public Downmix ChooseDownmix()
    {
        List<string> notes = [];
        if (frames < FewestFrames)
            return new Downmix(0, header.Channels, 1, notes);

        double gain = ChooseGain(notes);
        double[] powers = [.. sums.Zip(squares, (sum, square) => Math.Max(square - sum * sum / frames, 0))];
        double[] ofChannels = powers[..^1];
        if (header.Channels == 1 || !(powers[^1] < CancelledShare * ofChannels.Sum()))
            return new Downmix(0, header.Channels, gain, notes);
        int loudest = Array.IndexOf(ofChannels, ofChannels.Max());
        notes.Add($"its channels cancel, as if one were inverted, so channel {loudest + 1} is used alone.");
        return new Downmix(loudest, 1, gain, notes);
    }

    private double ChooseGain(List<string> notes)
    {
        if (SampleStatistics.FullScaleFor(peak) is > 1 and double fullScale)
        {
            notes.Add(Invariant($"its float samples are on an integer scale, so they are divided by {fullScale}."));
            return 1 / fullScale;
        }

        // NumPy's default integers give such files. No real recording stays under -96 dBFS.
        double widening = Math.ScaleB(1, 8 * header.SampleBytes - 16);
        if (header is { Encoding: WavEncoding.Integer, ValidBits: >= 32 } && peak > 0 && peak * widening <= 1)
        {
            notes.Add($"it holds 16-bit samples as {8 * header.SampleBytes}-bit ones, so they are read as 16-bit.");
            return widening;
        }
        if (peak is > 0 and <= SuspiciouslyQuiet)
        {
            notes.Add(Invariant($"it peaks at only {20 * Math.Log10(peak):F0} dBFS. ")
                + "If it should be louder, its samples were saved on the wrong scale for their format.");
        }
        return 1;
    }
}
