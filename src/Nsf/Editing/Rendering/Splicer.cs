using Nsf.Signal;

namespace Nsf.Editing;

/// <summary>Puts the edited recording together from its pieces, a block at a time.</summary>
internal sealed class Splicer(WavReader take, EditPlan plan, NewVoice voice, EditOptions options, bool mayClip)
{
    private const int BlockFrames = 1 << 13;

    /// <summary>A join looks this far beyond its ends.</summary>
    private const double MarginSeconds = 0.015;

    /// <summary>New pieces closer than this are made in one go, which costs less than starting again.</summary>
    private const double NearSeconds = 0.2;

    private readonly int margin = (int)(MarginSeconds * take.SampleRate), channels = take.Channels;

    // The span of new voice that was made last.
    private double[] made = [];
    private long madeStart;
    private double leastGain = 1;

    /// <summary>Each is [frames, channels].</summary>
    public IEnumerable<double[]> Blocks(CancellationToken cancellation)
    {
        IReadOnlyList<Piece> pieces = plan.Pieces;
        for (int i = 0, done = 0; i < pieces.Count; i++)
        {
            int alone = i + 1 < pieces.Count ? pieces[i + 1].Start : plan.Time.Length;
            for (int count; (count = Math.Min(BlockFrames, alone - done)) > 0; done += count)
            {
                cancellation.ThrowIfCancellationRequested();
                yield return Read(i, done, count);
                double share = (double)(done + count) / plan.Time.Length;
                options.Progress?.Report(double.Lerp(EditPlan.ShareOfWork, 1, share));
            }
            if (i + 1 < pieces.Count)
            {
                yield return Join(i, done, pieces[i].End - done);
                done = pieces[i].End;
            }
        }
        if (leastGain < 1)
        {
            options.OnNote?.Invoke(FormattableString.Invariant(
                $"the new voice is lowered by up to {-20 * Math.Log10(leastGain):0.0#} dB at its peaks, not to clip."));
        }
    }

    private double[] Join(int piece, int start, int frames)
    {
        int wide = frames + 2 * margin;
        double[] first = Read(piece, start - margin, wide), second = Read(piece + 1, start - margin, wide);
        double time = plan.Time.ToOriginal(start + frames / 2.0) / take.SampleRate;
        double hz = plan.Change.IsVoiced(time)
            ? plan.Change.OwnHz(time) * plan.Change.PitchRatio(time)
            : PhaseJoin.NoiseBandHz;

        double[] joined = new double[frames * channels];
        for (int c = 0; c < channels; c++)
        {
            double[] Channel(double[] all) => Windows.Tabulate(wide, n => all[n * channels + c]);
            double[] one = PhaseJoin.Of(Channel(first), Channel(second), margin, hz / take.SampleRate);
            for (int n = 0; n < frames; n++)
                joined[n * channels + c] = one[n];
        }
        return joined;
    }

    /// <summary>Some samples of a piece, which may reach into its margins.</summary>
    private double[] Read(int index, long start, int frames)
    {
        Piece piece = plan.Pieces[index];
        if (!piece.IsNew)
        {
            // The middle of the piece shows by how much all of it has moved.
            int middle = piece.Start + (piece.End - piece.Start) / 2;
            return take.ReadChannels(start + (long)Math.Round(plan.Time.ToOriginal(middle)) - middle, frames);
        }
        if (piece.End + margin > madeStart + made.Length / channels)
            MakeFrom(index);
        int from = (int)(start - madeStart) * channels;
        return made[from..(from + frames * channels)];
    }

    private void MakeFrom(int index)
    {
        (int start, int end, _) = plan.Pieces[index];
        foreach (Piece next in plan.Pieces.Skip(index + 1).Where(piece => piece.IsNew))
        {
            if (next.Start - end > NearSeconds * take.SampleRate
                || next.End - start > Piece.LongestSeconds * take.SampleRate)
            {
                break;
            }
            end = next.End;
        }
        madeStart = start - margin;
        made = voice.Make(madeStart, end - start + 2 * margin);
        if (mayClip)
            leastGain = Math.Min(leastGain, Limiter.Apply(made, channels, take.SampleRate));
    }
}
