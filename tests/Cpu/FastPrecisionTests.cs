using System.Runtime.Intrinsics.X86;
using Nsf.Cpu;
using Nsf.Engine;
using Nsf.Interchange;
using Nsf.Models;
using Nsf.Synthesis;

namespace Nsf.Tests;

/// <summary>Generation with 16-bit integers, on trained models and real speech.</summary>
internal sealed class FastPrecisionTests
{
    /// <summary>The widest vectors with which this processor takes integers for networks as narrow as these.</summary>
    private static readonly int VectorBits =
        Math.Min(CpuBackend.WidestVectorBits, Quantiser<Floats512<AnyRows>>.SparesArithmetic ? 512 : 256);

    [Test]
    public void It_is_within_50_dB_of_exact(
        [Values("nsf-slt", "hn-sinc-nsf-9", "V2")] string name,
        [Values(1f, 0.01f)] float gain)
    {
        Model model = name switch
        {
            "V2" => Importer.Read(HifiGanParityTests.Checkpoint("trained-v2")),
            "hn-sinc-nsf-9" => Importer.Read(Recorded.PyTorchPath(name), "features.level_db=none"),
            _ => ModelFile.Read(Path.Combine(Repository.Root, "recipes", "nsf-slt.safetensors")),
        };
        using var vocoder = new Vocoder(new NetworkSynthesizer(model, new ChosenWidth()));
        float[] speech = Audio.Load(Repository.Shared("speech/val/slt_b0408.wav")).Samples[..24000];
        float scale = gain / speech.Max(Math.Abs);
        Features features = vocoder.Extract(new Audio([.. speech.Select(sample => sample * scale)], 16000));

        double error = Difference.RelativeL2(
            vocoder.Synthesize(features).Samples,
            vocoder.Synthesize(features, new SynthesisOptions { Precision = Precision.Fast }).Samples);

        TestContext.Out.WriteLine($"{20 * Math.Log10(error):F1} dB");
        Assert.That(20 * Math.Log10(error), Is.LessThan(-50));
        Assert.That(error > 0, Is.EqualTo(Avx2.IsSupported), "whether any product used integers");
    }

    [Test]
    public void It_depends_on_neither_chunks_nor_threads([Values("nsf", "pc-nsf-hifigan")] string name)
    {
        string[] small = name == "nsf"
            ? ["filter.stages=1", "filter.layers=4"]
            : ["hifigan.channels=128", "hifigan.block_taps=[7]", "hifigan.block_dilations=[[3]]"];
        var run = new RecipeRun(Recipe.Load(name, small)) { Precision = Precision.Fast };
        using IBackend one = CpuBackend.Create(threads: 1, VectorBits),
            three = CpuBackend.Create(threads: 3, VectorBits);

        float[] whole = run.Generate(three, frames: 200, MemoryMode.Normal),
            exact = (run with { Precision = Precision.Exact }).Generate(three, 200, MemoryMode.Normal);

        Assert.That(Difference.Largest(whole, run.Generate(one, frames: 200, MemoryMode.Save)), Is.Zero);
        Assert.That(Difference.Largest(whole, exact) > 0, Is.EqualTo(Avx2.IsSupported));
    }

    /// <summary>A row that is its column's own direction gives the largest sum that there can be.</summary>
    [Test]
    public void No_sum_overflows_and_no_level_loses_digits(
        [Values(1e-12f, 1f, 1e12f)] float level, [Values(32, 64, 4096)] int depth, [Values(256, 512)] int vectorBits)
    {
        const int Columns = 32;
        using IBackend backend = CpuBackend.Create(threads: 1, vectorBits);
        using var bench = new Workbench(backend, unaligned: false);
        Tensor matrix = bench.Input("matrix", (1, depth, Columns), 0.5f, 0.5f),
            output = bench.Output("output", (1, 1, Columns));
        matrix.Buffer.IsFrozen = true;

        backend.Run(new Convolve(bench.Input("input", (1, 1, depth), level, level), new(matrix), output)
        {
            Precision = Precision.Fast
        });

        float[] sums = new float[Columns];
        backend.Download(output, sums);
        Assert.That(sums, Is.All.EqualTo(0.5f * depth * level).Within(0.2).Percent);
    }

    private sealed class ChosenWidth : Device
    {
        public override string Name => "cpu";

        public override string Description => $"{VectorBits}-bit vectors";

        internal override IBackend Open(Device trusted) => CpuBackend.Create(threads: 0, VectorBits);
    }
}
