using System.Runtime.CompilerServices;

namespace Nsf.Signal;

/// <summary>The Viterbi search for the candidates with the most strength and the fewest jumps.</summary>
internal static class PitchPath
{
    private const int Width = PitchCandidates.MostPerFrame;

    // Transition costs for frames 10 ms apart. They are scaled for other hops, since more frames add up more strength.
    private const double OctaveJumpCost = 0.8, VoicingChangeCost = 0.5, CostHopSeconds = 0.01;

    // The local pitch is a moving average, over about this long, of log F0 in the frames that are at least this strong.
    private const double LocalPitchSeconds = 0.5, LocalPitchStrength = 0.85;

    // A candidate more than FreeOctaves from the local pitch is penalised for each further octave, by this share of 1
    // minus its strength. So a clear voice may leap, while a doubtful frame stays near its neighbours.
    private const double FreeOctaves = 0.5, LocalPitchCost = 0.8;

    /// <summary>F0 in Hz for each frame, 0 where unvoiced. Each frame's first candidate is the unvoiced one.</summary>
    public static float[] Best(PitchCandidate[][] frames, double hopSeconds)
    {
        double[] localPitch = LocalPitch(Search(frames, null, hopSeconds), hopSeconds);
        return [.. Search(frames, localPitch, hopSeconds).Select(candidate => candidate.Hz)];
    }

    /// <summary>
    /// The local pitch at each frame, in octaves above 1 Hz. It is NaN if no frame is strongly voiced.
    /// </summary>
    private static double[] LocalPitch(PitchCandidate[] path, double hopSeconds)
    {
        double keep = Math.Exp(-hopSeconds / LocalPitchSeconds);
        double[] sums = new double[path.Length], weights = new double[path.Length];
        foreach (int step in (int[])[1, -1])
        {
            double sum = 0, weight = 0;
            for (int i = step > 0 ? 0 : path.Length - 1; (uint)i < path.Length; i += step)
            {
                bool clear = path[i].Hz > 0 && path[i].Strength >= LocalPitchStrength;
                sums[i] += sum = keep * sum + (clear ? path[i].Octave : 0);
                weights[i] += weight = keep * weight + (clear ? 1 : 0);
            }
        }
        return [.. sums.Zip(weights, (sum, weight) => sum / weight)];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static PitchCandidate[] Search(PitchCandidate[][] frames, double[]? localPitch, double hopSeconds)
    {
        double jumpCost = OctaveJumpCost * CostHopSeconds / hopSeconds;
        double changeCost = VoicingChangeCost * CostHopSeconds / hopSeconds;
        byte[] cameFrom = new byte[frames.Length * Width]; // [frames, Width]
        double[] scores = new double[Width], next = new double[Width];
        for (int frame = 0; frame < frames.Length; frame++)
        {
            PitchCandidate[] before = frames[Math.Max(0, frame - 1)], now = frames[frame];
            for (int to = 0; to < now.Length; to++)
            {
                double best = double.NegativeInfinity;
                for (int from = 0; from < before.Length; from++)
                {
                    double jump = Math.Abs(now[to].Octave - before[from].Octave);
                    double score = scores[from] - ((from == 0) != (to == 0) ? changeCost : jumpCost * jump);
                    if (score > best)
                        (best, cameFrom[frame * Width + to]) = (score, (byte)from);
                }
                double penalty = to > 0 && localPitch is not null ? DeviationCost(now[to], localPitch[frame]) : 0;
                next[to] = best + now[to].Strength - penalty;
            }
            (scores, next) = (next, scores);
        }

        int choice = 0;
        for (int i = 1; i < frames[^1].Length; i++)
            choice = scores[i] > scores[choice] ? i : choice;
        var path = new PitchCandidate[frames.Length];
        for (int frame = frames.Length - 1; frame >= 0; frame--)
        {
            path[frame] = frames[frame][choice];
            choice = cameFrom[frame * Width + choice];
        }
        return path;
    }

    private static double DeviationCost(PitchCandidate candidate, double localPitch)
    {
        double octaves = Math.Abs(candidate.Octave - localPitch) - FreeOctaves;
        return octaves > 0 ? LocalPitchCost * Math.Min(1, octaves) * Math.Max(0, 1 - candidate.Strength) : 0;
    }
}
