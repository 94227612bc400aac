using Nsf.Cpu;
using Nsf.Engine;

namespace Nsf.Tests;

/// <summary>On the CPU, the full-size networks are checked too.</summary>
internal sealed class CpuParityTests : TinyParityTests
{
    [Test]
    public void The_full_NSF_gives_the_originals_waveform(
        [Values(MemoryMode.Normal, MemoryMode.Save)] MemoryMode memory) =>
        AssertWaveform("NSF", memory);

    [Test]
    public void A_pretrained_model_gives_the_authors_waveform(
        [Values("hn-nsf", "hn-sinc-nsf-9", "hn-sinc-nsf-10")] string name,
        [Values(MemoryMode.Normal, MemoryMode.Save)] MemoryMode memory)
    {
        var model = Recorded.PyTorch(name);
        float[] ours = model.Generate(
            Backend,
            memory,
            ("source.initial_phase", model["rand_phase"]),
            ("source.draws", model["rand_sine"]),
            ("noise.draws", model["rand_noise"]));
        Assert.That(Difference.Largest(model["output"], ours), Is.LessThan(Tolerance));
    }

    [TestCase("hn-nsf", "condition.convolution0", "cond_frames")]
    [TestCase("hn-sinc-nsf-9", "merge.cutoff", "cutoff")]
    [TestCase("hn-sinc-nsf-10", "condition.convolution2", "cond_frames")]
    public void A_pretrained_models_condition_is_the_authors(string name, string value, string file)
    {
        var model = Recorded.PyTorch(name);
        float[] ours = model.Reading(value).Generate(Backend, MemoryMode.Save);
        Assert.That(Difference.Largest(model[file], ours), Is.LessThan(Tolerance));
    }

    /// <summary>Parity feeds the source in, so it cannot see a wrong level of noise.</summary>
    [TestCase("tiny-NSF", true)]
    [TestCase("tiny-NSF", false)]
    [TestCase("tiny-NSF-S3", true)]
    public void The_noise_is_as_strong_as_the_originals(string name, bool voiced)
    {
        var network = Recorded.Currennt(name);
        float[] original = network["source"], ours = network.Reading("source").Generate(Backend, MemoryMode.Save);
        float[] sines = Recorded.Currennt(name, "source.voiced_noise=0", "source.unvoiced_noise=0")
            .Reading("source").Generate(Backend, MemoryMode.Save);
        double Level(float[] source) => Math.Sqrt(Enumerable.Range(0, source.Length)
            .Where(i => network.Frames.F0.Span[i / (source.Length / network.Frames.Count)] > 0 == voiced)
            .Average(i => Math.Pow(source[i] - sines[i], 2)));

        Assert.That(Level(ours), Is.EqualTo(Level(original)).Within(3).Percent);
    }

    protected override IBackend Open() => CpuBackend.Create(threads: 1);
}
