using Nsf.Signal;

namespace Nsf.Tests;

/// <summary>Long work takes little memory, stops when asked, and does not take a batch down with it.</summary>
[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
internal sealed class LongFileTests : IDisposable
{
    private const int HeapBytes = 40 << 20;

    private static readonly Waveform Second = TestSignals.Voice(120, 160, rate: 96000);

    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Test]
    public void A_recording_that_is_larger_than_the_heap_is_resynthesised_extracted_and_scored()
    {
        string model = TinyModel.Write(folder, "features.bands=8"), path = folder["long.wav"];
        ISampleSource audio = Repeated(Second, HeapBytes / sizeof(float) + Second.Length);
        using (FileStream file = File.Create(path))
            WavWriter.Write(file, audio, asFloat: false);

        CommandLine[] runs =
        [
            WithSmallHeap("resynth", path, "-o", folder["out.wav"], "--model", model, "--device", "cpu"),
            WithSmallHeap("extract", path, "-o", folder["out.npz"], "--model", model),
            WithSmallHeap("eval", path, folder["out.wav"]),
        ];

        foreach (CommandLine run in runs)
            Assert.That(run.ExitCode, Is.Zero, run.Messages);
        Assert.That(new FileInfo(folder["out.wav"]).Length, Is.EqualTo(new FileInfo(path).Length));
        Assert.That(FeatureArchive.Read(folder["out.npz"])["f0"].Values, Has.Length.EqualTo(audio.Length / 480 + 1));
    }

    [Test]
    public void Audio_in_a_temporary_file_reads_back_with_its_gain()
    {
        ISampleSource audio = Repeated(Second, TemporaryFile.ThresholdBytes / sizeof(float) + 1);
        using var store = SampleStore.Of(audio, mayUseDisk: true, CancellationToken.None);
        store.Amplify(0.5f);

        Assert.That(store.IsInMemory, Is.False);
        Assert.That(Difference.Largest(audio.ToWaveform().Scaled(0.5f).Samples, store.ToWaveform().Samples), Is.Zero);
    }

    [Test]
    public void A_file_that_runs_out_of_memory_is_named_and_the_batch_goes_on()
    {
        const int Frames = HeapBytes / 80;
        string model = TinyModel.Write(folder);
        CommandLine.Succeed("extract", Second.SaveAs(folder["a.wav"]), "-o", folder["in"], "--model", model);
        File.Copy(folder["in/a.npz"], folder["in/c.npz"]);
        using (FileStream file = File.Create(folder["in/b.npy"]))
        {
            file.Write(NpyBytes.Of([], $"{Frames}, 80"));
            file.SetLength(file.Length + Frames * 80 * sizeof(float));
        }

        CommandLine run = WithSmallHeap("synth", folder["in"], "-o", folder["out"], "--model", model);

        Assert.That(run.ExitCode, Is.EqualTo(1));
        Assert.That(run.Messages, Does.Contain($"error: {folder["in/b.npy"]} needs more memory"));
        Assert.That(Directory.GetFiles(folder["out"]).Select(Path.GetFileName), Is.EquivalentTo(["a.wav", "c.wav"]));
    }

    [Test]
    public void Each_analysis_stops_within_a_block_of_being_cancelled(
        [Values("levels", "f0", "mel", "mgc", "stft", "stoi", "writing")] string analysis)
    {
        const int Rate = 16000;
        using var stop = new CancellationTokenSource();
        ISampleSource minute = Repeated(TestSignals.Voice(120, 160), 60 * Rate);
        int furthest = 0;
        ISampleSource audio = minute.View(minute.Length, (start, samples) =>
        {
            stop.Cancel();
            furthest = Math.Max(furthest, start + samples.Length);
            minute.Read(start, samples);
        });
        var features = Recipe.Load("nsf", analysis == "mgc" ? "features.kind=mgc" : "features.kind=mel").Features;
        object Analyse() => analysis switch
        {
            "levels" => SampleStatistics.Of(audio, stop.Token),
            "f0" => FeatureExtractor.TrackF0(audio, features, threads: 2, stop.Token),
            "stft" => StftDistance.Measure(audio, audio, stop.Token),
            "stoi" => Stoi.Measure(audio, audio, stop.Token),
            "writing" => WavWriter.Write(Stream.Null, audio, asFloat: false, stop.Token),
            _ => FeatureExtractor.Spectral(audio, new float[minute.Length / 80], features, threads: 2, stop.Token),
        };

        Assert.That(Analyse, Throws.InstanceOf<OperationCanceledException>());
        Assert.That(furthest, Is.InRange(1, 10 * Rate));
    }

    /// <summary>A read from a silent pipe never returns, so only the program's own deadline can end it.</summary>
    [Test]
    [Platform("Linux")]
    public void One_signal_ends_work_that_cannot_be_asked_to_stop(
        [Values("INT", "TERM", "HUP", "QUIT", "XCPU")] string signal)
    {
        string pipe = folder["pipe.wav"];
        Tool.Run(["mkfifo", pipe]);
        using var nsf = new Tool(["env", $"--default-signal={signal}", .. Tool.Nsf, "eval", pipe, pipe]);
        Task<FileStream> opening =
            Task.Run(() => new FileStream(pipe, FileMode.Open, FileAccess.Write, FileShare.ReadWrite));
        nsf.WaitUntil(() => opening.IsCompleted);
        using FileStream writer = opening.Result;

        Tool.Signal(nsf.Id, signal);
        CommandLine run = nsf.Finish();

        Assert.That((run.ExitCode, run.Output), Is.EqualTo((1, "")));
        Assert.That(run.Messages, Does.Contain("error: Interrupted."));
    }

    private static CommandLine WithSmallHeap(params string[] arguments) =>
        Tool.Run(["env", $"DOTNET_GCHeapHardLimit=0x{HeapBytes:X}", .. Tool.Nsf, .. arguments]);

    private static ISampleSource Repeated(Waveform part, int length) => part.View(length, (start, samples) =>
    {
        for (int t = 0; t < samples.Length; t++)
            samples[t] = part.Samples[(start + t) % part.Length];
    });
}
