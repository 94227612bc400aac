using Nsf.Cuda;
using Nsf.Engine;
using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Tests;

/// <summary>Whole networks on the GPU. The recipes are whichever are bundled.</summary>
internal sealed class CudaRecipeTests
{
    private static readonly MemoryMode[] Modes = [MemoryMode.Normal, MemoryMode.Save];

    private static IEnumerable<string> Recipes => Recipe.BundledNames;

    // A WaveNet feeds its rounding back, so two devices' waveforms may part. WavenetTests compares distributions. A
    // recipe with discriminators has the network of the one that it extends.
    private static IEnumerable<string> SourceFilterRecipes => Recipes.Where(name =>
        Recipe.Load(name).Settings is { Network.Paper.Wavenet.Output: WavenetOutput.None, Adversarial: null });

    [TestCaseSource(nameof(Recipes))]
    public void A_recipe_launches_only_kernels_that_are_checked_and_compiled_for_every_architecture(string name)
    {
        var run = new RecipeRun(Recipe.Load(name));
        LaunchTrace trace = LaunchTrace.Of(backend => Array.ForEach(Modes, memory =>
        {
            run.Generate(backend, frames: 21, memory);
            run.Step(backend, run.OwnBatch, memory);
        }));

        Assert.That(trace.Kernels, Is.Not.Empty.And.SubsetOf(TestGpu.ShortCheck.Kernels));
    }

    [TestCaseSource(nameof(SourceFilterRecipes))]
    public void A_recipe_gives_the_waveform_and_the_gradients_of_the_CPU(string name)
    {
        var run = new RecipeRun(Shallow(name));
        var shape = new BatchShape(2, Math.Max(640 / run.Network.Shape.Hop, 5));
        using IBackend cpu = new CpuDevice(1).Open(null), gpu = TestGpu.Find().Open();
        float[] waveform = run.Generate(cpu, 9, MemoryMode.Normal), gradients = run.Step(cpu, shape, MemoryMode.Normal);

        // A quiet waveform, such as untrained cyclic noise, is held to 1% of its peak.
        double bound = Math.Min(1e-4, waveform.Max(Math.Abs) / 100);
        Assert.That(bound, Is.Positive);
        foreach (MemoryMode memory in Modes)
        {
            Assert.That(Difference.Largest(waveform, run.Generate(gpu, 9, memory)), Is.LessThan(bound), $"{memory}");
            Assert.That(Difference.RelativeL2(gradients, run.Step(gpu, shape, memory)), Is.LessThan(1e-3), $"{memory}");
        }
    }

    [Test]
    public void The_whole_nsf_recipe_gives_the_waveform_of_the_CPU()
    {
        var run = new RecipeRun(Recipe.Load("nsf"));
        using IBackend cpu = new CpuDevice(1).Open(null), gpu = TestGpu.Find().Open();

        float[] expected = run.Generate(cpu, 16, MemoryMode.Normal), actual = run.Generate(gpu, 16, MemoryMode.Normal);

        Assert.That(Difference.Largest(expected, actual), Is.LessThan(1e-4));
    }

    [Test]
    public void Chunks_give_the_samples_of_one_pass()
    {
        var run = new RecipeRun(Recipe.Load("nsf", ["filter.stages=1", "filter.layers=2", "filter.channels=8",
            "filter.gate_channels=4", "filter.skip_channels=8"]));
        using IBackend gpu = TestGpu.FindSimulated().Open();
        using IDisposable small = Simulator.Set("MEMORY", 100_000_000);
        int frames = gpu.ChunkSamples / run.Network.Shape.Hop + 30;

        float[] whole = run.Generate(gpu, frames, MemoryMode.Normal);
        float[] chunked = run.Generate(gpu, frames, MemoryMode.Save);

        Assert.That(Difference.Largest(whole, chunked), Is.Zero);
    }

    [Test]
    public void On_tensor_cores_fast_generation_is_within_50_dB_of_exact([Values("nsf", "V2", "speech")] string name)
    {
        using IDisposable ampere = TestGpu.Simulate(86);
        using IBackend gpu = TestGpu.Find().Open();
        Recorded model = name switch
        {
            "nsf" => Recorded.Currennt("NSF"),
            "V2" => HifiGanParityTests.Load("trained-v2"),
            _ => Recorded.Currennt("NSF") with { Model = Synthesis.ModelChoice.Read(name) },
        };
        var network = new Network(model.Model.Recipe.Network, model.Model.Recipe.Features.Shape);
        using var inference = new Inference(
            network, model.Model.Statistics, gpu, (model with { Network = network }).Parameters);
        float[] Generate(Precision precision) =>
            inference.Generate(model.Frames.Slice(40, 12), new() { Precision = precision });

        double decibels = 20 * Math.Log10(Difference.RelativeL2(Generate(Precision.Exact), Generate(Precision.Fast)));

        TestContext.Out.WriteLine($"{decibels:F1} dB");
        Assert.That(decibels, Is.InRange(-120, -50));
    }

    [Test]
    public void The_papers_model_takes_few_launches_and_bytes()
    {
        var run = new RecipeRun(Recipe.Load("nsf"));
        LaunchTrace step = LaunchTrace.Of(gpu => run.Step(gpu, run.OwnBatch, MemoryMode.Normal));
        LaunchTrace tenSeconds = LaunchTrace.Of(gpu => run.Generate(gpu, frames: 2000, MemoryMode.Save));

        Assert.That(step.Launches, Has.Count.InRange(1, 500));
        Assert.That(step.Launches.Sum(launch => launch.TensorBytes), Is.LessThan(10e9));
        Assert.That(tenSeconds.Launches, Has.Count.InRange(1, 400));
        Assert.That(tenSeconds.Launches.Sum(launch => launch.TensorBytes), Is.LessThan(8e9));
    }

    [Test]
    public void The_bundled_model_takes_few_launches_and_bytes()
    {
        LaunchTrace fiveSeconds = CostTables.OfUniversal(seconds: 5);

        Assert.That(fiveSeconds.Launches, Has.Count.InRange(1, 148));
        Assert.That(fiveSeconds.Launches.Sum(launch => launch.TensorBytes), Is.LessThan(618e6));
        Assert.That(fiveSeconds.TakesDfts, Is.False);
    }

    [TestCase("wavenet-mulaw", "autoregress", 2000, 100, 1000)]
    [TestCase("nsf filter.stages=1 filter.layers=1", "lstm", 40_000, 1000, 2048)]
    public void A_kernel_that_takes_its_steps_in_turn_takes_a_bounded_number(
        string recipe, string kernel, int frames, int fewestSteps, int mostSteps)
    {
        var run = new RecipeRun(Recipe.Load(recipe.Split(' ')[0], recipe.Split(' ')[1..]));

        LaunchTrace trace = LaunchTrace.Of(gpu => run.Generate(gpu, frames, MemoryMode.Normal));

        // An LSTM has launches for each of its two directions.
        int steps = kernel == "lstm" ? frames : frames * run.Network.Shape.Hop;
        Assert.That(
            steps / trace.Launches.Count(one => one.Kernel?.Name == kernel), Is.InRange(fewestSteps, mostSteps));
    }

    [Test]
    public void Such_a_kernel_gives_the_same_samples_in_many_launches([Values("wavenet-gaussian", "nsf")] string recipe)
    {
        var run = new RecipeRun(Recipe.Load(recipe, "filter.stages=1", "filter.layers=2", "features.hop=4"));
        using IBackend whole = TestGpu.Find().Open();
        using var parts = new CudaBackend(new Launcher(new GpuQueue(TestGpu.Find())) { MostSerialWork = 9000 }, "GPU");

        float[] expected = run.Generate(whole, frames: 5, MemoryMode.Normal);

        Assert.That(expected, Has.Some.Not.Zero);
        Assert.That(Difference.Largest(expected, run.Generate(parts, frames: 5, MemoryMode.Normal)), Is.Zero);
    }

    [Test]
    public void The_hot_kernels_spill_nothing_and_their_costs_are_tabulated()
    {
        var tables = new CostTables();
        Assert.That(
            tables.HotKernels.Select(kernel => kernel.Name), Is.SupersetOf(["gatedLayer", "gatedLayerBackward"]));
        foreach (int architecture in RealLibraryTests.Architectures)
        {
            RealLibraryTests.RequireSupport(architecture);
            IEnumerable<Kernel> spilling =
                tables.HotKernels.Where(kernel => kernel.Module.RunsOn(architecture)).AsParallel()
                .Where(kernel => RealLibraries.UsageOf(kernel, architecture).SpilledBytes > 0);
            Assert.That(spilling, Is.Empty, $"sm_{architecture}");
        }
        TestContext.Out.WriteLine(tables);
    }

    /// <summary>Of its own width where that is moderate, but shallow, as the simulated GPU is slow.</summary>
    private static Recipe Shallow(string name) => Recipe.Load(name, Recipe.Load(name).Network switch
    {
        { SpectralStages: not null } =>
            ["spectral_stages.dilations=[3]", "spectral_stages.stages=2", "spectral_stages.rounds=1"],
        { Hifigan: not null } => ["hifigan.channels=64", "hifigan.block_taps=[3]", "hifigan.block_dilations=[[3]]"],
        _ => ["filter.stages=2", "filter.layers=3"],
    });
}
