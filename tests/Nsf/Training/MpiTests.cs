using System.Globalization;
using Nsf.Training;

namespace Nsf.Tests;

/// <summary>Real MPI jobs on this machine alone, over shared memory and loopback.</summary>
internal sealed class MpiTests
{
    private static readonly Dictionary<string, string[]> Launchers = new()
    {
        ["Open MPI"] =
        [
            "mpirun.openmpi", "--allow-run-as-root", "--host", "localhost:2", "--oversubscribe", "--bind-to", "none",
            "--mca", "pml", "ob1", "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo",
            "--mca", "mpi_yield_when_idle", "1",
        ],
        ["MPICH"] =
        [
            "mpirun.mpich", "-launcher", "fork", "-hosts", "127.0.0.1", "-localhost", "127.0.0.1",
            "-genv", "UCX_TLS", "self,sm",
        ],
    };

    [Test]
    public void Two_ranks_follow_one_process_and_end_with_identical_weights([Values("Open MPI", "MPICH")] string mpi)
    {
        using TinyRun run = SmoothRun();
        File.WriteAllText(run["data/corrupt.wav"], "nothing");
        File.AppendAllText(run.RecipePath, "\nspeeds = [0.9, 1.1]\ngain_db = [-6, 6]\naveraging = 0.9\n");
        using Tool job = Launch(mpi, [.. Tool.Nsf, .. run.Arguments(20)]);
        CommandLine ended = job.Finish();

        Assert.That(ended.ExitCode, Is.Zero, ended.Messages);
        Assert.That(ended.Messages, Does.Contain("The 2 ranks ended with identical weights"));
        Assert.That(ended.Messages.Split('\n'), Has.One.Contains("corrupt.wav").And.One.Contains("Step 20"));
        Assert.That(ended.Output.Split('\n'), Has.One.Contains(run.Folder().Model));
        AssertFollowsOneProcess(run, 20);
    }

    /// <summary>After one step, Adam's mean is the gradient times a constant, and no rounding has yet grown.</summary>
    [Test]
    public void With_the_usual_loss_floor_two_ranks_give_the_gradient_of_one_process()
    {
        using var run = new TinyRun();
        using (Tool job = Launch("Open MPI", [.. Tool.Nsf, .. run.Arguments(1)]))
            Assert.That(job.Finish().Messages, Does.Contain("The 2 ranks ended with identical weights"));
        Trainer.Train(run.Recipe(), run.Options(1, "one"));

        Assert.That(
            Difference.RelativeL2(run.Newest("one").Arrays["adam_mean"], run.Newest().Arrays["adam_mean"]),
            Is.LessThan(1e-5));
        foreach (string key in new[] { "loss", "grad_norm" })
            Assert.That(Difference.RelativeL2(run.Values(key, "one"), run.Values(key)), Is.LessThan(1e-5), key);
    }

    /// <summary>After one step, each network's Adam's mean is its gradient times a constant.</summary>
    [Test]
    public void Two_ranks_train_against_discriminators_as_one_process_does()
    {
        using TinyRun run = SmoothRun();
        run.AddDiscriminators();
        using (Tool job = Launch("Open MPI", [.. Tool.Nsf, .. run.Arguments(1)]))
            Assert.That(job.Finish().Messages, Does.Contain("The 2 ranks ended with identical weights"));
        Trainer.Train(run.Recipe(), run.Options(1, "one"));
        foreach (string name in new[] { Trainable.Generator, Trainable.Discriminators })
        {
            float[] Mean(string folder) => run.Newest(folder).Trainables[name]["adam_mean"];
            Assert.That(Difference.RelativeL2(Mean("one"), Mean("run")), Is.LessThan(1e-4), name);
        }

        // One rank's timer may be due before the other's, and both must validate.
        run.EditRecipe("validate_seconds = 0", "validate_seconds = 1e-9");
        using (Tool job = Launch("Open MPI", [.. Tool.Nsf, .. run.Arguments(40)]))
            Assert.That(job.Finish().Messages, Does.Contain("The 2 ranks ended with identical weights"));
        Trainer.Train(run.Recipe(), run.Options(3, "one"));
        foreach (string key in new[] { "discriminator_loss", "adversarial_loss", "feature_matching_loss" })
            Assert.That(Difference.RelativeL2(run.Values(key, "one"), run.Values(key).AsSpan(0, 3)), Is.LessThan(1e-4));
    }

    [TestCase("muon", "muon_momentum")]
    [TestCase("soap", "soap_state")]
    public void Two_ranks_follow_one_process_with_a_matrix_optimiser(string optimiser, string state)
    {
        using TinyRun run = SmoothRun();
        string wider = File.ReadAllText(run.RecipePath)
            .Replace("channels = 8", "channels = 16", StringComparison.Ordinal)
            .Replace("channels = 4", "channels = 16", StringComparison.Ordinal);
        File.WriteAllText(run.RecipePath, wider + $"\noptimiser = \"{optimiser}\"\n");
        using Tool job = Launch("Open MPI", [.. Tool.Nsf, .. run.Arguments(15)]);

        Assert.That(job.Finish().Messages, Does.Contain("The 2 ranks ended with identical weights"));
        AssertFollowsOneProcess(run, 15);
        Assert.That(run.Newest().Arrays[state], Has.Some.Not.Zero);
    }

    /// <summary>
    /// These losses are absolute values, whose slopes jump, so weights that differ by rounding would give different
    /// gradients. The tiny rate keeps the weights equal, and leaves the batches, draws and gradients to compare.
    /// </summary>
    [Test]
    public void Two_ranks_follow_one_process_with_spectral_stages_and_augmentation()
    {
        using var run = new TinyRun();
        File.WriteAllText(run.RecipePath, """
            extends = "speech"
            spectral_stages = { channels = 16, dilations = [1], stages = 1, rounds = 2 }
            [training]
            learning_rate = 1e-12
            batch_size = 2
            segment_length = 1600
            validation_segments = 2
            validate_every = 2
            validate_seconds = 0
            speeds = [1.0]
            """);
        using Tool job = Launch("Open MPI", [.. Tool.Nsf, .. run.Arguments(6)]);

        Assert.That(job.Finish().Messages, Does.Contain("The 2 ranks ended with identical weights"));
        AssertFollowsOneProcess(run, 6);
    }

    [Test]
    public void A_rank_that_falls_back_to_the_CPU_for_a_reason_of_its_own_says_so()
    {
        using var run = new TinyRun();
        string simulate = Path.Combine(Repository.Root, "tests", "Cuda", "Simulator", "simulate");
        _ = Simulator.Folder;
        const string OldDriverOnRank1 =
            "export SIMULATED_GPU_COUNT=$OMPI_COMM_WORLD_RANK SIMULATED_GPU_DRIVER=10020; exec \"$@\"";
        using Tool job = Launch(
            "Open MPI", [simulate, "sh", "-c", OldDriverOnRank1, "sh", .. Tool.Nsf, .. run.Arguments(1, "auto")]);

        string[] lines = job.Finish().Messages.Split('\n');

        Assert.That(lines, Has.One.StartsWith("Using the CPU. The NVIDIA driver sees no GPU"));
        Assert.That(lines, Has.One.StartsWith("rank 1: Using the CPU. The NVIDIA driver supports only CUDA 10.2"));
    }

    [Test]
    public void Killing_a_rank_ends_the_job_and_any_number_of_ranks_resumes_it()
    {
        using TinyRun run = SmoothRun();
        run.Train(3);
        string noteId = $"echo $$ > '{run["rank-"]}'$OMPI_COMM_WORLD_RANK; exec \"$@\"";
        using (Tool job = Launch("Open MPI", ["sh", "-c", noteId, "sh", .. Tool.Nsf, .. run.Arguments(1_000_000)]))
        {
            job.WaitUntil(() => run.Folder().CheckpointSteps() is [>= 10, ..]);
            Tool.Signal(int.Parse(File.ReadAllText(run["rank-1"]), CultureInfo.InvariantCulture), "KILL");
            Assert.That(job.Finish().ExitCode, Is.Not.Zero);
        }

        long killedAt = run.Newest().State.Step;
        using (Tool job = Launch("Open MPI", [.. Tool.Nsf, .. run.Arguments(killedAt + 3)]))
            Assert.That(job.Finish().Messages, Does.Contain($"from step {killedAt}").And.Contain("identical weights"));
        run.Train(killedAt + 6);
        Assert.That(run.StepsWith("loss"), Is.EqualTo(Enumerable.Range(1, (int)killedAt + 6)));
        AssertFollowsOneProcess(run, 16);
    }

    [Test]
    public void A_step_that_is_not_finite_on_one_rank_is_skipped_by_both()
    {
        using TinyRun run = SmoothRun();
        ResumeTests.Spoil(new CorpusBuilder(run.Job()).Build().Training[0].Original);
        using Tool job = Launch("Open MPI", [.. Tool.Nsf, .. run.Arguments(20)]);

        Assert.That(job.Finish().Messages, Does.Contain("was skipped").And.Contain("identical weights"));
        AssertFollowsOneProcess(run, 20);
        Assert.That(run.StepsWith("skipped"), Is.EqualTo(run.StepsWith("skipped", "one")));
    }

    [Test]
    public void A_rank_that_fails_ends_the_job_with_its_message([Values("Open MPI", "MPICH")] string mpi)
    {
        using TinyRun run = SmoothRun();
        string blocked = Directory.CreateDirectory(run.Folder().CheckpointAt(10)).FullName;
        using Tool job = Launch(mpi, [.. Tool.Nsf, .. run.Arguments(20)]);
        CommandLine ended = job.Finish();

        Assert.That(ended.ExitCode, Is.Not.Zero);
        Assert.That(ended.Messages, Does.Contain($"error: rank 0: Cannot write {blocked}"));
        Assert.That(run.Newest().State.Step, Is.EqualTo(5));
    }

    [Test]
    public void Ranks_on_simulated_gpus_follow_one_process_on_the_cpu()
    {
        using TinyRun run = SmoothRun();
        using Tool job = Launch("Open MPI", [.. OnTwoGpus(), .. Tool.Nsf, .. run.Arguments(15, device: "auto")]);

        Assert.That(job.Finish().Messages, Does.Contain("weights on cuda:0").And.Contain("identical weights"));
        AssertFollowsOneProcess(run, 15);
    }

    [Test]
    public void Each_rank_takes_the_gpu_of_its_local_rank()
    {
        using TinyRun run = SmoothRun();
        string[] starveSecond =
            ["sh", "-c", "[ $OMPI_COMM_WORLD_RANK = 0 ] || export SIMULATED_GPU_MEMORY=1000; exec \"$@\"", "sh"];
        using Tool job = Launch(
            "Open MPI", [.. OnTwoGpus(), .. starveSecond, .. Tool.Nsf, .. run.Arguments(1, device: "cuda")]);

        Assert.That(job.Finish().Messages, Does.Contain("error: rank 1: Out of memory on cuda:1"));
    }

    [TestCase("no-such-library.so", "no MPI library could be loaded")]
    [TestCase("libmpich.so.12", "but the MPI library sees 1")]
    public void A_missing_or_foreign_library_is_an_error_and_never_separate_runs(string library, string message)
    {
        using TinyRun run = SmoothRun();
        string[] environment = ["env", $"{MpiLaunch.LibraryVariable}={library}", "UCX_TLS=self,sm"];
        using Tool job = Launch("Open MPI", [.. environment, .. Tool.Nsf, .. run.Arguments(1)]);
        CommandLine ended = job.Finish();

        Assert.That(ended.Messages, Does.Contain(message));
        Assert.That(ended.ExitCode, Is.EqualTo(1));
        Assert.That(run.Folder().Root, Does.Not.Exist);
    }

    [Test]
    public void A_batch_that_the_ranks_cannot_share_is_refused()
    {
        using TinyRun run = SmoothRun();
        using Tool job = Launch("Open MPI", [.. Tool.Nsf, .. run.Arguments(1), "--set", "training.batch_size=3"]);

        Assert.That(job.Finish().Messages, Does.Contain("training.batch_size is 3, which 2 MPI ranks cannot share"));
    }

    [TestCase("--seed", "7", "--seed")]
    [TestCase("--set", "training.learning_rate=0.02", "the recipe's training.learning_rate")]
    [TestCase("--set", "filter.layers=3", "the recipe's filter.layers")]
    [TestCase("--data", "other/data", "the training data")]
    [TestCase("--init", "other/model.safetensors", "the weights of --init")]
    [TestCase("-o", "other/run", "the checkpoint's step, the checkpoint's weights")]
    public void Ranks_that_were_given_different_runs_are_refused(string option, string value, string difference)
    {
        using var run = new TinyRun(files: 2);
        run.Write("other/data/vowel-0.wav", TinyRun.Vowel(120, 0.4));
        run.Write("other/data/vowel-1.wav", TinyRun.Vowel(141, 0.4));
        File.Copy(Trainer.Train(run.Recipe(), run.Options(5, "other/run")).ModelPath, run["other/model.safetensors"]);
        List<string> first = [.. Tool.Nsf, .. run.Arguments(9)], second = [.. first];
        if (option == "--init")
            first.AddRange([option, Trainer.Train(run.Recipe(), run.Options(0, "untrained")).ModelPath]);
        if (second.IndexOf(option) is >= 0 and int given)
            second.RemoveRange(given, 2);
        second.AddRange([option, value.StartsWith("other/", StringComparison.Ordinal) ? run[value] : value]);

        CommandLine ended = Tool.Run([.. Launchers["Open MPI"], "-n", "1", .. first, ":", "-n", "1", .. second]);

        Assert.That(ended.ExitCode, Is.Not.Zero);
        Assert.That(ended.Messages, Does.Contain($"The MPI ranks differ in {difference}"));
        Assert.That(run.Folder().CheckpointSteps(), Is.Empty);
    }

    [Test]
    public void Separate_runs_under_one_launcher_can_opt_out()
    {
        using var run = new TinyRun();
        const string OwnRun = "exec \"$@\" --no-mpi --seed $OMPI_COMM_WORLD_RANK -o \"$0$OMPI_COMM_WORLD_RANK\"";
        string[] train = ["train", run.RecipePath, "--data", run.Data, "--steps", "3", "--device", "cpu"];
        using Tool job = Launch("Open MPI", ["sh", "-c", OwnRun, run["run"], .. Tool.Nsf, .. train]);
        CommandLine ended = job.Finish();

        Assert.That(ended.ExitCode, Is.Zero, ended.Messages);
        Assert.That((run.Newest("run0").State.Seed, run.Newest("run1").State.Seed), Is.EqualTo((0UL, 1UL)));
    }

    [TestCase("", null)]
    [TestCase("OMPI_COMM_WORLD_SIZE=4", 4)]
    [TestCase("PMI_SIZE=8", 8)]
    [TestCase("SLURM_STEP_NUM_TASKS=16", 16)]
    [TestCase("SLURM_NTASKS=16", null)]
    [TestCase("OMPI_COMM_WORLD_SIZE=1 SLURM_STEP_NUM_TASKS=2", null)]
    public void Only_a_launch_of_several_processes_needs_mpi(string variables, int? ranks)
    {
        var environment = variables.Split(' ').Select(entry => entry.Split('=')).ToDictionary(p => p[0], p => p[^1]);

        Assert.That(MpiLaunch.Detect(environment.GetValueOrDefault)?.Ranks, Is.EqualTo(ranks));
    }

    [Test]
    public void A_launch_by_MS_MPI_looks_for_its_library() =>
        Assert.That(MpiLaunch.Detect(name => name == "PMI_SIZE" ? "2" : null).Libraries, Does.Contain("msmpi.dll"));

    /// <summary>
    /// For comparisons over many steps. Ranks add their gradients in another order than one process does, so their
    /// weights differ by rounding. The loss divides by each bin's power plus its floor, and with the usual floor a
    /// nearly empty bin magnifies that difference at every step. A higher floor lets a tight bound hold throughout.
    /// </summary>
    private static TinyRun SmoothRun()
    {
        var run = new TinyRun();
        run.EditRecipe("[[loss]]", "[[loss]]\nfloor = 0.1");
        return run;
    }

    private static string[] OnTwoGpus()
    {
        _ = Simulator.Folder; // builds it once, or skips the test
        return [Path.Combine(Repository.Root, "tests/Cuda/Simulator/simulate"), "env", "SIMULATED_GPU_COUNT=2"];
    }

    private static Tool Launch(string mpi, string[] command) => new([.. Launchers[mpi], "-n", "2", .. command]);

    private static void AssertFollowsOneProcess(TinyRun run, int steps)
    {
        Trainer.Train(run.Recipe(), run.Options(steps, "one") with { CacheFolder = run.Folder().Cache });
        foreach (string key in new[] { "loss", "grad_norm", "val_loss" })
        {
            Dictionary<long, float> shared = run.StepsWith(key).Zip(run.Values(key)).ToDictionary();
            float[] values = [.. run.StepsWith(key, "one").Where(shared.ContainsKey).Select(step => shared[step])];
            Assert.That(values, Has.Length.AtLeast(4));
            float[] alone = run.Values(key, "one")[..values.Length];
            Assert.That(Difference.RelativeL2(alone, values), Is.LessThan(1e-4), key);
        }
    }
}
