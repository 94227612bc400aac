using System.Runtime.InteropServices;
using static Nsf.Tests.InstalledWheel;

namespace Nsf.Tests;

/// <summary>The C library and the Python package. The tests share one wheel, which is slow to build.</summary>
[Platform("Linux")]
internal sealed class NativeLibraryTests : IDisposable
{
    private TemporaryFolder folder;
    private InstalledWheel wheel;

    /// <summary>The build fails on any warning that trimming or native compilation gives.</summary>
    [OneTimeSetUp]
    public void Build() => wheel = new InstalledWheel(folder = new TemporaryFolder());

    public void Dispose() => folder?.Dispose();

    [Test]
    public void The_wheel_is_under_15_MB_and_serves_any_Python_of_its_platform()
    {
        Assert.That(new FileInfo(wheel.File).Length, Is.LessThan(15e6));
        Assert.That(Path.GetFileName(wheel.File), Does.Match(@"^nsf_vocoder-[\d.]+-py3-none-linux_\w+\.whl$"));
    }

    [Test]
    public void The_Python_tests_pass_on_the_installed_wheel()
    {
        string tests = Path.Combine(Source, "tests");
        string report = Succeed([.. wheel.Python, "-m", "pytest", "-q", "-p", "no:cacheprovider", tests]);
        Assert.That(report, Does.Match(@"\n\d+ passed").And.Not.Contain("skipped"));
    }

    [TestCase("matcha", "hifigan")]
    [TestCase("smooth", "tacotron2")]
    public void Python_speaks_predicted_log_mels_as_the_command_does(string name, string mel)
    {
        const string Speak = """
            import nsf, numpy, pathlib, sys, torch
            vocoder = nsf.Vocoder(mel=sys.argv[1], threads=1)
            for path in map(pathlib.Path, sys.argv[2:]):
                mels = numpy.load(path) if path.suffix == ".npy" else torch.load(path, map_location="cpu")
                vocoder(mels).tofile(path.stem + ".f32")
            """;
        string[] files = Directory.GetFiles(Repository.Shared($"predicted/{name}"));
        Assert.That(files, Is.Not.Empty);
        Succeed([.. wheel.Python, "-c", Speak, mel, .. files]);
        foreach (string file in files)
        {
            string stem = folder[Path.GetFileNameWithoutExtension(file)];
            CommandLine.Succeed("synth", file, "-o", stem + ".wav", "--mel", mel, "--float", "--device", "cpu");
            double error = Difference.Largest(Audio.Load(stem + ".wav").Samples, Floats(stem + ".f32"));
            Assert.That(error, Is.LessThan(1e-4), file);
        }
    }

    /// <summary>No shipped model is wide enough to take integers on every processor.</summary>
    [Test]
    public void Fast_precision_changes_the_samples_from_Python_slightly()
    {
        const string Speak = """
            import nsf, sys
            from scipy.io import wavfile
            vocoder, (rate, speech) = nsf.Vocoder(sys.argv[1], threads=1), wavfile.read(sys.argv[2])
            features = vocoder.extract(speech, rate)
            for precision in "exact", "fast":
                vocoder(*features, precision=precision).tofile(precision + ".f32")
            """;
        string model = TinyModel.Write(folder, "filter.channels=256", "filter.gate_channels=128");

        Succeed([.. wheel.Python, "-c", Speak, model, TinyModel.Speech()]);

        double error = Difference.RelativeL2(Floats(folder["exact.f32"]), Floats(folder["fast.f32"]));
        Assert.That(error, Is.GreaterThan(0).And.LessThan(0.01));
    }

    [Test]
    public void Python_speaks_on_the_simulated_GPU()
    {
        const string Speak = """
            import nsf, numpy, sys
            features = numpy.load(sys.argv[2])
            nsf.Vocoder(sys.argv[1], device="cuda")(features["mel"], features["f0"]).tofile("gpu.f32")
            """;
        string trained = Path.Combine(ReleaseTests.Root, "54eb32d", "hifigan");
        Succeed(["env", $"NSF_CUDA_PATH={Simulator.Folder}", $"NSF_CUDA_CACHE={Simulator.CacheFolder}",
            .. wheel.Python, "-c", Speak, Path.Combine(trained, "run"), ReleaseTests.FeaturesIn(trained)]);
        float[] expected = Audio.Load(Path.Combine(trained, "speech.wav")).Samples;
        Assert.That(Difference.Largest(expected, Floats(folder["gpu.f32"])), Is.LessThan(1e-4));
    }

    [TestCase("gcc")]
    [TestCase("g++")]
    public void The_C_example_streams_an_utterance(string compiler)
    {
        using var vocoder = Vocoder.LoadForMel("hifigan");
        ReadOnlyMemory<float> mels = vocoder.Extract(Audio.Load(TinyModel.Speech())).Spectral;
        File.WriteAllBytes(folder["mels.f32"], MemoryMarshal.AsBytes(mels.Span));

        Succeed(["sh", "-c", "\"$0\" <\"$1\" >\"$2\"", Example(compiler), folder["mels.f32"], folder["streamed.f32"]]);

        float[] expected = vocoder.Synthesize(new Features(mels, bands: 80)).Samples;
        Assert.That(Difference.Largest(expected, Floats(folder["streamed.f32"])), Is.LessThan(1e-5));
    }

    [Test]
    public void The_library_keeps_the_promises_of_its_header() => Assert.That(
        Succeed([wheel.Compile("gcc", Path.Combine(Repository.Root, "tests", "Native", "contract.c"))]), Is.Empty);

    [Test]
    public void A_processor_without_AVX2_is_refused_in_a_sentence()
    {
        if (RuntimeInformation.ProcessArchitecture != Architecture.X64)
            Assert.Ignore("Only an x64 processor can be too old.");
        CommandLine run = Tool.Run(["qemu-x86_64", "-cpu", "Nehalem", Example("gcc")]);
        Assert.That(run.ExitCode, Is.EqualTo(1));
        Assert.That(run.Messages, Does.Contain("This processor is too old").And.Contain("AVX2"));
    }

    private static float[] Floats(string path) => MemoryMarshal.Cast<byte, float>(File.ReadAllBytes(path)).ToArray();

    private string Example(string compiler)
    {
        File.WriteAllText(folder["speak.c"], DocumentationTests.Blocks("docs/c.md", "c").Single());
        return wheel.Compile(compiler, folder["speak.c"]);
    }
}
