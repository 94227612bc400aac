using System.Runtime.InteropServices;

namespace Nsf.Signal;

/// <summary>
/// F0 and voicing after D. Talkin, "A robust algorithm for pitch tracking (RAPT)", in Speech Coding and Synthesis,
/// 1995: peaks of the normalised cross-correlation, and the best path through them. The costs lean towards voicing,
/// because a vocoder turns a missed frame into noise, while a needless F0 does it little harm.
/// <para>
/// A recording is tracked in overlapping blocks of a few seconds, so only the track grows with its length. The result
/// does not depend on the pieces in which the samples are added.
/// </para>
/// </summary>
internal sealed class PitchTracker
{
    public const double DefaultLowestHz = 50, DefaultHighestHz = 1600;

    /// <summary>The limits of the F0 range that may be searched.</summary>
    public const double LowestPossibleHz = 10, HighestPossibleHz = 4000;

    // One rate for every input, so that a recording has the same track and cost at any rate.
    private const int AnalysisRate = 16000;

    // Each block is analysed with a margin on both sides, whose frames are discarded. The margin is longer than any
    // analysis window, and than two Viterbi paths stay apart.
    private const double BlockSeconds = 5, MarginSeconds = 0.5;

    private readonly int sampleRate, hop, firstCentre, blockFrames, marginFrames;
    private readonly double lowestHz, highestHz;
    private readonly List<float> track = [], held = [];
    private long firstHeld;

    // The blocks that wait until there is one for each thread, and the frames of all the blocks so far.
    private readonly List<Func<float[]>> waiting = [];
    private int covered;

    /// <summary>Starts a track whose frame b is centred on sample firstCentre + b * hop.</summary>
    public PitchTracker(
        int sampleRate,
        int hop,
        int firstCentre,
        double lowestHz = DefaultLowestHz,
        double highestHz = DefaultHighestHz)
    {
        if (!(lowestHz >= LowestPossibleHz && lowestHz < highestHz && highestHz <= HighestPossibleHz))
            throw new ArgumentException($"An F0 range rises within {LowestPossibleHz} to {HighestPossibleHz} Hz.");
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(hop);
        (this.sampleRate, this.hop, this.firstCentre) = (sampleRate, hop, firstCentre);
        (this.lowestHz, this.highestHz) = (lowestHz, highestHz);
        blockFrames = (int)Math.Ceiling(BlockSeconds * sampleRate / hop);
        marginFrames = (int)Math.Ceiling(MarginSeconds * sampleRate / hop);
    }

    /// <summary>The blocks that are tracked at once. The result does not depend on it.</summary>
    public int Threads { get; init; } = 1;

    /// <summary>F0 in Hz for each frame of the grid, 0 where unvoiced.</summary>
    public static float[] Track(
        ISampleSource audio,
        FrameCentres grid,
        double lowestHz = DefaultLowestHz,
        double highestHz = DefaultHighestHz,
        int threads = 1,
        CancellationToken cancellation = default)
    {
        PitchTracker tracker = new(audio.SampleRate, grid.Hop, grid.FirstCentre, lowestHz, highestHz)
        {
            Threads = threads,
        };
        foreach (ReadOnlyMemory<float> block in audio.Blocks(cancellation))
            tracker.Add(block.Span);
        return tracker.Finish(grid.Count);
    }

    /// <summary>Takes the recording's next samples, any number of them.</summary>
    public void Add(ReadOnlySpan<float> samples)
    {
        while (!samples.IsEmpty)
        {
            // Waiting for half a block more leaves the last block long enough to find a hum in.
            long missing = Centre(covered + blockFrames + blockFrames / 2 + marginFrames) - firstHeld - held.Count;
            int taken = (int)Math.Clamp(missing, 0, samples.Length);
            held.AddRange(samples[..taken]);
            samples = samples[taken..];
            if (taken >= missing)
                AddBlock(blockFrames);
        }
    }

    /// <summary>Ends the recording, and returns the F0 in Hz of the given number of frames, 0 where unvoiced.</summary>
    public float[] Finish(int frames)
    {
        // Every frame that touches the recording is tracked, so that the track does not depend on how many are wanted.
        long touching = (firstHeld + held.Count - firstCentre) / hop + 1;
        if (touching > covered)
            AddBlock((int)(touching - covered));
        TrackWaiting();
        float[] f0 = new float[frames];
        CollectionsMarshal.AsSpan(track)[..Math.Min(frames, track.Count)].CopyTo(f0);
        return f0;
    }

    private long Centre(int frame) => firstCentre + (long)frame * hop;

    /// <summary>The index of a frame's centre in the buffered samples, clamped to the buffer.</summary>
    private int HeldIndex(int frame) => (int)Math.Clamp(Centre(frame) - firstHeld, 0, held.Count);

    /// <summary>Makes a block of so many further frames, and drops the samples that no later frame needs.</summary>
    private void AddBlock(int frames)
    {
        int first = Math.Max(0, covered - marginFrames), end = covered + frames;
        float[] block = CollectionsMarshal.AsSpan(held)[..HeldIndex(end + marginFrames)].ToArray();
        int[] centres = [.. Enumerable.Range(first, end + marginFrames - first)
            .Select(frame => (int)Math.Round((double)(Centre(frame) - firstHeld) * AnalysisRate / sampleRate))];
        Range wanted = (covered - first)..(end - first);
        waiting.Add(() => TrackBlock(block, centres, wanted));
        if (waiting.Count >= Threads)
            TrackWaiting();

        int spent = HeldIndex(end - marginFrames);
        held.RemoveRange(0, spent);
        (firstHeld, covered) = (firstHeld + spent, end);
    }

    private void TrackWaiting()
    {
        float[][] blocks = new float[waiting.Count][];
        Concurrently.For(blocks.Length, block => blocks[block] = waiting[block]());
        Array.ForEach(blocks, block => track.AddRange(block));
        waiting.Clear();
    }

    /// <param name="block">Its samples.</param>
    /// <param name="centres">Those of its frames, at the analysis rate.</param>
    /// <param name="wanted">The frames between its margins.</param>
    private float[] TrackBlock(float[] block, int[] centres, Range wanted)
    {
        Vectors.RemoveMean(block);
        float[] voice = Resampler.Resample(new Waveform(block, sampleRate), AnalysisRate).Samples;
        PitchFilters.RemoveRumble(voice, AnalysisRate, lowestHz);
        double humPower = Hum.Remove(voice, AnalysisRate);

        float[] f0 = BestPath(PitchFilters.LowPass(voice, AnalysisRate), centres, humPower);
        var refiner = new PitchRefiner(AnalysisRate, lowestHz);
        return [.. f0[wanted].Zip(centres[wanted], (hertz, centre) =>
            hertz > 0 ? (float)Math.Clamp(refiner.Refine(voice, centre, hertz), lowestHz, highestHz) : 0)];
    }

    private float[] BestPath(float[] voice, int[] centres, double humPower)
    {
        var finder = new PitchCandidates(AnalysisRate, lowestHz, highestHz);
        double hopSeconds = (double)hop / sampleRate;
        float[] unvoiced = Voicing.UnvoicedStrengths(voice, AnalysisRate, centres, hopSeconds, humPower);
        float[] f0 = PitchPath.Best([.. centres.Select((t, i) => finder.At(voice, t, unvoiced[i]))], hopSeconds);
        PitchFilters.KeepOvertones(voice, AnalysisRate);
        double[] correlations = [.. f0.Zip(centres, (hz, t) => hz > 0 ? finder.Correlation(voice, t, hz) : 0)];
        return VoicedSegments.Select(f0, correlations, hopSeconds);
    }
}
