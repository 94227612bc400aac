using Nsf.Cuda;
using Nsf.Engine;

namespace Nsf.Tests;

/// <summary>Finding, choosing and checking a GPU. <c>nsf</c> finds the simulated one as it would a real one.</summary>
internal sealed class DeviceCommandTests
{
    [Test]
    public void Devices_lists_each_GPU_and_the_libraries_that_were_tried()
    {
        CommandLine run = Simulator.RunNsf(["SIMULATED_GPU_COUNT=2"], "devices");

        Assert.That(run.Output, Does.StartWith("cpu (").And.Contain("cuda:1 (Simulated GPU, sm_60, 4.3 GB)"));
        Assert.That(run.Output, Does.Contain("libcuda.so.1: driver for CUDA 12.4").And.Contain("compiling for sm_60"));
    }

    [TestCase("SIMULATED_GPU_COUNT=0", "The NVIDIA driver sees no GPU")]
    [TestCase("SIMULATED_GPU_DRIVER=10020", "supports only CUDA 10.2. Update it")]
    [TestCase("SIMULATED_GPU_ARCHITECTURE=30", "Run `pip install nvidia-cuda-nvrtc-cu12 nvidia-cufft-cu12`")]
    public void Devices_says_why_there_is_no_GPU_to_check(string setting, string reason)
    {
        CommandLine run = Simulator.RunNsf([setting], "devices", "--check");

        Assert.That(run.Output, Does.Contain("is unavailable").And.Contain(reason));
        Assert.That(run.Messages, Does.StartWith("error: There is no GPU to check."));
        Assert.That(run.ExitCode, Is.EqualTo(1));
    }

    [Test]
    public void The_check_runs_every_case_against_the_CPU()
    {
        CommandLine run = Simulator.RunNsf([], "devices", "--check");

        int cases = CaseTable.Full.Count;
        Assert.That(run.Output, Does.EndWith($"cuda:0 agrees with the CPU in {cases} of {cases} cases.\n"));
        Assert.That(run.ExitCode, Is.Zero);
    }

    [Test]
    public void One_model_and_seed_give_one_waveform_on_both_devices([Values("normal", "save")] string memory)
    {
        using var folder = new TemporaryFolder();
        string[] resynth = [.. Resynth(folder), "--float", "--seed", "7", "--memory", memory];
        CommandLine.Succeed([.. resynth, "--device", "cpu"]);
        float[] expected = Audio.Load(folder["out.wav"]).Samples;

        CommandLine run = Simulator.RunNsf([], [.. resynth, "--device", "cuda"]);

        Assert.That(run.ExitCode, Is.Zero, run.Messages);
        Assert.That(Difference.Largest(expected, Audio.Load(folder["out.wav"]).Samples), Is.InRange(1e-12, 1e-4));
    }

    [TestCase("SIMULATED_GPU_COUNT=0", "The NVIDIA driver sees no GPU.")]
    [TestCase("SIMULATED_GPU_MEMORY=1000", "Out of memory on cuda:0")]
    public void Where_the_GPU_is_unusable_auto_takes_the_CPU_and_cuda_fails(string setting, string reason)
    {
        using var run = new TinyRun();

        CommandLine auto = Simulator.RunNsf([setting], run.Arguments(1, "auto"));
        CommandLine cuda = Simulator.RunNsf([setting], run.Arguments(2, "cuda"));

        Assert.That(auto.Messages, Does.Contain($"Using the CPU. {reason}"));
        Assert.That(cuda.Messages, Does.Contain($"error: {reason}"));
        Assert.That((auto.ExitCode, cuda.ExitCode), Is.EqualTo((0, 1)));
    }

    [Test]
    public void Auto_keeps_a_small_job_on_the_CPU_and_compiles_nothing()
    {
        using TemporaryFolder folder = new(), cache = new();

        CommandLine run = Simulator.RunNsf([$"{DiskCache.FolderVariable}={cache.Path}"], Resynth(folder));

        Assert.That((run.ExitCode, Directory.GetFiles(cache.Path).Length), Is.EqualTo((0, 0)));
    }

    [Test]
    public void Training_needs_a_cuFFT_that_suits_the_driver_and_speaking_does_not()
    {
        using var folder = new TemporaryFolder();
        using var run = new TinyRun();
        string[] tooNew = ["SIMULATED_GPU_CUFFT=12000"];

        CommandLine speaking = Simulator.RunNsf(tooNew, [.. Resynth(folder), "--device", "cuda"]);
        CommandLine training = Simulator.RunNsf(tooNew, run.Arguments(1, "cuda"));
        CommandLine devices = Simulator.RunNsf(tooNew, "devices");

        Assert.That((speaking.ExitCode, training.ExitCode), Is.EqualTo((0, 1)));
        Assert.That(training.Messages, Does.Contain("No cuFFT was found").And.Contain("pip install"));
        Assert.That(
            devices.Output,
            Does.Match(@"(?s)cuFFT 12\.0, too new for a driver.*libcufft\.so\.10"),
            "it tries the next");
    }

    [Test]
    public void The_short_check_runs_once_for_each_driver()
    {
        using var cache = new TemporaryFolder();
        Gpu gpu = TestGpu.FindSimulated().Unchecked(cache.Path);
        long LaunchesToOpen()
        {
            long before = Simulator.Count("launches");
            new CudaDevice(gpu).Open(new CpuDevice(1)).Dispose();
            return Simulator.Count("launches") - before;
        }

        Assert.That(LaunchesToOpen(), Is.Positive);
        Assert.That(LaunchesToOpen(), Is.Zero);
        using IDisposable newer = Simulator.Set("DRIVER", 12060);
        Assert.That(LaunchesToOpen(), Is.Positive);
    }

    [Test]
    public void A_GPU_with_a_wrong_kernel_is_refused_every_time()
    {
        var device = new CudaDevice(TestGpu.Find().WithMistake("copy.cu", "= op.value;", "= -op.value;"));

        for (int time = 0; time < 2; time++)
        {
            Assert.That(
                () => device.Open(new CpuDevice(1)),
                Throws.TypeOf<DeviceException>().With.Message.StartsWith("cuda:0 disagrees with the CPU: in Fill"));
        }
    }

    [Test]
    public void A_GPU_that_is_not_there_is_refused_by_the_library() =>
        Assert.That(() => new CudaDevice(1000), Throws.TypeOf<DeviceException>());

    [Test]
    public void The_library_gives_a_GPU_or_a_reason()
    {
        bool isFound = CudaDevice.TryFind(out CudaDevice device, out string reason);

        Assert.That((device?.Name, reason is null), Is.EqualTo((isFound ? "cuda:0" : null, isFound)));
    }

    [Test]
    public void A_name_that_is_no_device_is_wrong_usage([Values("gpu", "cuda:", "cuda:-1", "cuda0")] string name)
    {
        var run = CommandLine.Run("extract", "a.wav", "-o", "out", "--device", name);

        Assert.That((run.ExitCode, run.Messages.Contains("cuda or cuda:N")), Is.EqualTo((2, true)));
    }

    private static string[] Resynth(TemporaryFolder folder) =>
        ["resynth", TinyModel.Speech(), "-o", folder["out.wav"], "--model", TinyModel.Write(folder)];
}
