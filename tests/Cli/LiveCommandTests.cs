using System.Diagnostics;
using Nsf.Cli;
using Nsf.Signal;

namespace Nsf.Tests;

internal sealed class LiveCommandTests
{
    private const int Rate = 16000;

    private static readonly float[] Voice =
        Array.ConvertAll(LiveVoiceTests.Vowel(_ => 150, 0.5), sample => MathF.Round(sample * 32768) / 32768);

    [Test]
    [CancelAfter(120_000)]
    public async Task Through_a_pipe_output_comes_as_it_is_made_and_is_as_long_as_the_input(CancellationToken timeout)
    {
        using Process nsf = Start("--pitch-shift", "3", "--formant-shift", "-1", "--snap", "A:minor");
        (Stream input, Stream output) = (nsf.StandardInput.BaseStream, nsf.StandardOutput.BaseStream);
        byte[] given = Bytes(Voice), taken = new byte[given.Length];

        // Each block ends within a sample. All but the last 50 ms must come back before the next is sent.
        int done = 0;
        for (int sent = 0; sent < given.Length;)
        {
            int count = Math.Min(1001, given.Length - sent);
            await input.WriteAsync(given.AsMemory(sent, count), timeout);
            await input.FlushAsync(timeout);
            sent += count;
            int due = Math.Max(sent - 2 * Rate / 20 - 1, 0);
            await output.ReadExactlyAsync(taken.AsMemory(done..due), timeout);
            done = due;
        }
        input.Close();
        await output.ReadExactlyAsync(taken.AsMemory(done), timeout);
        await nsf.WaitForExitAsync(timeout);

        float[] expected = LiveVoiceTests.Answer(
            Voice, Rate, voice => (voice.PitchShift, voice.FormantShift, voice.Snap) = (3, -1, "A:minor"));
        Assert.That((nsf.ExitCode, output.ReadByte()), Is.EqualTo((0, -1)));
        Assert.That(taken, Is.EqualTo(Bytes(expected)));
    }

    [Test]
    [CancelAfter(120_000)]
    public async Task It_stops_when_its_reader_has_gone(CancellationToken timeout)
    {
        using Process nsf = Start();
        nsf.StandardOutput.Close();

        await nsf.StandardInput.BaseStream.WriteAsync(Bytes(Voice), timeout);
        await nsf.WaitForExitAsync(timeout);

        Assert.That(nsf.ExitCode, Is.EqualTo(ExitCode.Failure));
    }

    [Test]
    public void An_input_shorter_than_the_latency_gives_as_many_samples([Values(0, 1, 500)] int samples) =>
        Assert.That(Pipe(Bytes(Voice[..samples])), Has.Length.EqualTo(2 * samples));

    [TestCase("RIFF....WAVE", "is a WAV file")]
    [TestCase("odd", "ended within a sample")]
    public void Input_that_is_not_samples_is_named(string text, string message) => Assert.That(
        () => Pipe(System.Text.Encoding.ASCII.GetBytes(text)),
        Throws.TypeOf<InvalidDataException>().With.Message.Contains(message));

    [TestCase("'--rate' is required")]
    [TestCase("must be a number from 16000 to 48000", "--rate", "8000")]
    [TestCase("universal is not a live model", "--rate", "16000", "--model", "universal")]
    public void Wrong_options_are_named(string message, params string[] options) =>
        Assert.That(CommandLine.Run(["live", .. options]).Messages, Does.Contain(message));

    private static byte[] Pipe(byte[] given)
    {
        using var voice = new LiveVoice(Rate);
        using MemoryStream input = new(given), output = new();
        LiveCommand.Pipe(voice, input, output, default);
        return output.ToArray();
    }

    private static byte[] Bytes(float[] samples)
    {
        byte[] bytes = new byte[2 * samples.Length];
        WavWriter.EncodeIntegers(samples, bytes);
        return bytes;
    }

    private static Process Start(params string[] options) => Process.Start(
        new ProcessStartInfo("dotnet", [typeof(Application).Assembly.Location, "live", "--rate", $"{Rate}", .. options])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        });
}
