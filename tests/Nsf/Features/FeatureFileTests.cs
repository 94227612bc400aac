using System.Text;

namespace Nsf.Tests;

[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
internal sealed class FeatureFileTests : IDisposable
{
    private const int Frames = 12, Bands = 4;

    private static readonly Recipe Mel = Recipe.Load("nsf", "features.kind=mel", $"features.bands={Bands}");

    // Exact in float16.
    private static readonly float[] Values = [.. Enumerable.Range(0, Frames * Bands).Select(i => (i - 20) / 4f)];
    private static readonly float[] F0 = [.. Enumerable.Range(0, Frames).Select(b => b % 4 == 0 ? 0 : 100.5f + b)];

    private readonly List<string> notes = [];
    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Test]
    public void An_array_reads_in_any_layout_type_and_order(
        [Values("12, 4", "4, 12", "1, 4, 12", "1, 12, 4")] string shape,
        [Values("<f2", "<f4", "<f8", ">f4")] string type,
        [Values] bool isFortran)
    {
        bool isFrameMajor = shape.EndsWith('4') != isFortran;
        IEnumerable<float> stored = Enumerable.Range(0, Values.Length)
            .Select(i => isFrameMajor ? Values[i] : Values[(i % Frames * Bands) + (i / Frames)]);
        Write("a.f0", NpyBytes.Raw(F0));
        AssertWhole(Load(Write("a.npy", NpyBytes.Of(stored, shape, type, isFortran))));
    }

    [TestCase("features-v1.npz")]
    [TestCase("numpy-compressed.npz")]
    public void A_stored_archive_reads(string name) =>
        AssertWhole(Load(Path.Combine(Repository.Root, "tests", "Nsf", "Fixtures", name)));

    [Test]
    public void An_archive_may_hold_any_integer_type(
        [Values("|i1", "|u1", "<i2", "<u2", ">i4", "<u4", "<i8", "<u8")] string type)
    {
        float[] f0 = Array.ConvertAll(F0, hz => MathF.Floor(hz) + (type[1] == 'u' ? 100 : 0));
        float[] mel = Array.ConvertAll(Values, value => type[1] == 'u' ? Math.Abs(4 * value) : 4 * value);
        Features features = Load(Write("a.npz", NpyBytes.Compressed(
            ("mel", NpyBytes.Of(mel, "12, 4", type)),
            ("f0", NpyBytes.Of(f0, "12,", type)),
            ("hop", NpyBytes.Of([80], "", type)))));

        Assert.That(features.Spectral.ToArray(), Is.EqualTo(mel));
        Assert.That(features.F0.ToArray(), Is.EqualTo(f0));
    }

    [TestCase(new[] { Frames, Bands }, new[] { Bands, 1 })]
    [TestCase(new[] { 1, Bands, Frames }, new[] { Frames * Bands, 1, Bands })]
    public void A_PyTorch_file_of_one_tensor_reads(int[] shape, int[] strides)
    {
        Write("a.f0.pt", TorchBytes.Of(F0, [Frames], [1]));
        AssertWhole(Load(Write("a.pt", TorchBytes.Of(Values, shape, strides))));
    }

    [Test]
    public void A_PyTorch_file_with_a_wrong_CRC_or_several_tensors_is_refused()
    {
        byte[] damaged = TorchBytes.Of(Values, [Frames, Bands], [Bands, 1]);
        damaged[damaged.AsSpan().IndexOf(NpyBytes.Raw(Values))] ^= 1;

        Assert.That(
            () => Load(Write("a.pt", damaged)),
            Throws.TypeOf<InvalidDataException>().With.Message.Match("a.pt: .* fails its CRC check"));
        Assert.That(
            () => Load(Write("a.pt", new TinyCheckpoint().ToZip())),
            Throws.TypeOf<InvalidDataException>().With.Message.Contain("a.pt: it does not hold exactly one tensor"));
    }

    [Test]
    public void Saved_features_read_back()
    {
        new Features(FeatureKind.Mel, Values, F0).Save(folder["a.npz"]);
        AssertWhole(Load(folder["a.npz"]));
    }

    [TestCase("a.f0", "raw")]
    [TestCase("a.F0", "raw")]
    [TestCase("a.lf0", "log")]
    [TestCase("a.f0", "log")]
    [TestCase("a.f0", "text")]
    [TestCase("a.f0", "utf-16 text")]
    [TestCase("a.lf0", "log text")]
    [TestCase("a.f0.txt", "text")]
    [TestCase("a_f0.npy", "npy")]
    public void F0_is_found_beside_headerless_features(string name, string form)
    {
        float[] log = Array.ConvertAll(F0, f0 => f0 > 0 ? MathF.Log(f0) : -1e10f);
        string Text(float[] values) => string.Concat(values.Select(v => FormattableString.Invariant($" {v}\r\n\r\n")));
        Write(name, form switch
        {
            "raw" => NpyBytes.Raw(F0),
            "log" => NpyBytes.Raw(log),
            "text" => Encoding.UTF8.GetBytes("# Hz\n" + Text(F0)),
            "utf-16 text" => Encoding.Unicode.GetBytes("\uFEFF" + Text(F0)),
            "log text" => Encoding.UTF8.GetBytes(Text(log)),
            _ => NpyBytes.Of(F0, "12, 1", "<f8"),
        });
        AssertWhole(Load(Write("a.mfbsp", NpyBytes.Raw(Values))));
    }

    [Test]
    public void A_given_F0_file_replaces_the_archives()
    {
        new Features(FeatureKind.Mel, Values, new float[Frames]).Save(folder["a.npz"]);
        AssertWhole(Features.Load(folder["a.npz"], Mel, Write("other.npy", NpyBytes.Of(F0, "12,"))));
    }

    [TestCase(Frames - 5)]
    [TestCase(Frames + 1)]
    public void A_small_mismatch_is_trimmed_with_a_note(int f0Frames)
    {
        Features features = Load(Archive(Values, new float[f0Frames]));
        Assert.That(features.Spectral.ToArray(), Is.EqualTo(Values[..(Math.Min(Frames, f0Frames) * Bands)]));
        Assert.That(notes, Has.One.Contain("trimmed"));
    }

    [Test]
    public void A_large_mismatch_is_refused() =>
        AssertRefused(Archive(Values, new float[Frames + 6]), "12 frames and its F0 has 18");

    [Test]
    public void A_wrong_dimension_is_refused()
    {
        Write("a.f0", NpyBytes.Raw(F0));
        AssertRefused(Write("a.npy", NpyBytes.Of(Values, "16, 3")), "[16, 3], but the model takes frames of 4 log-mel");
        AssertRefused(Write("a.npy", NpyBytes.Of(Values, "2, 6, 4")), "[2, 6, 4]");
        AssertRefused(Write("a.mfbsp", NpyBytes.Raw(Values[1..])), "not whole frames of 4");
    }

    [TestCase(float.NaN)]
    [TestCase(float.NegativeInfinity)]
    public void A_value_that_is_not_finite_is_named(float value) =>
        AssertRefused(Archive([.. Values[..29], value, .. Values[30..]], F0), "frame 7 holds");

    [TestCase(float.PositiveInfinity)]
    [TestCase(-1)]
    [TestCase(9000)]
    public void An_impossible_F0_is_named(float value) =>
        AssertRefused(Archive(Values, [.. F0[..5], value, .. F0[6..]]), "frame 5 has an F0 of");

    [Test]
    public void Logarithms_given_as_Hz_draw_a_note()
    {
        Load(Archive(Values, Array.ConvertAll(F0, f0 => f0 > 0 ? MathF.Log(f0) : 0)));
        Assert.That(notes, Has.One.Contain(".lf0"));
    }

    [Test]
    public void Features_for_another_model_are_refused()
    {
        new Features(FeatureKind.Mgc, Values, F0).Save(folder["kind.npz"]);
        new Features(FeatureKind.Mel, Values, F0) { Timing = (16000, 160) }.Save(folder["hop.npz"]);
        AssertRefused(folder["kind.npz"], "holds mgc features");
        AssertRefused(folder["hop.npz"], "hop of 160, but the model's features.hop is 80");
    }

    [Test]
    public void Files_of_the_wrong_sort_are_refused()
    {
        AssertRefused(Write("a.wav", [1]), "nsf resynth");
        AssertRefused(Write("a.npy", NpyBytes.Of([], "3,", "|O")), "no plain numbers");
        AssertRefused(Archive([], []), "at least one frame");
        AssertRefused(Write("a.npz", NpyBytes.Compressed(("f0", NpyBytes.Of(F0, "12,")))), "no array named mel");
        AssertRefused(
            Write("a.npz", NpyBytes.Compressed(("nsf_features_version", NpyBytes.Of([2], "")))), "Update nsf");
    }

    [Test]
    public void Log_mels_need_no_F0_and_mel_cepstra_do()
    {
        Assert.That(Load(Write("b.mfbsp", NpyBytes.Raw(Values))).HasF0, Is.False);
        Assert.That(
            () => Features.Load(Write("c.mgc", NpyBytes.Raw(new float[120])), Recipe.Load("nsf")),
            Throws.TypeOf<FileNotFoundException>().With.Message.Contain("--f0"));
    }

    private Features Load(string path) => Features.Load(path, Mel, onNote: notes.Add);

    private string Archive(float[] mel, float[] f0) => Write("a.npz", NpyBytes.Compressed(
        ("mel", NpyBytes.Of(mel, $"{mel.Length / Bands}, {Bands}")), ("f0", NpyBytes.Of(f0, $"{f0.Length},"))));

    private string Write(string name, byte[] bytes)
    {
        File.WriteAllBytes(folder[name], bytes);
        return folder[name];
    }

    private void AssertWhole(Features features)
    {
        Assert.That(features.Spectral.ToArray(), Is.EqualTo(Values));
        Assert.That(Difference.Largest(F0, features.F0.Span), Is.LessThan(1e-4));
        Assert.That(notes, Is.Empty);
    }

    private void AssertRefused(string path, string expected) => Assert.That(
        () => Load(path),
        Throws.TypeOf<InvalidDataException>().With.Message.StartWith(path).And.Message.Contain(expected));
}
