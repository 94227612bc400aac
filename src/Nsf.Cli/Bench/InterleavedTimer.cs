using System.Diagnostics;

namespace Nsf.Cli;

/// <summary>
/// Compares the speeds of several contenders by running them in turn, so that a change in the machine's load affects
/// them all alike.
/// </summary>
/// <param name="Rounds">The number of timed rounds. A warm-up round comes first, to compile and to allocate.</param>
/// <param name="Cancellation">Is checked before each run.</param>
internal sealed record InterleavedTimer(int Rounds, CancellationToken Cancellation)
{
    /// <summary>The pause before each run, which lets the idle threads of the last contender stop spinning.</summary>
    private static readonly TimeSpan Rest = TimeSpan.FromMilliseconds(10);

    /// <summary>Times one run of the work, and returns its speed in samples a second.</summary>
    public static double Rate(long samples, Action work)
    {
        long start = Stopwatch.GetTimestamp();
        work();
        return samples / Stopwatch.GetElapsedTime(start).TotalSeconds;
    }

    /// <summary>The median of what each contender returns.</summary>
    public double[] Medians(params Func<double>[] contenders)
    {
        List<double>[] results = Array.ConvertAll(contenders, _ => new List<double>());
        for (int round = 0; round <= Rounds; round++)
        {
            foreach ((Func<double> contender, List<double> result) in contenders.Zip(results))
            {
                Cancellation.ThrowIfCancellationRequested();
                Thread.Sleep(Rest);
                result.Add(contender());
            }
        }
        return Array.ConvertAll(results, result => Median([.. result.Skip(1).Order()]));
    }

    private static double Median(double[] sorted) => (sorted[(sorted.Length - 1) / 2] + sorted[sorted.Length / 2]) / 2;
}
