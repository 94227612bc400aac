using System.Text;
using Nsf.Formats;
using Nsf.Signal;
using static Nsf.Tests.CommandLine;

namespace Nsf.Tests;

/// <summary>Names as archives from other systems leave them, and names that share a stem.</summary>
[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
internal sealed class FileNameTests : IDisposable
{
    private const string Composed = "caf\u00E9 \u304C", Decomposed = "cafe\u0301 \u304B\u3099";

    private static readonly Waveform Voice = TestSignals.Voice(120, 160, seconds: 0.5);

    private readonly TinyRun run = new(files: 1);

    public void Dispose() => run.Dispose();

    [TestCase("mv data/copy.wav \"data/$(printf '\\202\\240').wav\"")]
    [TestCase("d=\"data/$(printf '\\202\\240')\"; mkdir \"$d\"; mv data/copy.wav \"$d\"")]
    [Platform("Linux")]
    public void A_name_that_is_not_UTF_8_is_explained_and_the_rest_go_on(string rename)
    {
        Voice.SaveAs(run["data/copy.wav"]);
        Tool.Run(["env", "-C", run["."], "sh", "-c", rename]);
        try
        {
            CommandLine resynth = Run("resynth", run.Data, "-o", run["out"], "--model", "world");
            run.Train(1);

            Assert.That(resynth.ExitCode, Is.EqualTo(1));
            Assert.That(resynth.Messages, Does.Contain("has a name that is not UTF-8"));
            Assert.That(run["out/vowel-0.wav"], Does.Exist);
            Assert.That(run.Log, Has.One.StartsWith("Left out").With.Contains("has a name that is not UTF-8"));
        }
        finally
        {
            // .NET cannot delete what it cannot name.
            Tool.Run(["rm", "-r", run.Data]);
        }
    }

    [TestCase(Composed, Decomposed)]
    [TestCase(Decomposed, Composed)]
    public void A_name_in_the_other_Unicode_form_is_the_same_name(string stored, string given)
    {
        Voice.SaveAs(run[$"natural/{stored}.wav"]);
        Voice.SaveAs(run[$"synthetic/{given}.wav"]);
        File.WriteAllText(run["list.txt"], $"natural/{given}.wav\n");
        File.WriteAllText(run[$"natural/{stored}.f0"], "");

        Assert.That(Audio.Load(run[$"natural/{given}.wav"]).Samples, Has.Length.EqualTo(Voice.Length));
        Assert.That(File.Exists(FileList.Read(run["list.txt"]).Single()));
        Assert.That(F0File.FindBeside(run[$"natural/{given}"]), Is.Not.Null);
        Assert.That(Succeed("eval", run["natural"], run["synthetic"]).Messages, Does.Not.Contain("Not scored"));
    }

    [TestCase("Tiếng Việt, Ελλάδα, йод, Dvořák, señor")]
    [TestCase("がぱヴ 한국어")]
    public void The_Unicode_forms_are_those_of_the_standard(string name)
    {
        string decomposed = name.Normalize(NormalizationForm.FormD);

        Assert.That(decomposed, Has.Length.GreaterThan(name.Length));
        Assert.That((UnicodeNames.Decompose(name), UnicodeNames.Compose(decomposed)), Is.EqualTo((decomposed, name)));
    }

    [Test]
    public void Of_two_files_with_one_stem_the_WAV_keeps_its_name_and_a_note_names_the_others()
    {
        Voice.SaveAs(run["in/take.wav"]);
        Tool.Ffmpeg("-i", run["data/vowel-0.wav"], run["in/take.flac"]);

        CommandLine resynth = Succeed("resynth", run["in"], "-o", run["out"], "--model", "world");

        Assert.That(Audio.Load(run["out/take.wav"]).Duration.TotalSeconds, Is.EqualTo(0.5));
        Assert.That(Audio.Load(run["out/take.flac.wav"]).Duration.TotalSeconds, Is.EqualTo(0.4));
        Assert.That(resynth.Messages, Does.Contain($"so its output is {run["out/take.flac.wav"]}"));
    }
}
