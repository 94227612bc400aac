using Nsf.Models;

namespace Nsf.Tests;

/// <summary>The trainer on the GPU, beside the same run on the CPU.</summary>
internal sealed class CudaTrainingTests
{
    private const int Steps = 20;

    private const double LossTolerancePercent = 0.01;

    // From 0.003 on, training is chaotic: the CPU parts from itself by 0.05% if the last bits of the rate change.
    private const string CalmRate = "training.learning_rate=0.0025";

    private static readonly MemoryMode[] Modes = [MemoryMode.Normal, MemoryMode.Save];

    [Test]
    public void Twenty_steps_follow_the_losses_of_the_CPU([ValueSource(nameof(Modes))] MemoryMode memory)
    {
        using var run = new TinyRun();
        WriteCalmStart(run);
        Trainer.Train(run.Recipe(CalmRate), FromCalmStart(run, Steps, "cpu"));
        Trainer.Train(run.Recipe(CalmRate), OnGpu(FromCalmStart(run, Steps)) with { Memory = memory });

        float[] expected = run.Values("loss", "cpu");
        Assert.That(run.Log, Has.One.Contains("on cuda:0"));
        Assert.That(expected[^1], Is.LessThan(0.9 * expected[0]), "it learns");
        Assert.That(expected, Has.Length.EqualTo(Steps));
        Assert.That(run.Values("loss"), Is.EqualTo(expected).Within(LossTolerancePercent).Percent);
    }

    [Test]
    public void Twenty_steps_on_tensor_cores_follow_the_exact_losses()
    {
        using var run = new TinyRun();
        WriteCalmStart(run);
        using IDisposable ampere = TestGpu.Simulate(86);
        Trainer.Train(run.Recipe(CalmRate), OnGpu(FromCalmStart(run, Steps, "exact")));
        Trainer.Train(run.Recipe(CalmRate), OnGpu(FromCalmStart(run, Steps)) with { Precision = Precision.Fast });

        float[] exact = run.Values("loss", "exact");
        Assert.That(
            run.Values("loss"), Has.Length.EqualTo(Steps).And.EqualTo(exact).Within(1).Percent.And.Not.EqualTo(exact));
    }

    [Test]
    public void A_checkpoint_moves_to_the_GPU_and_back()
    {
        using var run = new TinyRun();
        WriteCalmStart(run);
        Trainer.Train(run.Recipe(CalmRate), FromCalmStart(run, Steps, "cpu"));

        Trainer.Train(run.Recipe(CalmRate), FromCalmStart(run, 6));
        Trainer.Train(run.Recipe(CalmRate), OnGpu(FromCalmStart(run, 13)));
        Trainer.Train(run.Recipe(CalmRate), FromCalmStart(run, Steps));

        Assert.That(run.Log, Has.One.Contains("from step 6").And.One.Contains("from step 13"));
        Assert.That(run.Values("loss"), Is.EqualTo(run.Values("loss", "cpu")).Within(LossTolerancePercent).Percent);
    }

    [Test]
    public void A_step_allocates_nothing_and_waits_only_for_its_loss([ValueSource(nameof(Modes))] MemoryMode memory)
    {
        using var run = new TinyRun();
        var counts = new CountsByStep();
        Recipe recipe = run.Recipe("training.validate_every=100", "training.checkpoint_every=100");
        var device = new CudaDevice(TestGpu.FindSimulated());

        Trainer.Train(recipe, run.Options(8) with { Device = device, Memory = memory }, counts);

        Assert.That(counts[7].Allocations - counts[3].Allocations, Is.Zero);
        Assert.That(counts[7].Synchronisations - counts[3].Synchronisations, Is.EqualTo(4));
    }

    [Test]
    public void Too_little_memory_brings_memory_save_mode_unless_normal_mode_was_asked_for([Values(0, 1)] int spills)
    {
        using var run = new TinyRun();
        Recipe recipe = run.Recipe("filter.stages=6", "filter.layers=8");
        TrainingOptions options = run.Options(1) with { Device = new CudaDevice(TestGpu.FindSimulated()) };
        options.Device.Open(new CpuDevice(1)).Dispose();

        // A driver that spills, as under Windows, grants what does not fit.
        using IDisposable small = Simulator.Set("MEMORY", 6_000_000), driver = Simulator.Set("SPILLS", spills);

        Assert.That(
            () => Trainer.Train(recipe, options with { Memory = MemoryMode.Normal }),
            Throws.InstanceOf<DeviceException>().With.Message.Match(@"\d+ MB are needed and \d+ MB are free"));
        Assert.That(Trainer.Train(recipe, options).Steps, Is.EqualTo(1));
        Assert.That(run.Log, Has.Some.Contains("in memory-save mode"));
        Assert.That(run.Log, Has.Some.Match(@"need \d+ MB, and \d+ MB were free"));
    }

    [Test]
    public void Auto_takes_the_GPU()
    {
        using var run = new TinyRun();

        CommandLine command = Simulator.RunNsf([], [.. run.Arguments(1)[..^1], "auto"]);

        Assert.That(command.Messages, Does.Contain("weights on cuda:0 (Simulated GPU"));
        Assert.That(command.ExitCode, Is.Zero);
    }

    private static TrainingOptions OnGpu(TrainingOptions options) =>
        options with { Device = new CudaDevice(TestGpu.Find()) };

    /// <summary>The graph's own initial weights. A new run starts from larger ones, which magnify rounding.</summary>
    private static void WriteCalmStart(TinyRun run)
    {
        Model model = ModelFile.Read(Trainer.Train(run.Recipe(), run.Options(1, "start")).ModelPath);
        Engine.Graph graph = new Network(model.Recipe.Network, model.Recipe.Features.Shape).Graph;
        ModelFile.Write(
            run["calm.safetensors"], model with { Weights = ModelWeights.Name(graph.InitialParameters(0), graph) });
    }

    private static TrainingOptions FromCalmStart(TinyRun run, long steps, string folder = "run") =>
        run.Options(steps, folder) with { InitialModel = run["calm.safetensors"] };

    private sealed class CountsByStep
        : Dictionary<long, (long Allocations, long Synchronisations)>, IProgress<TrainingProgress>
    {
        public void Report(TrainingProgress value)
        {
            if (value.Stage == TrainingStage.Training)
                this[value.Done] = (Simulator.Count("allocations"), Simulator.Count("synchronisations"));
        }
    }
}
