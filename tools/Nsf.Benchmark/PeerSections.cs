using Nsf.Cli;
using Nsf.Cpu;
using Nsf.Engine;
using Nsf.Interchange;
using Nsf.Models;
using static Nsf.Benchmark.Rows;

namespace Nsf.Benchmark;

/// <summary>nsf beside other engines. Within each comparison, the contenders take turns.</summary>
internal sealed class PeerSections(Workload workload, int threads, double seconds, InterleavedTimer timer)
{
    /// <summary>Our generation beside each form of the same network in ONNX Runtime.</summary>
    public void Peer()
    {
        Heading($"{seconds} s beside ONNX Runtime {PeerTrial.Version}, which picks its own vector width");
        FeatureFrames utterance = workload.Utterance(seconds) with { Source = F0Source.Imposed };
        using IBackend backend = CpuBackend.Create(threads);
        using var ours = new GenerationTrial(workload, backend, utterance);
        OnnxForm[] forms = Enum.GetValues<OnnxForm>();
        PeerTrial[] peers = Array.ConvertAll(forms, form => new PeerTrial(workload, form, threads, utterance, backend));
        float[] expected = ours.Generate(MemoryMode.Auto);
        Row("largest difference", $"{peers.Max(peer => Largest(expected, peer.Generate())):0.0e+0}");

        double[] rates = timer.Medians(
        [
            Peak(threads), () => ours.Run(MemoryMode.Auto), () => ours.Run(MemoryMode.Auto, Precision.Fast),
            .. peers.Select(peer => (Func<double>)peer.Run),
        ]);
        PeakRow(rates[0]);
        Row("nsf, exact", Generating(workload, rates[1], rates[0]));
        Row("nsf, fast", Generating(workload, rates[2], rates[0]));
        foreach ((OnnxForm form, double rate) in forms.Zip(rates[3..]))
            Row($"ONNX Runtime, {form}", Generating(workload, rate, rates[0]));
        Row("nsf / the peer's best", $"{rates[1] / rates[3..].Max():F2} exact, {rates[2] / rates[3..].Max():F2} fast");
        Array.ForEach(peers, peer => peer.Dispose());
    }

    /// <summary>
    /// Our generation in chunks, beside a full-size PC-NSF-HiFiGAN in ONNX Runtime, in seconds of sound.
    /// </summary>
    public void BesideHifiGan()
    {
        Heading($"{seconds} s beside PC-NSF-HiFiGAN in ONNX Runtime {PeerTrial.Version}");
        var large = new Workload(Recipe.Load("pc-nsf-hifigan"));
        using IBackend backend = CpuBackend.Create(threads);
        using var ours = new GenerationTrial(workload, backend, workload.Utterance(seconds));
        using PeerTrial flat = new(large, OnnxForm.Conv, threads, large.Utterance(seconds), backend);
        using PeerTrial blocked = new(large, OnnxForm.Conv2d, threads, large.Utterance(seconds), backend);
        double[] rates = timer.Medians(() => ours.Run(MemoryMode.Save), flat.Run, blocked.Run);
        double own = rates[0] / workload.Recipe.SampleRate, peer = rates[1..].Max() / large.Recipe.SampleRate;
        Row("nsf", $"{own:F1} x real time");
        Row("the peer's best", $"{peer:F2} x real time");
        Row("nsf / the peer's best", $"{own / peer:F1}");
    }

    /// <summary>Our generation with no F0, beside Vocos in ONNX Runtime, in seconds of sound.</summary>
    public void BesideVocos()
    {
        Heading($"{seconds} s beside Vocos in ONNX Runtime {PeerTrial.Version}");
        using IBackend backend = CpuBackend.Create(threads);
        FeatureFrames utterance = workload.Utterance(seconds) with { Source = F0Source.Estimated };
        using var ours = new GenerationTrial(workload, backend, utterance);
        using var peer = new VocosTrial(threads, seconds);
        double[] rates = timer.Medians(
            () => ours.Run(MemoryMode.Auto), () => ours.Run(MemoryMode.Auto, Precision.Fast), peer.Run);
        (double exact, double fast) = (rates[0] / workload.Recipe.SampleRate, rates[1] / workload.Recipe.SampleRate);
        double vocos = rates[2] / VocosTrial.SampleRate;
        Row("nsf", $"{exact:F1} x real time exact, {fast:F1} fast");
        Row("Vocos", $"{vocos:F1} x real time");
        Row("nsf / Vocos", $"{exact / vocos:F2} exact, {fast / vocos:F2} fast");
    }

    /// <summary>
    /// A whole step of HiFi-GAN V2 against the published discriminators, beside each memory format of PyTorch. Only the
    /// batch size is the recipe's.
    /// </summary>
    public void Adversarial()
    {
        var v2 = Recipe.Load(
            "nsf-hifigan", "features.preset=hifigan", "adversarial={}",
            "hifigan={excitation='none', channels=128, upsample_rates=[8,8,2,2], upsample_taps=[16,16,4,4]}",
            "loss=[{distance='absolute-log-amplitude', dft_size=1024, frame_length=1024, frame_shift=256}]",
            "loss.1.mel_bands=80",
            $"training={{batch_size={workload.BatchShape.Sequences}, segment_length=8192}}");
        Heading($"HiFi-GAN V2 against the published discriminators, on {v2.Training.BatchSize} x 8192 samples");
        using IBackend backend = CpuBackend.Create(threads);
        using var ours = new TrainingTrial(new Workload(v2), backend, MemoryMode.Normal);
        using PyTorchTrial plain = new(v2.Settings, threads, "contiguous_format");
        using PyTorchTrial channelsLast = new(v2.Settings, threads, "channels_last");
        Func<double>[] TimesOf(Func<Duration> step)
        {
            Duration last = default;
            return [() => (last = step()).Wall, () => last.Processor];
        }

        Func<Duration>[] steps = [() => Duration.Of(ours.Step), plain.Step, channelsLast.Step];
        double[][] times = [.. timer.Medians([.. steps.SelectMany(TimesOf)]).Chunk(2)];
        foreach ((double[] time, string name) in times.Zip(["nsf", "PyTorch", "PyTorch, channels last"]))
            Row(name, $"{time[0]:F2} s, and {time[1]:F2} s of the processor's");
        double Gain(int clock) => times[1..].Min(time => time[clock]) / times[0][clock];
        Row("the peer's best / nsf", $"{Gain(0):F2}, and {Gain(1):F2} by the processor's time");
        Row("activations", $"{ours.ActivationBytes / 1e6:N0} MB");
    }
}
