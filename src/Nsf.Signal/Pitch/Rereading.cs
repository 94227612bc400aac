using System.Numerics;
using System.Runtime.CompilerServices;

namespace Nsf.Signal;

/// <summary>
/// The log-mels that a recording would have with another pitch, other formants or other timing. Each frame is read
/// from the recording at the pace that turns its F0 into the new one, as from a tape at a varying speed. So it keeps
/// the voice's own fine structure. <see cref="HarmonicEnvelope"/> then puts the formants back.
/// </summary>
internal sealed class Rereading
{
    /// <summary>The pace is constant for this many samples.</summary>
    private const int PaceSamples = 32;

    /// <summary>Within a frame the pace stays within this factor of its centre's. More is an error of F0.</summary>
    private const double LargestPaceChange = 1.25;

    /// <summary>A window of fewer periods than this has a spectrum that depends on where its pulses fall.</summary>
    private const double FewPeriods = 3;

    // The interpolating sinc reaches this many zero crossings on each side, and is tabulated at this many points each.
    private const int SincCrossings = 6, SincPoints = 1024;

    private static readonly double[] Sinc = Windows.Tabulate(SincCrossings * SincPoints + 1, n =>
        Windows.Sinc((double)n / SincPoints) * Windows.Blackman(double.CosPi((double)n / SincPoints / SincCrossings)));

    private readonly SampleWindow samples;
    private readonly MelSettings mel;
    private readonly VoiceChange change;
    private readonly Func<double, double> toRecording;
    private readonly RealFft fft;
    private readonly Complex[] spectrum;
    private readonly double[] window, frame, places, plain, moved;
    private readonly (int FirstBin, double[] Weights)[] bands;

    private Rereading(ISampleSource audio, MelSettings mel, VoiceChange change, Func<double, double> toRecording)
    {
        (samples, this.mel, this.change, this.toRecording) = (new SampleWindow(audio), mel, change, toRecording);
        (fft, spectrum, window) = (new RealFft(mel.DftSize), new Complex[mel.Bins], LogMel.Window(mel));
        (frame, places) = (new double[window.Length], new double[window.Length]);
        (plain, moved) = (new double[mel.Bins], new double[mel.Bins]);
        float[] bank = MelBank.Create(mel);
        bands = [.. Enumerable.Range(0, mel.Bands).Select(band =>
        {
            double[] weights = Windows.Tabulate(mel.Bins, bin => bank[bin * mel.Bands + band]);
            int first = Math.Max(weights.AsSpan().IndexOfAnyExcept(0.0), 0);
            return (first, weights[first..(weights.AsSpan().LastIndexOfAnyExcept(0.0) + 1)]);
        })];
    }

    /// <summary>Row-major [frames, bands], and each frame's new F0.</summary>
    /// <param name="audio">The recording, at the convention's rate.</param>
    /// <param name="mel">The convention.</param>
    /// <param name="frames">How many to make.</param>
    /// <param name="change">What is to move.</param>
    /// <param name="toRecording">Gives the recording's time for a time in the frames, both in seconds.</param>
    /// <param name="cancellation">Is checked between frames.</param>
    public static (float[] LogMels, float[] F0) Extract(
        ISampleSource audio,
        MelSettings mel,
        int frames,
        VoiceChange change,
        Func<double, double> toRecording,
        CancellationToken cancellation)
    {
        var reading = new Rereading(audio, mel, change, toRecording);
        FrameGrid grid = LogMel.Grid(mel, 0);
        float[] logMels = new float[checked(frames * mel.Bands)], f0 = new float[frames];
        for (int b = 0; b < frames; b++)
        {
            cancellation.ThrowIfCancellationRequested();
            double now = (double)grid.Centre(b) / mel.SampleRate, then = toRecording(now);
            reading.TakeLogMels(reading.Powers(now, then), logMels.AsSpan(b * mel.Bands, mel.Bands));
            f0[b] = change.IsVoiced(then) ? (float)(change.OwnHz(then) * change.PitchRatio(then)) : 0;
        }
        return (logMels, f0);
    }

    /// <summary>The power spectrum of the new frame at one time, which lies at another in the recording.</summary>
    private double[] Powers(double now, double then)
    {
        long centre = (long)Math.Round(then * mel.SampleRate);
        double binsPerHz = (double)mel.DftSize / mel.SampleRate, formantRatio = change.FormantRatio(then);
        if (!change.IsNearVoice(then))
        {
            MeanPowers(plain, ReadPlain, centre, spread: 0);
            HarmonicEnvelope.MoveNoise(plain, binsPerHz, formantRatio);
            return plain;
        }

        // A frame of few periods shows where the old pulses lie. The mean of two, half a period apart, does not.
        double ownHz = change.OwnHz(then), ratio = change.PitchRatio(then), period = mel.SampleRate / ownHz;
        int Spread(double pace) => frame.Length * pace < FewPeriods * period ? (int)(period / 4) : 0;
        FindPlaces(now, then, ratio);
        MeanPowers(plain, ReadPlain, centre, Spread(1));
        MeanPowers(moved, at => ReadAtPlaces(at, ratio), centre, Spread(ratio));
        HarmonicEnvelope.Restore(plain, moved, binsPerHz, ownHz, ratio, formantRatio);
        return moved;
    }

    private void ReadPlain(long centre)
    {
        ReadOnlySpan<float> own = samples.At(centre - frame.Length / 2, frame.Length);
        for (int n = 0; n < frame.Length; n++)
            frame[n] = window[n] * own[n];
    }

    /// <summary>
    /// Finds where each sample of the frame lies in the recording, from its centre. The pace is the F0 that is wanted
    /// at that sample over the F0 that the recording has at that place, so glides and vibrato come out as wanted too.
    /// </summary>
    private void FindPlaces(double now, double then, double ratio)
    {
        int middle = places.Length / 2;
        foreach (int direction in (ReadOnlySpan<int>)[1, -1])
        {
            double place = 0, pace = ratio;
            for (int n = middle; (uint)n < places.Length; n += direction, place += direction * pace)
            {
                places[n] = place;
                if ((n - middle) % PaceSamples != 0)
                    continue;
                double ahead = direction * PaceSamples / 2.0;
                double wanted = toRecording(now + (n - middle + ahead) / mel.SampleRate);
                double ownHz = change.OwnHz(then + (place + ahead * pace) / mel.SampleRate);
                pace = Math.Clamp(
                    change.OwnHz(wanted) * change.PitchRatio(wanted) / ownHz,
                    ratio / LargestPaceChange,
                    ratio * LargestPaceChange);
            }
        }
    }

    /// <summary>Fills the frame by interpolation. A faster pace takes a wider sinc, against aliasing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ReadAtPlaces(long centre, double ratio)
    {
        double cutoff = Math.Min(1, 1 / ratio), reach = SincCrossings / cutoff, step = cutoff * SincPoints;
        int first = (int)Math.Floor(places[0] - reach), count = (int)(places[^1] + reach) + 2 - first;
        ReadOnlySpan<float> excerpt = samples.At(centre + first, count);
        double[] sinc = Sinc;
        for (int n = 0; n < frame.Length; n++)
        {
            double place = places[n] - first, sum = 0;
            for (int t = (int)(place - reach) + 1, end = (int)(place + reach); t <= end; t++)
                sum += excerpt[t] * sinc[double.ConvertToIntegerNative<int>(Math.Abs(t - place) * step + 0.5)];
            frame[n] = window[n] * sum * cutoff;
        }
    }

    /// <summary>The power spectrum of the frame at a sample, or the mean of two that lie so far to each side.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void MeanPowers(double[] powers, Action<long> readFrame, long centre, int spread)
    {
        ReadOnlySpan<long> centres = spread == 0 ? [centre] : [centre - spread, centre + spread];
        Array.Clear(powers);
        foreach (long at in centres)
        {
            readFrame(at);
            fft.Forward(frame, spectrum);
            for (int k = 0; k < powers.Length; k++)
                powers[k] += spectrum[k].Power() / centres.Length;
        }
    }

    /// <summary>It leaves magnitudes in place of the powers.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void TakeLogMels(double[] powers, Span<float> logMels)
    {
        foreach (ref double bin in powers.AsSpan())
            bin = Math.Max(Math.Sqrt(bin + mel.PowerOffset), mel.MagnitudeFloor);
        for (int j = 0; j < bands.Length; j++)
        {
            double sum = Vectors.Dot<double>(bands[j].Weights, powers.AsSpan(bands[j].FirstBin));
            logMels[j] = (float)Math.Log(Math.Max(sum, mel.BandFloor), mel.LogBase);
        }
    }
}
