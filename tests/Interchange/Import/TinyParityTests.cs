using Nsf.Formats;
using Nsf.Recipes;

namespace Nsf.Tests;

/// <summary>The reduced CURRENNT networks against what the original computed, for any back end.</summary>
internal abstract class TinyParityTests : BackendFixture
{
    protected const double Tolerance = 1e-4;

    private static readonly string[] Names =
        ["tiny-NSF", "tiny-NSF-S3", "tiny-NSF-N2", "tiny-s-NSF", "tiny-h-NSF", "tiny-h-sinc-NSF"];

    [Test]
    public void The_waveform_is_the_originals(
        [ValueSource(nameof(Names))] string name,
        [Values(MemoryMode.Normal, MemoryMode.Save)] MemoryMode memory) => AssertWaveform(name, memory);

    [TestCaseSource(nameof(Names))]
    public void The_condition_and_the_first_stage_are_the_originals(string name) => AssertConditionAndFirstStage(name);

    [TestCase("condition.lstm", "blstm")]
    [TestCase("source.merge", "excitation")]
    public void An_inner_value_is_the_originals(string value, string file)
    {
        var tiny = Recorded.Currennt("tiny-NSF");
        AssertClose(tiny[file], tiny.WithOutput(value).Generate(Backend, MemoryMode.Normal, tiny.Sources()), file);
    }

    /// <summary>The source has no weights, so it is small enough for any back end.</summary>
    [Test]
    public void The_cyclic_noise_is_the_authors([Values(MemoryMode.Normal, MemoryMode.Save)] MemoryMode memory)
    {
        var model = Recorded.PyTorch("cyc-noise-nsf-4");
        AssertClose(
            model["pulses"], model.WithOutput("source.pulses").Generate(Backend, memory, model.Draws()), "pulses");

        // The source is about 0.003 in size, so an absolute bound would let much pass.
        float[] source = model.WithOutput("source").Generate(Backend, memory, model.Draws());
        AssertBelow(Difference.RelativeL2(model["source_harmonic"], source), Tolerance, "source");
    }

    [Test]
    public void The_noiseless_sines_are_the_originals([Values(MemoryMode.Normal, MemoryMode.Save)] MemoryMode memory)
    {
        var tiny = Recorded.Currennt("tiny-NSF", "source.voiced_noise=0");
        int valuesInFrame = 8 * tiny.Network.Shape.Hop;
        float[] Voiced(float[] sines) => [.. sines.Where((_, i) => tiny.Frames.F0.Span[i / valuesInFrame] > 0)];

        float[] ours = tiny.WithOutput("source").Generate(Backend, memory);
        Assert.That(Difference.Largest(Voiced(tiny["sines"]), Voiced(ours)), Is.LessThan(Tolerance));
    }

    /// <summary>
    /// The vectors state no tolerance for this. Their specification finds the original's own rounding in h-NSF's worst
    /// layer to be 5e-4, which is allowed twice that here. The LSTM's recurrence magnifies rounding further.
    /// </summary>
    [Test]
    public void The_weight_gradients_are_the_originals(
        [Values("tiny-NSF", "tiny-s-NSF", "tiny-h-NSF")] string name,
        [Values(MemoryMode.Normal, MemoryMode.Save)] MemoryMode memory)
    {
        using var run = new RecordedTraining(name, Backend, memory);
        AssertClose(run.Recorded["step1-output"], run.Forward(step: 1), "waveform");
        Dictionary<string, NamedTensor> ours = run.Backward(run.Recorded["step1-output-gradient"]);
        AssertLayersClose(run.OriginalGradients(), ours, name == "tiny-h-NSF" ? 1e-3 : 2e-4, lstmTolerance: 5e-3);
    }

    /// <summary>
    /// The vectors state no tolerance for the change in the weights. It is ill-conditioned in the later networks: their
    /// loss gradient magnifies rounding in the waveform to about 1e-2, and Adam magnifies that in small gradients.
    /// </summary>
    [TestCase("tiny-NSF", 5e-3)]
    [TestCase("tiny-s-NSF", 0.1)]
    [TestCase("tiny-h-NSF", 0.1)]
    public void Three_Adam_steps_give_the_originals_losses_and_weights(string name, double tolerance)
    {
        using var run = new RecordedTraining(name, Backend, MemoryMode.Normal);
        using IDisposable scope = Assert.EnterMultipleScope();
        for (int step = 1; step <= RecordedTraining.Steps; step++)
        {
            double error = run.OriginalLosses(step).Zip(run.Step(step), (theirs, ours) => Math.Abs(ours / theirs - 1))
                .Aggregate(Math.Max);
            AssertBelow(error, 2e-4, $"losses of step {step}");
        }
        (Dictionary<string, NamedTensor> expected, Dictionary<string, NamedTensor> actual) = run.WeightChanges();
        AssertLayersClose(expected, actual, tolerance, tolerance);
    }

    /// <summary>Also prints the error, so that a run of the tests shows how close each one is.</summary>
    protected static void AssertBelow(double error, double bound, string what)
    {
        TestContext.Out.WriteLine($"{TestContext.CurrentContext.Test.Name}: {what} within {error:0.0e0}");
        Assert.That(error, Is.InRange(0, bound), what);
    }

    protected static void AssertClose(float[] expected, float[] actual, string what) =>
        AssertBelow(Difference.Largest(expected, actual), Tolerance, what);

    protected void AssertWaveform(string name, MemoryMode memory)
    {
        var network = Recorded.Currennt(name);
        AssertClose(network["output"], network.Generate(Backend, memory, network.Sources()), "waveform");
    }

    protected void AssertConditionAndFirstStage(string name)
    {
        var network = Recorded.Currennt(name);
        float[] Ours(string value) => network.WithOutput(value).Generate(Backend, MemoryMode.Normal, network.Sources());

        // The original's condition is the convolution's channels and then F0.
        float[] theirs = network["condition"];
        int width = theirs.Length / network.Frames.Count;
        float[] Without(int channel) => [.. theirs.Where((_, i) => i % width != channel)];
        AssertClose(Without(width - 1), Ours("condition.convolution0"), "convolution");
        bool isSinc = network.Network.Settings.Paper.NoiseBranch.Merge == Merge.Sinc;
        AssertClose(isSinc ? Without(width - 2) : theirs, Ours("condition"), "condition");
        AssertClose(network["stage1"], Ours("stage0"), "first stage");
    }

    /// <summary>Compares each of the original's layers as one vector, as its specification does.</summary>
    private static void AssertLayersClose(
        IReadOnlyDictionary<string, NamedTensor> expected,
        Dictionary<string, NamedTensor> ours,
        double tolerance,
        double lstmTolerance)
    {
        const string Lstm = "condition.lstm";
        static string LayerOf(string name) =>
            name.StartsWith(Lstm, StringComparison.Ordinal) ? Lstm : name[..name.LastIndexOf('.')];
        double Error(IEnumerable<string> names) => Difference.RelativeL2(
            [.. names.SelectMany(name => expected[name].Values)], [.. names.SelectMany(name => ours[name].Values)]);

        Assert.That(ours.Keys, Is.EquivalentTo(expected.Keys));
        ILookup<string, string> layers = ours.Keys.ToLookup(LayerOf);
        (double error, string worst) = layers.Where(layer => layer.Key != Lstm).Max(layer => (Error(layer), layer.Key));
        AssertBelow(error, tolerance, worst);
        AssertBelow(Error(layers[Lstm]), lstmTolerance, Lstm);
    }
}
