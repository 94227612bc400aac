using Nsf.Cuda;
using Nsf.Engine;
using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Tests;

/// <summary>Whole networks on the GPU. The recipes are whichever are bundled.</summary>
internal sealed class CudaRecipeTests
{
    private static readonly MemoryMode[] Modes = [MemoryMode.Normal, MemoryMode.Save];

    // Of the paper's width, but shallow, as the simulated GPU is slow.
    private static readonly string[] Shallow = ["filter.stages=2", "filter.layers=3"];

    private static IEnumerable<string> Recipes => Recipe.BundledNames;

    // A WaveNet feeds its rounding back, so two devices' waveforms may part. WavenetTests compares distributions.
    private static IEnumerable<string> SourceFilterRecipes =>
        Recipes.Where(name => Recipe.Load(name).Network.Wavenet.Output == WavenetOutput.None);

    [TestCaseSource(nameof(Recipes))]
    public void A_recipe_launches_only_kernels_that_are_checked_and_compiled_for_every_architecture(string name)
    {
        var run = new RecipeRun(Recipe.Load(name));
        LaunchTrace trace = LaunchTrace.Of(backend => Array.ForEach(Modes, memory =>
        {
            run.Generate(backend, frames: 21, memory);
            run.Step(backend, run.OwnBatch, memory);
        }));

        Assert.That(trace.Kernels, Is.Not.Empty.And.SubsetOf(LaunchTrace.OfShortCheck.Kernels));
    }

    [TestCaseSource(nameof(SourceFilterRecipes))]
    public void A_recipe_gives_the_waveform_and_the_gradients_of_the_CPU(string name)
    {
        var run = new RecipeRun(Recipe.Load(name, Shallow));
        var shape = new BatchShape(2, 640 / run.Network.Shape.Hop);
        using IBackend cpu = new CpuDevice(1).Open(null), gpu = TestGpu.Find().Open();
        float[] waveform = run.Generate(cpu, 9, MemoryMode.Normal), gradients = run.Step(cpu, shape, MemoryMode.Normal);

        Assert.That(waveform.Max(Math.Abs), Is.GreaterThan(0.01));
        foreach (MemoryMode memory in Modes)
        {
            Assert.That(Difference.Largest(waveform, run.Generate(gpu, 9, memory)), Is.LessThan(1e-4), $"{memory}");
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
        using IBackend gpu = TestGpu.Find().Open();
        int frames = gpu.ChunkSamples / run.Network.Shape.Hop + 30;

        float[] whole = run.Generate(gpu, frames, MemoryMode.Normal);
        float[] chunked = run.Generate(gpu, frames, MemoryMode.Save);

        Assert.That(Difference.Largest(whole, chunked), Is.Zero);
    }

    [Test]
    public void The_hot_kernels_spill_nothing_and_their_costs_are_tabulated()
    {
        var tables = new CostTables();
        Assert.That(tables.HotKernels.Select(kernel => kernel.Name), Is.SupersetOf(["gatedLayer", "convolveBackward"]));
        foreach (int architecture in RealLibraryTests.Architectures)
        {
            RealLibraryTests.RequireSupport(architecture);
            IEnumerable<Kernel> spilling = tables.HotKernels.AsParallel()
                .Where(kernel => RealLibraries.UsageOf(kernel, architecture).SpilledBytes > 0);
            Assert.That(spilling, Is.Empty, $"sm_{architecture}");
        }
        TestContext.Out.WriteLine(tables);
    }
}
