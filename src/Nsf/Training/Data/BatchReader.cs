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
    private readonly TrainingJob job;
    private readonly ulong seed;
    private readonly int batchSize, sequences, firstSequence;

    // One segment as the cache has it, and a whole batch in each convention that has been read.
    private readonly Excerpt cached;
    private readonly Dictionary<int, Batch> buffers = [];

    public BatchReader(TrainingJob job, IReadOnlyList<Utterance> utterances, ulong seed)
    {
        (this.job, this.seed) = (job, seed);
        (batchSize, sequences) = (job.Settings.BatchSize, job.RankBatch.Sequences);
        firstSequence = job.Ranks.Rank * sequences;
        segments = new SegmentSampler(utterances, job.RankBatch.Frames, seed);
        cached = Excerpt.Allocate(job.Network.Shape, segments.Frames);
    }

    /// <summary>The range of the random gain, which changes features and target alike.</summary>
    public (double Lowest, double Highest) GainDb { get; init; }

    /// <summary>Comes before the gain.</summary>
    public AugmentationSettings Augmentation { get; init; } = new();

    /// <summary>A gain that is applied to the target waveform and not to the features.</summary>
    public double TargetGainDb { get; init; }

    /// <summary>The segments in an epoch.</summary>
    public long Slots => segments.Slots;

    /// <summary>Reads the batch of a step, counted from 1. It is valid until the next call.</summary>
    public Batch Read(long step)
    {
        int convention = job.Conventions.Of(seed, step), frames = job.Objectives[convention].Shape.Frames;
        FeatureSettings features = job.Conventions.Recipes[convention].Features;
        FeatureShape shape = features.Shape;
        if (!buffers.TryGetValue(convention, out Batch? batch))
        {
            int rows = sequences * frames;
            batch = new Batch(new float[rows * shape.Dimensions], new float[rows], new float[rows * shape.Hop]);
            buffers[convention] = batch = batch with { TrueF0 = new float[rows] };
        }
        var gain = new Gain(features);
        for (int i = 0; i < sequences; i++)
        {
            long index = (step - 1) * batchSize + firstSequence + i;
            Segment segment = segments[index];
            Excerpt target = new Excerpt(batch.Spectral, batch.F0, batch.Natural).Slice(shape, i * frames, frames);
            bool isConverted = features != job.Recipe.Features;
            segment.Clip.Read(segment.Start, isConverted ? cached : target);
            if (isConverted)
                ClipAnalysis.Convert(cached, job.Recipe.Features, target, features);
            target.F0.CopyTo(batch.TrueF0.AsMemory(i * frames));
            new Augmentation(Augmentation, features).Apply(
                target,
                (int)Philox.Block(seed, (ulong)index, 0, AugmentationStream).Item1,
                hasGivenFeatures: !isConverted && segment.Utterance.Source.Features is not null);

            double decibels = double.Lerp(GainDb.Lowest, GainDb.Highest, segment.Loudness);
            gain.Apply(target.Spectral.Span, Gain.Factor(decibels));
            TensorPrimitives.Multiply(target.Natural.Span, Gain.Factor(decibels + TargetGainDb), target.Natural.Span);
        }
        (uint low, uint high, _, _) = Philox.Block(seed, (ulong)step, 0, NoiseStream);
        return batch with
        {
            Seed = ((ulong)high << 32) | low,
            FirstSequence = (uint)firstSequence,
            Objective = convention,
        };
    }

    /// <summary>The audio files in a step's batch, on all ranks.</summary>
    public IEnumerable<string> FilesOf(long step) => Enumerable.Range(0, batchSize)
        .Select(i => segments[(step - 1) * batchSize + i].Utterance.Source.Audio)
        .Distinct();
}
