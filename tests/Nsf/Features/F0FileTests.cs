using System.Globalization;

namespace Nsf.Tests;

/// <summary>F0 as trackers and spreadsheets write it, beside log-mels with a frame every 5 ms.</summary>
[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
internal sealed class F0FileTests : IDisposable
{
    private const int Frames = 61;
    private const double Hop = 0.005;

    private static readonly Recipe Mel = Recipe.Load("nsf", "features.kind=mel", "features.bands=4");
    private static readonly float[] Expected = [.. Enumerable.Range(0, Frames).Select(b => (float)HzAt(b * Hop))];

    private readonly List<string> notes = [];
    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    /// <summary>In a row, {0} is the time in seconds, {1} is F0, {2} the time in ms and {3} the row's number.</summary>
    [TestCase("", "{1}", "0")]
    [TestCase("f0", "{1}", "nan")]
    [TestCase("", "{1}", "#N/A")]
    [TestCase("Time_s   F0_Hz", "{0:F6}   {1:F6}", "{0:F6}   --undefined--")]
    [TestCase("", "{0:F3}\t{1}", "{0:F3}\t-{1}")]
    [TestCase("# time f0", "{0:E6} {1:E6}", "{0:E6} nan")]
    [TestCase("Time (ms),Pitch (Hz)", "{2},{1}", "{2},")]
    [TestCase(",f0,time", "{3},{1},{0:F3}", "{3},NaN,{0:F3}")]
    [TestCase("\"time\",\"f0\"", "\"{0:F3}\",\"{1}\"", "\"{0:F3}\",NA")]
    [TestCase("time,f0,voiced", "{0:F3},{1},True", "{0:F3},0,False")]
    public void A_trackers_text_gives_its_F0_at_each_frame(string heading, string voiced, string unvoiced)
    {
        AssertExpected(Load(Table(heading, voiced, unvoiced)));
        Assert.That(notes, Is.Empty);
    }

    [TestCase("", "{1}", "0")]
    [TestCase("Zeit;F0", "{0:F3};{1}", "{0:F3};#NV")]
    [TestCase("", "{0:F3}\t{1}", "{0:F3}\t0")]
    public void Decimal_commas_are_read(string heading, string voiced, string unvoiced) =>
        AssertExpected(Load(Table(heading, voiced, unvoiced).Replace('.', ',')));

    [TestCase("Pitch of take 1,\n,\nf0,time", "{1},{0:F3}", "0,{0:F3}", 1)]
    [TestCase("f0,time\nHz,s", "{1},{0:F3}", "0,{0:F3}", 2)]
    [TestCase("My song\n\nf0", "{1}", "0", 1)]
    [TestCase("Grundton", "{1}", "0", 1)]
    public void A_title_or_a_row_of_units_draws_a_note(string heading, string voiced, string unvoiced, int line)
    {
        AssertExpected(Load(Table(heading, voiced, unvoiced)));
        Assert.That(notes, Has.One.Items.And.One.Match($"line {line}, .* is taken as a heading"));
    }

    [TestCase("\"1,082.50\"", ",", "0.3")]
    [TestCase("1.082,50", ";", "0,3")]
    [TestCase("1\u00A0082,50", ";", "0,3")]
    public void A_mark_between_thousands_is_read(string hz, string separator, string end) =>
        Assert.That(Load($"time{separator}f0\n0{separator}{hz}\n{end}{separator}{hz}\n"), Is.All.EqualTo(1082.5));

    [Test]
    public void Rows_of_low_confidence_are_unvoiced_with_a_note()
    {
        AssertExpected(Load(Table("time,frequency,confidence", "{0:F3},{1},0.9", "{0:F3},431.7,0.1")));
        Assert.That(notes, Has.One.Contain("10 rows with a confidence under one half"));
    }

    [TestCase(0.001)]
    [TestCase(0.01)]
    [TestCase(256 / 22050.0)]
    public void Times_at_another_rate_are_brought_to_the_frames(double step)
    {
        float[] f0 = Load(Table("time,f0", "{0:F6},{1}", "{0:F6},0", step));

        // Within a step of a change in voicing, the rows cannot say where it lies.
        Assert.That(Difference.Largest(Expected.AsSpan(0..17), f0.AsSpan(0..17)), Is.LessThan(1e-3));
        Assert.That(f0[22..28], Is.All.Zero);
        Assert.That(Difference.Largest(Expected.AsSpan(33..58), f0.AsSpan(33..58)), Is.LessThan(1e-3));
        Assert.That(f0, Has.All.Zero.Or.InRange(200, 231));
    }

    [Test]
    public void Times_that_a_list_leaves_out_are_unvoiced() => AssertExpected(Load(Table("", "{0:F3} {1}", "")));

    [Test]
    public void An_unknown_word_or_an_empty_line_keeps_its_frame_with_a_note([Values("silence", "")] string word)
    {
        AssertExpected(Load(Table("", "{1}", word)));
        Assert.That(notes, Has.One.Contain($"\"{word}\" on line 21"));
    }

    [Test]
    public void NumPy_arrays_may_have_NaN_and_a_column_of_times()
    {
        float[] pyin = Array.ConvertAll(Expected, hz => hz > 0 ? hz : float.NaN);

        AssertExpected(Load("a.npy", NpyBytes.Of(pyin, $"{Frames},", "<f8")));
        AssertExpected(
            Load("a.npy", NpyBytes.Of(pyin.SelectMany((hz, b) => new[] { (float)(b * Hop), hz }), $"{Frames}, 2")));
    }

    [Test]
    public void A_headerless_file_of_float64_is_refused_as_such() => Assert.That(
        () => Load("a.f0", [.. Expected.SelectMany(hz => BitConverter.GetBytes(hz * Math.E))]),
        Throws.TypeOf<InvalidDataException>().With.Message.Contain("a.f0 holds float64"));

    [TestCase("0.0,100\n0.1,1o1\n0.2,102\n", "line 2")]
    [TestCase("0.0,100\n0.1\n0.2,102\n", "line 2")]
    [TestCase("time,f0\n0.1,100\n,101\n0.3,102\n", "row 2 of the data has no time")]
    [TestCase("time,f0\n0.2,100\n0.1,101\n0.3,102\n", "Sort by time")]
    [TestCase("time,f0\n0.0,100\n0.3,101\n0.6,102\n0.9,103\n", "ends at 0.9 s")]
    public void A_file_that_cannot_be_right_is_refused_with_the_cause(string text, string cause) => Assert.That(
        () => Load(text),
        Throws.TypeOf<InvalidDataException>().With.Message.StartWith(folder["a.csv"]).And.Message.Contain(cause));

    /// <summary>A glide, with a pause from frame 20 to frame 29.</summary>
    private static double HzAt(double time) => time is > 0.0975 and < 0.1475 ? 0 : Math.Round(200 + 100 * time, 4);

    private static string Table(string heading, string voiced, string unvoiced, double step = Hop)
    {
        IEnumerable<string> rows = Enumerable.Range(0, (int)(0.3001 / step) + 1).Select(row => string.Format(
            CultureInfo.InvariantCulture, HzAt(row * step) > 0 ? voiced : unvoiced,
            row * step, Math.Round(200 + 100 * row * step, 4), Math.Round(1000 * row * step), row));
        return string.Join("\r\n", heading == "" ? rows : rows.Prepend(heading)) + "\r\n";
    }

    private static void AssertExpected(float[] f0) => Assert.That(Difference.Largest(Expected, f0), Is.LessThan(1e-3));

    private float[] Load(string text) => Load("a.csv", System.Text.Encoding.UTF8.GetBytes(text));

    private float[] Load(string name, byte[] content)
    {
        File.WriteAllBytes(folder["mel.npy"], NpyBytes.Of(new float[Frames * 4], $"{Frames}, 4"));
        File.WriteAllBytes(folder[name], content);
        return Features.Load(folder["mel.npy"], Mel, folder[name], notes.Add).F0.ToArray();
    }
}
