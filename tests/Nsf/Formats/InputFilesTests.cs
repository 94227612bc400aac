using System.Text;
using Nsf.Formats;
using Nsf.Signal;

namespace Nsf.Tests;

internal sealed class InputFilesTests
{
    [Test]
    public void A_folder_gives_distinct_names_and_passes_over_hidden_files()
    {
        using TemporaryFolder folder =
            With("b/x.wav", "a/x.WAV", "a/x.flac", "a/._x.wav", ".git/y.wav", "声 1.wav", "n.md");
        Directory.CreateSymbolicLink(folder["a/loop"], folder.Path);
        Assert.That(Names(folder.Path), Is.EqualTo(new[] { "a/x", "a/x.flac", "b/x", "声 1" }));
    }

    [Test]
    public void A_list_reads_however_it_was_saved(
        [Values("utf-8", "utf-16", "utf-16BE")] string encoding, [Values] bool hasMark,
        [Values("\n", "\r\n")] string ending)
    {
        using TemporaryFolder folder = With("data/b/é x.wav", "data/a/x.wav");
        string[] lines = ["# two files", "", "  data/b/é x.wav ", "\"data\\a\\x.wav\"", folder["data/a/x.wav"], ""];
        string text = (hasMark ? "\uFEFF" : "") + string.Join(ending, lines);
        File.WriteAllBytes(folder["files.txt"], Encoding.GetEncoding(encoding).GetBytes(text));
        Assert.That(Names(folder["files.txt"]), Is.EqualTo(new[] { "b/é x", "a/x" }));
    }

    [Test]
    public void A_list_in_a_legacy_code_page_is_refused_by_line()
    {
        using var folder = new TemporaryFolder();
        File.WriteAllBytes(folder["files.txt"], Encoding.Latin1.GetBytes("a.wav\né.wav\n"));
        Assert.That(
            () => Names(folder["files.txt"]), Throws.TypeOf<InvalidDataException>().With.Message.Contain("line 2"));
    }

    [Test]
    public void A_missing_path_and_an_empty_folder_are_named()
    {
        using var folder = new TemporaryFolder();
        Assert.That(
            () => Names(folder["no"]), Throws.TypeOf<FileNotFoundException>().With.Message.Contain("not exist"));
        Assert.That(() => Names(folder.Path), Throws.TypeOf<FileNotFoundException>().With.Message.Contain("no audio"));
    }

    [Test]
    public void A_failed_write_keeps_the_old_file_and_leaves_no_other()
    {
        using var folder = new TemporaryFolder();
        AtomicFile.WriteAllText(folder["a"], "old");
        Assert.That(
            () => AtomicFile.Write(folder["a"], _ => throw new IOException("No space left on device")),
            Throws.TypeOf<IOException>().With.Message.Contain($"{folder["a"]}: No space left"));
        Assert.That(Directory.GetFiles(folder.Path).Select(File.ReadAllText), Is.EqualTo(new[] { "old" }));
    }

    private static string[] Names(string path) =>
        [.. InputFiles.Find(path, AudioFile.IsAudioName, "audio").Select(file => file.Name.Replace('\\', '/'))];

    private static TemporaryFolder With(params string[] names)
    {
        var folder = new TemporaryFolder();
        foreach (string name in names)
            AtomicFile.WriteAllText(folder[name], "");
        return folder;
    }
}
