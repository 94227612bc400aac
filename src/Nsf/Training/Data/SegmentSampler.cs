using Nsf.Engine;

namespace Nsf.Training;

/// <summary>A recording that is ready to train on.</summary>
/// <param name="Source">Its files.</param>
/// <param name="Original">The recording as it is.</param>
/// <param name="AtSpeeds">A clip for each of the speeds that training may play it at.</param>
internal sealed record Utterance(SourceFiles Source, Clip Original, IReadOnlyList<Clip> AtSpeeds);

/// <summary>Where one sequence of a batch comes from.</summary>
/// <param name="Utterance">The recording.</param>
/// <param name="Clip">The recording at the speed drawn.</param>
/// <param name="Start">The first frame.</param>
/// <param name="Loudness">From 0 to 1: where its gain lies in the recipe's range.</param>
internal readonly record struct Segment(Utterance Utterance, Clip Clip, int Start, float Loudness);

/// <summary>
/// An endless sequence of random segments, any of which can be computed without those before it. Each utterance is
/// divided into slots about a segment long. An epoch visits every slot once, and takes a random start within each.
/// </summary>
internal sealed class SegmentSampler
{
    /// <summary>
    /// The Philox stream of a segment's draws. It differs from those of <see cref="Shuffle"/>, which has the same seed.
    /// </summary>
    private const uint Stream = 0x5E6;

    private readonly IReadOnlyList<Utterance> utterances;
    private readonly long[] firstSlots;
    private readonly ulong seed;

    public SegmentSampler(IReadOnlyList<Utterance> utterances, int frames, ulong seed)
    {
        (this.utterances, this.seed, Frames) = (utterances, seed, frames);
        firstSlots = new long[utterances.Count + 1];
        for (int i = 0; i < utterances.Count; i++)
            firstSlots[i + 1] = firstSlots[i] + Math.Max(1, (utterances[i].Original.Frames + frames / 2) / frames);
    }

    /// <summary>A segment's length in frames.</summary>
    public int Frames { get; }

    /// <summary>The segments in an epoch.</summary>
    public long Slots => firstSlots[^1];

    public Segment this[long index]
    {
        get
        {
            long slot = Shuffle.Item(index % Slots, Slots, seed, epoch: (uint)(index / Slots));
            int found = Array.BinarySearch(firstSlots, slot), owner = found >= 0 ? found : ~found - 1;
            (uint speed, uint offset, uint loudness, _) = Philox.Block(seed, (ulong)index, 0, Stream);

            Utterance utterance = utterances[owner];
            Clip clip = utterance.AtSpeeds[(int)(speed % utterance.AtSpeeds.Count)];
            double share = (slot - firstSlots[owner] + (double)Philox.ToUnit(offset))
                / (firstSlots[owner + 1] - firstSlots[owner]);
            int starts = Math.Max(1, clip.Frames - Frames + 1);
            return new Segment(utterance, clip, (int)(share * starts), Philox.ToUnit(loudness));
        }
    }
}
