using Google.Protobuf;
using Nsf.Cpu;
using Nsf.Engine;
using Nsf.Interchange;
using Nsf.Models;

namespace Nsf.Tests;

internal sealed class OnnxExportTests : BackendFixture
{
    private const double Tolerance = 1e-4;

    /// <summary>Changes to <see cref="TinyModel"/>, which between them use every layer in every way.</summary>
    private static readonly Dictionary<string, string> Kinds = new()
    {
        ["paper"] = "features.kind=mgc condition.lstm_units=3 filter.stages=2 filter.scale=[0.3,0.2]",
        ["release"] = "condition.lstm_units=4 filter.normalize=true filter.transform=project source.restart_phase=true "
            + "source.initial_phase=zero source.noise=uniform source.voicing_threshold=90",
        ["wide"] = "filter.channels=32 filter.gate_channels=16 filter.skip_channels=32 filter.layers=9 filter.taps=2",
        ["noise"] = "source.kind=noise filter.transform=replace condition.taps=5 condition.append_f0=false",
        ["lone sine"] = "source.harmonics=0 source.merge=false condition.upsampling=smooth features.hop=75",
        ["simple"] = "filter.block=simple condition.convolutions=[9,5]",
        ["fixed"] = "filter.block=simple filter.transform=shift noise_branch.merge=fixed condition.upsampling=smooth "
            + "condition.lstm_units=2 condition.peepholes=false source.initial_phase=random-harmonics",
        ["sinc"] = "filter.block=simple noise_branch.merge=sinc condition.upsampling=smooth condition.edges=hold",
        ["causal"] = "filter.block=simple filter.biases=true condition.upsampling=causal noise_branch.merge=fixed "
            + "noise_branch.form=feedforward noise_branch.voicing=smoothed noise_branch.voicing_logits=[0,10] "
            + "source.voicing_threshold=10",
        ["cyclic noise"] = "source.kind=cyclic-noise source.restart_phase=true source.voiced_noise=0.05 "
            + "noise_branch.merge=sinc noise_branch.form=linear "
            + "condition.upsampling=smooth condition.edges=hold-first",
        ["envelope"] = "source.kind=pulse noise_branch.merge=envelope noise_branch.layers=0 filter.stages=0",
        ["filtered pulses"] = "source.kind=pulse source.restart_phase=true noise_branch.merge=envelope features.hop=75 "
            + "noise_branch.envelope_taps=64 noise_branch.envelope_order=20",
    };

    [Test]
    public void ONNX_Runtime_gives_our_waveform_at_any_length([ValueSource(nameof(KindNames))] string kind)
    {
        Model model = Disturbed(TinyModel.Create(Kinds[kind].Split(' ')));
        Features speech = FeatureExtractor.Extract(Audio.Load(TinyModel.Speech()).Waveform, model.Recipe.Features);
        int voiced = speech.F0.Span.IndexOfAnyExcept(0f);
        foreach (OnnxForm form in Enum.GetValues<OnnxForm>())
        {
            using var run = new OnnxRun(OnnxExporter.Export(model, new(form) { DrawsAsInputs = true }).ToByteArray());
            foreach ((int first, int count) in new[] { (0, speech.F0.Length), (voiced, 1), (voiced, 3), (0, 2) })
            {
                var frames = new FeatureFrames(
                    speech.Spectral.Slice(first * speech.Dimensions, count * speech.Dimensions),
                    speech.F0.Slice(first, count));
                Assert.That(Mismatch(model, run, frames), Is.LessThan(Tolerance), $"{form}, {count} frames");
            }
        }
    }

    [TestCase("speech", "spectral_stages.stages=2 spectral_stages.rounds=2 spectral_stages.channels=8")]
    [TestCase("full-band", "spectral_stages.stages=2 spectral_stages.rounds=1 spectral_stages.channels=8")]
    [TestCase(
        "speech", "spectral_stages.stages=2 spectral_stages.rounds=1 spectral_stages.subframes=3 features.hop=75")]
    [TestCase("nsf-hifigan", "hifigan.channels=32 hifigan.block_taps=[3,5,7] hifigan.noise_sigma=0.1")]
    [TestCase("pc-nsf-hifigan", "hifigan.channels=32")]
    public void The_other_families_give_our_waveform_too(string recipe, string overrides)
    {
        Model model = Disturbed(TinyModel.Create(Recipe.Load(recipe, overrides.Split(' '))), spread: 0.1f);
        Features speech = FeatureExtractor.Extract(Audio.Load(TinyModel.Speech()).Waveform, model.Recipe.Features);
        var whole = new FeatureFrames(speech.Spectral, speech.F0);
        foreach (OnnxForm form in Enum.GetValues<OnnxForm>())
        {
            using var run = new OnnxRun(OnnxExporter.Export(model, new(form) { DrawsAsInputs = true }).ToByteArray());
            int voiced = speech.F0.Span.IndexOfAnyExcept(0f);
            foreach (FeatureFrames frames in new[] { whole, whole.Slice(0, 2), whole.Slice(voiced, 1) })
                Assert.That(Mismatch(model, run, frames), Is.LessThan(Tolerance), $"{form}, {frames.Count} frames");
        }
    }

    /// <summary>Trained stages magnify rounding more than the tiny ones do.</summary>
    [TestCase("universal", "hifigan")]
    [TestCase("full-band", null)]
    [TestCase("speech", null)]
    public void A_shipped_model_gives_our_waveform(string name, string mel)
    {
        Model model = Synthesis.ModelChoice.Read(name, mel);
        Features speech = FeatureExtractor.Extract(Audio.Load(TinyModel.Speech()).Waveform, model.Recipe.Features);
        using var run = new OnnxRun(OnnxExporter.Export(model, new() { DrawsAsInputs = true }).ToByteArray());
        Assert.That(Mismatch(model, run, new FeatureFrames(speech.Spectral, speech.F0)), Is.LessThan(10 * Tolerance));
    }

    [Test]
    public void An_imported_network_gives_our_waveform(
        [Values("hn-sinc-nsf-9", "cyc-noise-nsf-4", "tiny-s-NSF", "tiny-h-NSF", "tiny-h-sinc-NSF")] string name)
    {
        Recorded pretrained =
            name.StartsWith("tiny", StringComparison.Ordinal) ? Recorded.Currennt(name) : Recorded.PyTorch(name);
        using var run = new OnnxRun(
            OnnxExporter.Export(pretrained.Model, new() { DrawsAsInputs = true }).ToByteArray());
        Assert.That(Mismatch(pretrained.Model, run, pretrained.Frames), Is.LessThan(Tolerance));
    }

    /// <summary>The network is as narrow as can be, and nearly passes its source on.</summary>
    [TestCase("sine")]
    [TestCase("pulse")]
    public void The_phase_does_not_drift_in_three_minutes(string kind)
    {
        const int Count = 3 * 60 * 200;
        Model model = TinyModel.Create(
            $"source.kind={kind}", "source.harmonics=1", "source.amplitude=1", "features.bands=2", "filter.layers=1",
            "filter.channels=1", "filter.gate_channels=1", "filter.skip_channels=1", "filter.head_channels=1");
        float[] f0 = [.. Enumerable.Range(0, Count).Select(frame => 440.3f + 30 * MathF.Sin(frame / 50f))];
        using var run = new OnnxRun(OnnxExporter.Export(model, new() { DrawsAsInputs = true }).ToByteArray());
        Assert.That(Mismatch(model, run, new FeatureFrames(new float[2 * Count], f0)), Is.LessThan(Tolerance));
    }

    [TestCase("gaussian")]
    [TestCase("uniform")]
    public void The_graph_draws_fresh_noise_of_our_strength(string noise)
    {
        Model model = TinyModel.Create($"source.noise={noise}");
        var frames = new FeatureFrames(new float[200 * 80], new float[200]);
        using var run = new OnnxRun(OnnxExporter.Export(model, new()).ToByteArray());
        float[] first = run.Generate(Inputs(model, frames)), second = run.Generate(Inputs(model, frames));
        Assert.That(Level.Rms(first), Is.EqualTo(Level.Rms(Generate(model, frames))).Within(3).Percent);
        Assert.That(Difference.RelativeL2(first, second), Is.InRange(1, 2));
    }

    [Test]
    public void The_command_writes_the_documented_interface()
    {
        using var folder = new TemporaryFolder();
        TinyModel.Write(folder, "features.kind=mgc");
        CommandLine.Succeed("export", folder.Path, "-o", folder["a.onnx"], "--form", "matmul");
        using var run = new OnnxRun(File.ReadAllBytes(folder["a.onnx"]));
        Assert.That(run.Session.InputNames, Is.EqualTo(new[] { "mgc", "f0" }));
        Assert.That(run.Session.InputMetadata["mgc"].Dimensions, Is.EqualTo(new[] { 1, -1, 60 }));
        Assert.That(run.Session.InputMetadata["f0"].Dimensions, Is.EqualTo(new[] { 1, -1 }));
        Assert.That(run.Session.ModelMetadata.CustomMetadataMap["sample_rate"], Is.EqualTo("16000"));
        Assert.That(run.Session.ModelMetadata.CustomMetadataMap["made_by"], Is.EqualTo("a test"));
    }

    [Test]
    public void A_WaveNet_is_refused([Values("mu-law", "gaussian")] string output)
    {
        using var folder = new TemporaryFolder();
        string model = TinyModel.Write(folder, $"wavenet.output={output}", "loss=[]");
        var run = CommandLine.Run("export", model, "-o", folder["a.onnx"]);
        Assert.That(run.ExitCode, Is.EqualTo(1));
        Assert.That(run.Messages, Does.Contain("model.safetensors").And.Contain("but WaveNet can be exported"));
        Assert.That(folder["a.onnx"], Does.Not.Exist);
    }

    protected override IBackend Open() => CpuBackend.Create(threads: 1);

    private static string[] KindNames() => [.. Kinds.Keys];

    /// <summary>Fresh biases and peepholes are zero and fresh heads nearly so, which would hide mistakes.</summary>
    private static Model Disturbed(Model model, float spread = 0.4f)
    {
        var random = new Random(1);
        foreach (float[] values in model.Weights.Values.Select(tensor => tensor.Values))
        {
            for (int i = 0; i < values.Length; i++)
                values[i] += spread * (random.NextSingle() - 0.5f);
        }
        return model;
    }

    private static Dictionary<string, float[]> Inputs(Model model, FeatureFrames frames) => new()
    {
        [OnnxExporter.SpectralName(model.Recipe)] = frames.Spectral.ToArray(),
        ["f0"] = frames.F0.ToArray(),
    };

    /// <summary>The largest difference from our waveform, when the runtime is given our random draws.</summary>
    private double Mismatch(Model model, OnnxRun run, FeatureFrames frames)
    {
        Dictionary<string, float[]> inputs = Inputs(model, frames);
        foreach (string draws in run.Session.InputNames.Skip(2))
            inputs[draws] = Generate(model, frames, draws);
        return Difference.Largest(Generate(model, frames), run.Generate(inputs));
    }

    private float[] Generate(Model model, FeatureFrames frames, string value = null)
    {
        var ours = new Recorded(model.Recipe.Name, model, frames);
        return (value is null ? ours : ours.WithOutput(value)).Generate(Backend, MemoryMode.Save);
    }
}
