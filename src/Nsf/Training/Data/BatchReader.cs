using System.Numerics.Tensors;
using Nsf.Engine;
using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Training;

/// <summary>
/// Reads this rank's part of each step's batch. A batch depends only on the seed, the step and the utterances.
/// </summary>
internal sealed class BatchReader
{
    /// <summary>
    /// The Philox stream of each batch's noise seed. It differs from the streams that choose the segments.
    /// </summary>
    private const uint NoiseStream = 0x2015E, AugmentationStream = 0xA06;

    private readonly SegmentSampler segments;
    private readonly Gain gain;
    private readonly FeatureShape shape;
    private readonly Batch buffers;
    private readonly ulong seed;
    private readonly int batchSize, sequences, firstSequence;

    public BatchReader(TrainingJob job, IReadOnlyList<Utterance> utterances, ulong seed)
    {
        (this.seed, shape) = (seed, job.Network.Shape);
        (batchSize, sequences) = (job.Settings.BatchSize, job.RankBatch.Sequences);
        firstSequence = job.Ranks.Rank * sequences;
        segments = new SegmentSampler(utterances, job.RankBatch.Frames, seed);
        gain = new Gain(job.Recipe.Features);
        int frames = sequences * segments.Frames;
        buffers = new Batch(new float[frames * shape.Dimensions], new float[frames], new float[frames * shape.Hop]);
    }

    /// <summary>The range of the random gain, which changes features and target alike.</summary>
    public (double Lowest, double Highest) GainDb { get; init; }

    /// <summary>Comes before the gain.</summary>
    public Augmentation? Augmentation { get; init; }

    /// <summary>A gain that is applied to the target waveform and not to the features.</summary>
    public double TargetGainDb { get; init; }

    /// <summary>The segments in an epoch.</summary>
    public long Slots => segments.Slots;

    /// <summary>Reads the batch of a step, counted from 1. It is valid until the next call.</summary>
    public Batch Read(long step)
    {
        var all = new Excerpt(buffers.Spectral, buffers.F0, buffers.Natural);
        for (int i = 0; i < sequences; i++)
        {
            long index = (step - 1) * batchSize + firstSequence + i;
            Segment segment = segments[index];
            Excerpt target = all.Slice(shape, i * segments.Frames, segments.Frames);
            segment.Clip.Read(segment.Start, target);
            Augmentation?.Apply(
                target,
                (int)Philox.Block(seed, (ulong)index, 0, AugmentationStream).Item1,
                hasGivenFeatures: segment.Utterance.Source.Features is not null);

            double decibels = double.Lerp(GainDb.Lowest, GainDb.Highest, segment.Loudness);
            gain.Apply(target.Spectral.Span, Gain.Factor(decibels));
            TensorPrimitives.Multiply(target.Natural.Span, Gain.Factor(decibels + TargetGainDb), target.Natural.Span);
        }
        (uint low, uint high, _, _) = Philox.Block(seed, (ulong)step, 0, NoiseStream);
        return buffers with { Seed = ((ulong)high << 32) | low, FirstSequence = (uint)firstSequence };
    }

    /// <summary>The audio files in a step's batch, on all ranks.</summary>
    public IEnumerable<string> FilesOf(long step) => Enumerable.Range(0, batchSize)
        .Select(i => segments[(step - 1) * batchSize + i].Utterance.Source.Audio)
        .Distinct();
}
