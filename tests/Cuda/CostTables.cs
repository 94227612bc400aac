using System.Globalization;
using System.Text;
using Nsf.Cuda;
using Nsf.Models;

namespace Nsf.Tests;

/// <summary>The tables of docs/cuda.md, from traces of two recipes and the assembler's reports.</summary>
internal sealed class CostTables
{
    // NVIDIA's figures for the Tesla P100 for PCIe with 16 GB.
    private const double PeakFlops = 9.3e12, PeakBytes = 732e9;

    // The share of the products' instructions that are useful multiply-adds. The rest load, address and activate.
    private const double UsefulShare = 2.0 / 3;

    // Ten seconds at the recipe's frame rate.
    private const int GeneratedFrames = 2000;

    // A kernel is hot if it has this share of the bytes or of the launches of any workload.
    private const double HotShare = 0.02;

    // From the table of compute capabilities in NVIDIA's programming guide.
    private static readonly Multiprocessor[] Multiprocessors =
        [new(60, 64, 64 << 10, 0), new(80, 64, 164 << 10, 1 << 10), new(86, 48, 100 << 10, 1 << 10)];

    private readonly Workload[] workloads = WorkloadsOf(Precision.Exact), fastWorkloads = WorkloadsOf(Precision.Fast);

    public IEnumerable<Kernel> HotKernels =>
        workloads.Concat(fastWorkloads).SelectMany(work => work.HotKernels).Distinct();

    public override string ToString()
    {
        var text = new StringBuilder("| Kernel | Threads | Shared bytes |");
        text.AppendJoin("", Multiprocessors.Select(unit => $" sm_{unit.Architecture} |")).AppendLine();
        text.AppendLine("|---|---|---|---|---|---|").AppendJoin('\n', HotKernels.Select(RowOf)).Append("\n\n");
        text.AppendLine("| Work | Samples | Launches | Global MB | GFLOP | Bound | Estimated ceiling, samples/s |");
        return text.AppendLine("|---|---|---|---|---|---|---|").AppendJoin('\n', workloads.Select(RowOf)).ToString();
    }

    /// <summary>The bundled model's generation from <c>vocos</c> log-mels with no F0.</summary>
    public static LaunchTrace OfUniversal(double seconds) =>
        LaunchTrace.Of(gpu => Universal.Generate(gpu, (int)Math.Round(seconds * 24000 / 256), MemoryMode.Save));

    private static RecipeRun Universal =>
        new(Recipe.Load("universal").WithMel("vocos")) { F0Source = F0Source.Estimated };

    private static string RowOf(Kernel kernel)
    {
        IEnumerable<string> cells = Multiprocessors.Select(unit =>
        {
            if (!kernel.Module.RunsOn(unit.Architecture))
                return "";
            KernelUsage usage = RealLibraries.UsageOf(kernel, unit.Architecture);
            return $"{usage.Registers}, {Math.Round(100 * unit.Occupancy(kernel, usage))}%";
        });
        int shared = RealLibraries.UsageOf(kernel, Multiprocessors[^1].Architecture).SharedBytes;
        return $"| `{kernel}` | {kernel.Threads} | {shared} | {string.Join(" | ", cells)} |";
    }

    private static string RowOf(Workload work)
    {
        double arithmetic = work.Flops / (UsefulShare * PeakFlops), memory = work.Bytes / PeakBytes;
        string bound = arithmetic > memory ? "arithmetic" : "memory";
        double ceiling = work.Samples / Math.Max(arithmetic, memory);
        return string.Create(
            CultureInfo.InvariantCulture,
            $"| {work.Name} | {work.Samples:N0} | {work.Trace.Launches.Count:N0} | {work.Bytes / 1e6:N0} "
            + $"| {work.Flops / 1e9:N0} | {bound} | {ceiling / 1e6:F1} million |");
    }

    private static string NameOf(MemoryMode memory) => memory == MemoryMode.Save ? "memory-save" : "normal";

    private static Workload[] WorkloadsOf(Precision precision)
    {
        var run = new RecipeRun(Recipe.Load("nsf")) { Precision = precision };
        return
        [
            Generation(run, MemoryMode.Normal), Generation(run, MemoryMode.Save),
            // The backward pass has two products for each forward one, and memory-save mode repeats the forward pass.
            Training(run, MemoryMode.Normal, passes: 3), Training(run, MemoryMode.Save, passes: 4),
            Measured(Universal, "`universal`, generation", frames: 469, passes: 1, OfUniversal(seconds: 5)),
        ];
    }

    private static Workload Generation(RecipeRun run, MemoryMode memory) => Measured(
        run,
        $"`nsf`, generation, {NameOf(memory)}",
        GeneratedFrames,
        passes: 1,
        LaunchTrace.Of(gpu => run.Generate(gpu, GeneratedFrames, memory)));

    private static Workload Training(RecipeRun run, MemoryMode memory, int passes) => Measured(
        run,
        $"`nsf`, training step, {NameOf(memory)}",
        run.OwnBatch.Sequences * run.OwnBatch.Frames,
        passes,
        LaunchTrace.Of(gpu => run.Step(gpu, run.OwnBatch, memory)));

    private static Workload Measured(RecipeRun run, string name, int frames, int passes, LaunchTrace trace)
    {
        int samples = frames * run.Network.Shape.Hop;
        return new Workload(name, samples, 2 * run.Network.MultiplyAddsPerSample * samples * passes, trace);
    }

    private sealed record Workload(string Name, int Samples, double Flops, LaunchTrace Trace)
    {
        public long Bytes => Trace.Launches.Sum(launch => launch.TensorBytes);

        public IEnumerable<Kernel> HotKernels =>
            from launch in Trace.Launches
            where launch.Kernel is not null
            group launch.TensorBytes by launch.Kernel into uses
            where uses.Sum() >= HotShare * Bytes || uses.Count() >= HotShare * Trace.Launches.Count
            orderby uses.Sum() descending
            select uses.Key;
    }

    private sealed record Multiprocessor(int Architecture, int Warps, int SharedBytes, int ReservedBytesPerBlock)
    {
        // A warp's registers come in units of 256 from one of four equal files.
        private const int RegisterFiles = 4, RegistersPerFile = 16384, RegisterUnit = 256;

        /// <summary>The share of the warps that it could hold which this kernel lets it.</summary>
        public double Occupancy(Kernel kernel, KernelUsage usage)
        {
            int warps = kernel.Threads / Kernel.Warp;
            long warpRegisters = Grid.Cover(usage.Registers * Kernel.Warp, RegisterUnit) * RegisterUnit;
            long byRegisters = RegistersPerFile / warpRegisters * RegisterFiles / warps;
            int byShared = SharedBytes / Math.Max(usage.SharedBytes + ReservedBytesPerBlock, 1);
            return (double)Math.Min(Math.Min(byRegisters, byShared), Warps / warps) * warps / Warps;
        }
    }
}
