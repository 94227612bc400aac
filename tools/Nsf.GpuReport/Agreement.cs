using System.Diagnostics;
using Nsf.Cuda;
using Nsf.Engine;
using Nsf.Synthesis;

namespace Nsf.GpuReport;

/// <summary>
/// The parts that compare the GPU with the CPU. Each prints Markdown, and returns whether they agree.
/// </summary>
internal sealed class Agreement(Machine machine)
{
    /// <summary>
    /// The largest mean difference of log-mels, in nepers. Waveforms may part further, as rounding moves the pulses.
    /// </summary>
    private const double MostLogMelDifference = 0.02;

    /// <summary>The largest relative differences of the first loss, and of the mean of the last tenth.</summary>
    private const double MostAtFirst = 1e-3, MostAtLast = 0.05;

    private static readonly string Recordings = Path.Combine(AppContext.BaseDirectory, "recordings");

    public bool OfKernels()
    {
        IReadOnlyList<OperationCase> cases = machine.IsShort ? CaseTable.ShortForm : CaseTable.Full;
        var clock = Stopwatch.StartNew();
        machine.Gpu.Compiler.CompileAll(LaunchTrace.Of(CaseTable.ShortForm, machine.Gpu.HasTensorCores).Modules);
        Console.WriteLine($"- The kernels were compiled, or found in the cache, in {clock.Elapsed.TotalSeconds:F0} s.");
        using IBackend cpu = new CpuDevice().Open(new CpuDevice()), gpu = machine.Gpu.Open();
        int passed = 0;
        foreach (OperationCase next in cases)
        {
            try
            {
                if (BackendComparison.Run(cpu, gpu, next).Fault is { } fault)
                    Console.WriteLine($"- `{next.Name()}`: {fault}");
                else
                    passed++;
            }
            catch (DeviceException error)
            {
                Console.WriteLine($"- `{next.Name()}` stopped the GPU, so no later case ran: {error.Message}");
                break;
            }
        }
        Console.WriteLine($"- The GPU agrees with the CPU in {passed} of {cases.Count} cases.");
        return passed == cases.Count;
    }

    public bool OfSpeech()
    {
        Audio recording = Audio.Load(Path.Combine(Recordings, "austen-0880.wav"));
        recording = machine.IsShort ? new Audio(recording.Samples[8000..9200], recording.SampleRate) : recording;
        Console.WriteLine(
            "| Model | Difference of the waveforms, dB | Mean difference of their log-mels |\n|---|--:|--:|");
        bool agree = true;
        string[] models = [ModelChoice.Universal, ModelChoice.Live, ModelChoice.Speech, ModelChoice.FullBand];
        foreach (string model in models)
        {
            using Vocoder cpu = Vocoder.LoadBundled(model), gpu = Vocoder.LoadBundled(model, machine);
            Features features = cpu.Extract(recording);
            Audio expected = cpu.Synthesize(features), actual = gpu.Synthesize(features);
            float[] LogMels(Audio speech) => cpu.Extract(speech).AsFrames().Spectral.ToArray();
            double error = expected.Samples.Zip(actual.Samples, (a, b) => Math.Pow(a - b, 2)).Sum();
            double decibels = 10 * Math.Log10(error / expected.Samples.Sum(sample => Math.Pow(sample, 2)));
            double logMels = double.IsFinite(error)
                ? LogMels(expected).Zip(LogMels(actual), (a, b) => Math.Abs(a - b)).Average()
                : double.NaN;
            Console.WriteLine($"| `{model}` | {decibels:F0} | {logMels:0.0e+0} |");
            agree &= logMels < MostLogMelDifference;
        }
        return agree;
    }

    public bool OfTraining()
    {
        int steps = machine.IsShort ? 2 : 200, last = Math.Max(steps / 10, 1);
        Console.WriteLine($"The loss at the first of {steps} steps, and its mean over the last {last}.\n");
        Console.WriteLine("| Recipe | First, CPU | First, GPU | Last, CPU | Last, GPU |\n|---|--:|--:|--:|--:|");
        bool agree = true;

        // The paper's model is cut to one stage, for the CPU's sake.
        Recipe paper = machine.Load("nsf", "filter.stages=1", "training={batch_size=1, segment_length=4000}");
        foreach (Recipe recipe in new[] { machine.Load("universal"), paper })
        {
            List<double> gpu = Losses(recipe, machine, steps), cpu = Losses(recipe, new CpuDevice(), steps);
            (double cpuEnd, double gpuEnd) = (cpu.TakeLast(last).Average(), gpu.TakeLast(last).Average());
            Console.WriteLine($"| `{recipe.Name}` | {cpu[0]:F5} | {gpu[0]:F5} | {cpuEnd:F5} | {gpuEnd:F5} |");
            agree &= Math.Abs(gpu[0] / cpu[0] - 1) < MostAtFirst && Math.Abs(gpuEnd / cpuEnd - 1) < MostAtLast;
        }
        return agree;
    }

    private static List<double> Losses(Recipe recipe, Device device, int steps)
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory("nsf-gpu-report-");
        try
        {
            var curve = new Curve();
            var options = new TrainingOptions
            {
                Data = Recordings,
                RunFolder = folder.FullName,
                Steps = steps,
                Device = device,
            };
            Trainer.Train(recipe, options, curve);
            return [.. curve.Losses.Values];
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private sealed class Curve : IProgress<TrainingProgress>
    {
        public SortedDictionary<long, double> Losses { get; } = [];

        public void Report(TrainingProgress value)
        {
            if (value.Loss is double loss)
                Losses[value.Done] = loss;
        }
    }
}
