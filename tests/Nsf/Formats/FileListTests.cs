using Nsf.Formats;

namespace Nsf.Tests;

[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
internal sealed class FileListTests : IDisposable
{
    private readonly TemporaryFolder folder = new();
    private readonly string[] files;

    public FileListTests()
    {
        files = [Path.GetFullPath(folder["wavs/u1.wav"]), Path.GetFullPath(folder["wavs/u 2.wav"])];
        Array.ForEach(files, file => AtomicFile.WriteAllText(file, ""));
    }

    public void Dispose() => folder.Dispose();

    [TestCase("wav.scp", "u1 wavs/u1.wav\nu2\twavs/u 2.wav\n")]
    [TestCase("filelist.txt", "wavs/u1.wav|Hello, there; you.\nwavs/u 2.wav|3|\"Quoted\" words|\n")]
    [TestCase("metadata.csv", "u1|In 1995, he left.|In nineteen ninety-five, he left.\nu 2|\"No.|\"No.\n")]
    [TestCase("a.csv", "path,text\r\nwavs/u1.wav,\"One, two\"\r\n\"wavs/u 2.wav\",Three; four\r\n,\r\n")]
    [TestCase("a.csv", "\uFEFFsep=;\r\nspeaker;file\r\nAnna;wavs\\u1.wav\r\nBen;wavs\\u 2.wav\r\n;\r\n")]
    [TestCase("a.csv", "My corpus,\n,\npath,text\nwavs/u1.wav,\"One,\ntwo,\nthree\"\nwavs/u 2.wav,Four\n")]
    [TestCase("a.tsv", "wavs/u1.wav\tOne, two\nwavs/u 2.wav\tThree | four\n")]
    public void The_lists_of_other_toolkits_and_of_spreadsheets_give_their_files(string name, string text) =>
        Assert.That(Read(name, text), Is.EqualTo(files));

    [TestCase("wav.scp", "u1 wavs/u1.wav\nu3 wavs/u3.wav\n")]
    [TestCase("filelist.txt", "wavs/u1.wav|One.\nwavs/u3.wav|Three.\n")]
    [TestCase("metadata.csv", "u1|One.\nu3|Three.\n")]
    public void A_missing_file_stays_in_the_list_under_its_own_name(string name, string text) =>
        Assert.That(Read(name, text), Is.EqualTo(new[] { files[0], Path.GetFullPath(folder["wavs/u3.wav"]) }));

    [Test]
    public void A_command_is_refused_by_its_line_and_not_run()
    {
        Assert.That(
            () => Read("wav.scp", $"u1 wavs/u1.wav\nu2 cp {files[0]} {folder["was-run"]} |\n"),
            Throws.TypeOf<InvalidDataException>().With.Message.Contain("wav.scp, line 2: this is a command"));
        Assert.That(folder["was-run"], Does.Not.Exist);
    }

    [Test]
    public void A_row_that_names_no_file_is_refused_by_its_line() => Assert.That(
        () => Read("a.csv", "path,seconds\nwavs/u1.wav,1.5\nTotal,1.5\n"),
        Throws.TypeOf<InvalidDataException>().With.Message.Contain("a.csv, line 3: no cell of this row names a file"));

    private string[] Read(string name, string text)
    {
        File.WriteAllText(folder[name], text);
        return [.. InputFiles.Find(folder[name], _ => true, "audio").Select(file => file.Path)];
    }
}
