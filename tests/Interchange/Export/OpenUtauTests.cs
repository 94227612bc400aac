using System.IO.Compression;
using System.Reflection;
using System.Runtime.InteropServices;
using Nsf.Signal;
using Onnx;
using YamlDotNet.Serialization;

namespace Nsf.Tests;

/// <summary>The package of <c>full-band</c>, unpacked, checked and run as OpenUtau's source does.</summary>
internal sealed class OpenUtauTests : IDisposable
{
    private readonly TemporaryFolder folder = new();
    private Dictionary<string, string> vocoder;
    private byte[] onnx;

    private delegate nint GetBase();

    private delegate nint GetApi(uint version);

    private delegate nint CreateEnvironment(
        int severity, [MarshalAs(UnmanagedType.LPUTF8Str)] string id, out nint made);

    private delegate nint CreateOptions(out nint made);

    private delegate nint CreateSession(nint environment, byte[] model, nuint length, nint options, out nint made);

    [OneTimeSetUp]
    public void Install()
    {
        CommandLine.Succeed("export", "full-band", "-o", folder["nsf-full-band.oudep"]);
        ZipFile.ExtractToDirectory(folder["nsf-full-band.oudep"], folder["installed"]);
        vocoder = ReadYaml("vocoder.yaml");
        onnx = File.ReadAllBytes(Path.Combine(folder["installed"], vocoder["model"]));
    }

    public void Dispose() => folder.Dispose();

    [Test]
    public void Its_files_are_at_the_root_and_fit_a_singer_with_the_default_settings()
    {
        Dictionary<string, string> package = ReadYaml("oudep.yaml");
        string[] keys =
            ["sample_rate", "hop_size", "win_size", "fft_size", "num_mel_bins", "mel_fmin", "mel_fmax", "mel_scale"];

        Assert.That(Directory.GetDirectories(folder["installed"]), Is.Empty);
        Assert.That((package["id"], package["name"]), Is.EqualTo(("nsf-full-band", "nsf-full-band")));
        Assert.That(package["version"], Does.Match(@"^\d+(\.\d+)+$"));
        Assert.That(keys.Select(key => vocoder[key]), Is.EqualTo("44100 512 2048 2048 128 40 16000 slaney".Split(' ')));
        Assert.That((vocoder["mel_base"], vocoder["pitch_controllable"]), Is.EqualTo(("e", "true")));
    }

    [Test]
    public void Its_name_is_quoted_so_that_no_reader_takes_it_for_another_type([Values("no", "1_0")] string name)
    {
        string model = TinyModel.Write(folder, "features.preset=diffsinger");
        CommandLine.Succeed("export", model, "-o", folder[$"{name}.oudep"]);
        ZipFile.ExtractToDirectory(folder[$"{name}.oudep"], folder[name]);

        Assert.That(File.ReadLines(folder[$"{name}/oudep.yaml"]), Does.Contain($"id: \"{name}\""));
        Assert.That(
            File.ReadLines(folder[$"{name}/vocoder.yaml"]),
            Does.Contain($"name: \"{name}\"").And.Contain("hop_size: 512").And.Contain("pitch_controllable: false"));
    }

    [Test]
    public void Its_graph_is_one_file_of_IR_8_and_opset_17_with_only_mel_and_f0_as_inputs()
    {
        ModelProto model = ModelProto.Parser.ParseFrom(onnx);
        using var run = new OnnxRun(onnx);

        Assert.That((model.IrVersion, model.OpsetImport.Single().Version), Is.EqualTo((8L, 17L)));
        Assert.That(model.Graph.Initializer.SelectMany(tensor => tensor.ExternalData), Is.Empty);
        Assert.That(run.Session.InputNames, Is.EqualTo(new[] { "mel", "f0" }));
        Assert.That(run.Session.InputMetadata["mel"].Dimensions, Is.EqualTo(new[] { 1, -1, 128 }));
        Assert.That(run.Session.InputMetadata["f0"].Dimensions, Is.EqualTo(new[] { 1, -1 }));
    }

    [Test]
    public void With_F0_never_0_it_sings_as_well_as_the_engine_and_with_F0_0_it_stays_finite()
    {
        using var engine = Vocoder.LoadBundled("full-band");
        using var run = new OnnxRun(onnx);
        Features song = engine.Extract(Audio.Load(Repository.Shared("voices/val/m10_long_forte_e.wav"))).Slice(50, 200);
        float[] mel = song.Spectral.ToArray(), f0 = song.F0.ToArray();
        Engine.FillGaps.Apply(f0);
        double Error(float[] samples) =>
            LogMel.Extract(samples, MelPresets.DiffSinger).Zip(mel, (a, b) => Math.Abs(a - b)).Average();

        float[] sung = run.Generate(new() { ["mel"] = mel, ["f0"] = f0 });
        float[] unpitched = run.Generate(new() { ["mel"] = mel, ["f0"] = new float[f0.Length] });

        Assert.That(sung, Has.Length.EqualTo(200 * 512));
        Assert.That(Error(sung), Is.EqualTo(Error(engine.Synthesize(song.With(f0: f0)).Samples)).Within(10).Percent);
        Assert.That(unpitched.Max(Math.Abs), Is.InRange(1e-3, 2));
        Assert.That(unpitched.All(float.IsFinite));
    }

    /// <summary>Through the C interface, since a process can have only one release of the .NET one.</summary>
    [Test]
    public void It_loads_in_ONNX_Runtime_1_20_1()
    {
        // The places of three functions in the table OrtApi, which only ever grows.
        const int EnvironmentAt = 3, SessionAt = 8, OptionsAt = 10, Errors = 3;
        string package = GetType().Assembly.GetCustomAttributes<AssemblyMetadataAttribute>()
            .Single(a => a.Key == "OldRuntime").Value;
        nint library = NativeLibrary.Load(Directory
            .GetFiles(Path.Combine(package, "runtimes", PortableRuntime(), "native"), "*onnxruntime.*")
            .First(file => Path.GetExtension(file) is ".so" or ".dll" or ".dylib"));
        static T At<T>(nint table, int place) =>
            Marshal.GetDelegateForFunctionPointer<T>(Marshal.ReadIntPtr(table, place * nint.Size));
        nint entry = Marshal.GetDelegateForFunctionPointer<GetBase>(
            NativeLibrary.GetExport(library, "OrtGetApiBase"))();
        nint api = At<GetApi>(entry, 0)(1);

        Assert.That(Marshal.PtrToStringUTF8(At<GetBase>(entry, 1)()), Is.EqualTo("1.20.1"));
        Assert.That(
            At<CreateEnvironment>(api, EnvironmentAt)(Errors, "test", out nint environment), Is.EqualTo(nint.Zero));
        Assert.That(At<CreateOptions>(api, OptionsAt)(out nint options), Is.EqualTo(nint.Zero));
        Assert.That(At<CreateSession>(
            api, SessionAt)(environment, onnx, (nuint)onnx.Length, options, out _), Is.EqualTo(nint.Zero));
        Assert.That(
            At<CreateSession>(api, SessionAt)(environment, onnx, 1000, options, out _), Is.Not.EqualTo(nint.Zero));
    }

    [TestCase("speech", "a.oudep", "plays every vocoder at 44100 Hz")]
    [TestCase("full-band", "a..b.oudep", "its id would be")]
    [TestCase("full-band", ".oudep", "its id would be")]
    [TestCase("full-band", "a.OUDEP", "lower case")]
    public void What_OpenUtau_could_not_use_is_refused(string model, string name, string reason)
    {
        var run = CommandLine.Run("export", model, "-o", folder[name]);

        Assert.That((run.ExitCode, File.Exists(folder[name])), Is.EqualTo((1, false)));
        Assert.That(run.Messages, Does.Contain(reason));
    }

    private static string PortableRuntime() =>
        (OperatingSystem.IsWindows() ? "win-" : OperatingSystem.IsMacOS() ? "osx-" : "linux-")
        + (RuntimeInformation.ProcessArchitecture == Architecture.Arm64 ? "arm64" : "x64");

    private Dictionary<string, string> ReadYaml(string name) =>
        new Deserializer().Deserialize<Dictionary<string, string>>(
            File.ReadAllText(Path.Combine(folder["installed"], name)));
}
