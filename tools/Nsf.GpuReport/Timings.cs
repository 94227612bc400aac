using Nsf.Cli;
using Nsf.Cuda;
using Nsf.Engine;
using Nsf.Models;

namespace Nsf.GpuReport;

/// <summary>The parts that time the GPU, on the work of <c>nsf bench</c>. Each prints Markdown.</summary>
internal sealed class Timings(Machine machine)
{
    private const int KernelsListed = 8;

    private readonly InterleavedTimer timer = new(machine.IsShort ? 1 : 5, CancellationToken.None);
    private readonly double seconds = machine.IsShort ? 0.03 : 5;

    public bool OfRecipes()
    {
        Console.WriteLine($"Samples a second, in generating {seconds} s and in a training step.\n");
        Console.WriteLine("| Recipe | Generation, exact | fast | Training, exact | fast |\n|---|--:|--:|--:|--:|");
        foreach (Workload workload in Workloads(withHifiGan: !machine.IsShort))
        {
            using IBackend gpu = machine.Gpu.Open();
            List<double> rates = [];
            using (var trial = new GenerationTrial(workload, gpu, Utterance(workload)))
            {
                rates.AddRange(
                    timer.Medians(() => trial.Run(MemoryMode.Auto), () => trial.Run(MemoryMode.Auto, Precision.Fast)));
            }
            foreach (Precision precision in new[] { Precision.Exact, Precision.Fast })
            {
                using var trial = new TrainingTrial(workload, gpu, MemoryMode.Auto, precision);
                rates.AddRange(timer.Medians(trial.Run));
            }
            Console.WriteLine(
                $"| `{workload.Recipe.Name}` | {string.Join(" | ", rates.Select(rate => $"{rate:N0}"))} |");
        }
        return true;
    }

    public bool OfKernels()
    {
        Console.WriteLine("Each launch is timed alone, between two CUDA events, in the second of two runs.\n");
        Console.WriteLine("| Work | Kernel | Launches | Milliseconds | Share |\n|---|---|--:|--:|--:|");
        foreach (Workload workload in Workloads(withHifiGan: false))
        {
            var queue = new TimedQueue(machine.Gpu);
            using var gpu = new CudaBackend(queue, machine.Name);
            void List(string work, Func<double> run)
            {
                run();
                queue.Totals.Clear();
                run();
                double total = queue.Totals.Values.Sum(sum => sum.Milliseconds);
                foreach ((string kernel, (int launches, double time)) in
                    queue.Totals.OrderByDescending(pair => pair.Value.Milliseconds).Take(KernelsListed))
                {
                    Console.Write($"| `{workload.Recipe.Name}`, {work} | `{kernel}` ");
                    Console.WriteLine($"| {launches} | {time:F3} | {100 * time / total:F0}% |");
                }
            }

            using (var trial = new GenerationTrial(workload, gpu, Utterance(workload)))
                List("generation", () => trial.Run(MemoryMode.Auto));
            using (var trial = new TrainingTrial(workload, gpu, MemoryMode.Auto))
                List("training", trial.Run);
        }
        return true;
    }

    private FeatureFrames Utterance(Workload workload) => workload.Utterance(seconds) with
    {
        Source = workload.Recipe.Network.EstimatesF0 ? F0Source.Estimated : F0Source.Given,
    };

    private IEnumerable<Workload> Workloads(bool withHifiGan)
    {
        yield return new Workload(machine.Load("universal").WithMel("vocos"));
        yield return new Workload(machine.Load("nsf"));
        if (withHifiGan)
            yield return new Workload(machine.Load("nsf-hifigan"));
    }
}
