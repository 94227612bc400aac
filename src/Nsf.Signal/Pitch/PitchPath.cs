using System.Runtime.CompilerServices;

namespace Nsf.Signal;

/// <summary>The Viterbi search for the candidates with the most strength and the fewest jumps.</summary>
internal static class PitchPath
{
    private const int Width = PitchCandidates.MostPerFrame;

    // These costs hold for frames 10 ms apart. Closer frames gather strength faster.
    private const double OctaveJumpCost = 0.8, VoicingChangeCost = 0.5, CostHopSeconds = 0.01;

    // The register is a mean over about this long of the F0 of frames that are at least this strong.
    private const double RegisterSeconds = 0.5, RegisterStrength = 0.85;

    // For each octave beyond the free ones that a candidate lies from the register, it loses this share of what its
    // strength falls short of 1. So a clear voice may leap, while a doubtful frame stays near its neighbours.
    private const double FreeOctaves = 0.5, RegisterCost = 0.8;

    /// <summary>F0 in Hz for each frame, 0 where unvoiced. Each frame's first candidate is the unvoiced one.</summary>
    public static float[] Best(PitchCandidate[][] frames, double hopSeconds)
    {
        double[] register = Register(Search(frames, null, hopSeconds), hopSeconds);
        return [.. Search(frames, register, hopSeconds).Select(candidate => candidate.Hz)];
    }

    /// <summary>Where the voice lies around each frame, in octaves above 1 Hz; NaN if it is nowhere clear.</summary>
    private static double[] Register(PitchCandidate[] path, double hopSeconds)
    {
        double keep = Math.Exp(-hopSeconds / RegisterSeconds);
        double[] sums = new double[path.Length], weights = new double[path.Length];
        foreach (int step in (int[])[1, -1])
        {
            double sum = 0, weight = 0;
            for (int i = step > 0 ? 0 : path.Length - 1; (uint)i < path.Length; i += step)
            {
                bool clear = path[i].Hz > 0 && path[i].Strength >= RegisterStrength;
                sums[i] += sum = keep * sum + (clear ? path[i].Octave : 0);
                weights[i] += weight = keep * weight + (clear ? 1 : 0);
            }
        }
        return [.. sums.Zip(weights, (sum, weight) => sum / weight)];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static PitchCandidate[] Search(PitchCandidate[][] frames, double[]? register, double hopSeconds)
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
                double stray = to > 0 && register is not null ? StrayCost(now[to], register[frame]) : 0;
                next[to] = best + now[to].Strength - stray;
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

    private static double StrayCost(PitchCandidate candidate, double register)
    {
        double octaves = Math.Abs(candidate.Octave - register) - FreeOctaves;
        return octaves > 0 ? RegisterCost * Math.Min(1, octaves) * Math.Max(0, 1 - candidate.Strength) : 0;
    }
}
