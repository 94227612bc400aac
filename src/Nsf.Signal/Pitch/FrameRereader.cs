using System.Numerics;
using System.Runtime.CompilerServices;

namespace Nsf.Signal;

/// <summary>How the voice in one frame is to move.</summary>
/// <param name="OwnHz">Its F0, or 0 if the frame holds no voice.</param>
/// <param name="PitchRatio">The new F0 over that.</param>
/// <param name="FormantRatio">By how much its envelope is to be stretched.</param>
internal readonly record struct FrameChange(double OwnHz, double PitchRatio, double FormantRatio)
{
    public static FrameChange None => new(0, 1, 1);
}

/// <summary>
/// The log-mels that a frame would have with another pitch or other formants. It is read from the recording at the
/// pace that turns its F0 into the new one, as from a tape at a varying speed. So it keeps the voice's own fine
/// structure. <see cref="HarmonicEnvelope"/> then puts the formants back. Reading a frame allocates nothing.
/// </summary>
internal sealed class FrameRereader(MelSettings mel)
{
    /// <summary>A window of fewer periods than this has a spectrum that depends on where its pulses fall.</summary>
    private const double FewPeriods = 3;

    // The interpolating sinc reaches this many zero crossings on each side, and is tabulated at this many points each.
    private const int SincCrossings = 6, SincPoints = 1024;

    private static readonly double[] Sinc = Windows.Tabulate(SincCrossings * SincPoints + 1, n =>
        Windows.Sinc((double)n / SincPoints) * Windows.Blackman(double.CosPi((double)n / SincPoints / SincCrossings)));

    private readonly MelFilters filters = new(mel);
    private readonly HarmonicEnvelope envelope = new(mel.Bins, (double)mel.DftSize / mel.SampleRate);
    private readonly RealFft fft = new(mel.DftSize);
    private readonly Complex[] spectrum = new Complex[mel.Bins];
    private readonly double[] window = LogMel.Window(mel), frame = new double[mel.WindowLength];
    private readonly double[] plain = new double[mel.Bins], moved = new double[mel.Bins];

    /// <summary>
    /// Where each sample of a voiced frame lies in the recording, from its centre. The caller sets them, in rising
    /// order.
    /// </summary>
    public double[] Places { get; } = new double[mel.WindowLength];

    /// <summary>The most samples that a frame reads on each side of its centre, at up to some pace.</summary>
    public int HalfSpan(double pace, double lowestHz) =>
        (int)(Math.Max(pace, 1) * (frame.Length / 2 + SincCrossings + 2) + mel.SampleRate / lowestHz / 4) + 2;

    /// <param name="samples">Some of the recording. What would be read beyond their end is read earlier.</param>
    /// <param name="centre">The frame's centre among them.</param>
    /// <param name="change">What is to move.</param>
    /// <param name="logMels">Gets the bands.</param>
    public void Read(ReadOnlySpan<float> samples, int centre, FrameChange change, Span<float> logMels)
    {
        if (change.OwnHz == 0)
        {
            MeanPowers(plain, samples, centre, spread: 0, pace: null);
            envelope.MoveNoise(plain, change.FormantRatio);
            filters.TakeLogMels(plain, logMels);
            return;
        }

        // A frame of few periods shows where the old pulses lie. The mean of two, half a period apart, does not.
        double period = mel.SampleRate / change.OwnHz;
        int Spread(double pace) => frame.Length * pace < FewPeriods * period ? (int)(period / 4) : 0;
        MeanPowers(plain, samples, centre, Spread(1), pace: null);
        MeanPowers(moved, samples, centre, Spread(change.PitchRatio), change.PitchRatio);
        envelope.Restore(plain, moved, change);
        filters.TakeLogMels(moved, logMels);
    }

    /// <summary>
    /// The power spectrum of the frame at a sample, or the mean of two that lie so far to each side. With a pace, it is
    /// read at the <see cref="Places"/>.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void MeanPowers(double[] powers, ReadOnlySpan<float> samples, int centre, int spread, double? pace)
    {
        // A faster pace takes a wider sinc, against aliasing.
        double cutoff = Math.Min(1, 1 / (pace ?? 1));
        int ahead = pace is null ? frame.Length - frame.Length / 2 : (int)(Places[^1] + SincCrossings / cutoff) + 2;
        centre = Math.Min(centre, samples.Length - ahead - spread);
        ReadOnlySpan<int> centres = spread == 0 ? [centre] : [centre - spread, centre + spread];
        Array.Clear(powers);
        foreach (int at in centres)
        {
            if (pace is null)
                ReadPlain(samples[(at - frame.Length / 2)..]);
            else
                ReadAtPlaces(samples, at, cutoff);
            fft.Forward(frame, spectrum);
            for (int k = 0; k < powers.Length; k++)
                powers[k] += spectrum[k].Power() / centres.Length;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ReadPlain(ReadOnlySpan<float> samples)
    {
        for (int n = 0; n < frame.Length; n++)
            frame[n] = window[n] * samples[n];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ReadAtPlaces(ReadOnlySpan<float> samples, int centre, double cutoff)
    {
        double reach = SincCrossings / cutoff, step = cutoff * SincPoints;
        double[] sinc = Sinc;
        for (int n = 0; n < frame.Length; n++)
        {
            double place = centre + Places[n], sum = 0;
            for (int t = (int)(place - reach) + 1, end = (int)(place + reach); t <= end; t++)
                sum += samples[t] * sinc[double.ConvertToIntegerNative<int>(Math.Abs(t - place) * step + 0.5)];
            frame[n] = window[n] * sum * cutoff;
        }
    }
}
