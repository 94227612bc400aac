using Nsf.Cli;
using Nsf.Cpu;

namespace Nsf.Benchmark;

/// <summary>What the sections print, and the figures that they share.</summary>
internal static class Rows
{
    public static Func<double> Peak(int threads) => () => FmaPeak.Measure(threads);

    /// <summary>Infinite if a sample is NaN.</summary>
    public static float Largest(float[] expected, float[] actual) =>
        expected.Zip(actual, (a, b) => float.IsNaN(a - b) ? float.PositiveInfinity : Math.Abs(a - b)).Max();

    public static void Heading(string title) => Console.WriteLine($"\n{title}");

    public static void Row(string label, object text) => Console.WriteLine($"  {label,-32}{text}");

    public static void PeakRow(double peak) => Row("FMA peak", $"{peak / 1e9:F0} GFLOP/s");

    public static Speed Generating(Workload workload, double rate, double peak) =>
        Speed.Of(rate, workload.Recipe, workload.GenerationFlopsPerSample, peak);
}
