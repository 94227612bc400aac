using System.Diagnostics;
using Nsf.Cli;
using Nsf.Cpu;
using Nsf.Engine;
using Nsf.Models;
using static Nsf.Benchmark.Rows;

namespace Nsf.Benchmark;

/// <summary>nsf's own modes beside each other. Within each comparison, they and the FMA peak take turns.</summary>
internal sealed class EngineSections(Workload workload, int threads, double seconds, InterleavedTimer timer)
{
    /// <summary>With the usual five seconds, these make one minute and ten.</summary>
    private const int ShortInUtterances = 12, LongInShorts = 10;

    /// <summary>Where the time goes, by operation, in generation with no F0 and in a training step.</summary>
    public void Profile()
    {
        using var backend = new ProfiledBackend(CpuBackend.Create(threads));
        void Report(string title, Func<double> run)
        {
            List<Dictionary<string, (int Calls, TimeSpan Time)>> runs = [];
            timer.Medians(() =>
            {
                backend.Totals.Clear();
                double rate = run();
                runs.Add(new(backend.Totals));
                return rate;
            });
            Dictionary<string, double> least =
                runs[^1].Keys.ToDictionary(name => name, name => runs.Min(one => one[name].Time.TotalMilliseconds));
            Heading($"{title}: {least.Values.Sum():F2} ms, with each operation's fastest run");
            foreach ((string name, double time) in least.OrderByDescending(pair => pair.Value).Take(30))
                Row(name, $"{time,7:F2} ms {time / least.Values.Sum(),7:P1} in {runs[^1][name].Calls} calls");
        }

        FeatureFrames utterance = workload.Utterance(seconds) with { Source = F0Source.Estimated };
        using (var trial = new GenerationTrial(workload, backend, utterance))
            Report($"Generating {seconds} s", () => trial.Run(MemoryMode.Auto));
        using (var trial = new TrainingTrial(workload, backend, MemoryMode.Normal))
            Report("A training step", trial.Run);
    }

    /// <summary>Generation in the two memory modes.</summary>
    public void Generation()
    {
        Heading($"Generating {seconds} s");
        using IBackend backend = CpuBackend.Create(threads);
        using var trial = new GenerationTrial(workload, backend, workload.Utterance(seconds));
        Row("largest difference", $"{Largest(trial.Generate(MemoryMode.Normal), trial.Generate(MemoryMode.Save)):G2}");
        double[] rates = timer.Medians(
            Peak(threads), () => trial.Run(MemoryMode.Normal), () => trial.Run(MemoryMode.Save));
        PeakRow(rates[0]);
        Row("normal", Generating(workload, rates[1], rates[0]));
        Row("save", Generating(workload, rates[2], rates[0]));
        Row("save / normal", $"{rates[2] / rates[1]:F2}");
    }

    /// <summary>A stream with a few frames in each push, beside one pass.</summary>
    public void Streams()
    {
        Heading($"Streaming {seconds} s");
        using IBackend backend = CpuBackend.Create(threads);
        using var inference = new Inference(workload.Network, workload.Statistics, backend, workload.Parameters);
        foreach (F0Source source in new[] { F0Source.Imposed, F0Source.Estimated })
        {
            FeatureFrames utterance = workload.Utterance(seconds) with { Source = source };
            double Rate(Action work) => InterleavedTimer.Rate((long)utterance.Count * workload.Recipe.Hop, work);
            void Push(InferenceStream stream, int count)
            {
                for (int start = 0; start < utterance.Count; start += count)
                    stream.Push(utterance.Slice(start, Math.Min(count, utterance.Count - start)));
            }

            double Streamed(int count)
            {
                using InferenceStream stream = inference.OpenStream(seed: 0, source);
                return Rate(() =>
                {
                    Push(stream, count);
                    stream.Finish();
                });
            }

            double[] rates = timer.Medians(
                () => Rate(() => inference.Generate(utterance, new GenerationOptions())),
                () => Streamed(1), () => Streamed(8));
            using InferenceStream one = inference.OpenStream(seed: 0, source);
            Row(source == F0Source.Imposed ? "with F0" : "without F0",
                $"one pass {rates[0] / workload.Recipe.SampleRate:F1} x real time; pushes of 1 frame cost "
                + $"{rates[0] / rates[1]:F2} times that, and of 8 {rates[0] / rates[2]:F2}; a stream holds "
                + $"{one.Bytes / 1e6:F1} MB");
        }
    }

    /// <summary>
    /// The bundled live model at 48 kHz with all its changes on, in blocks of 5 ms, on a made-up voice. The run is
    /// reported in quarters, which shows any drift of timing or memory.
    /// </summary>
    public void Live()
    {
        const int Rate = 48000, Block = Rate / 200;
        Heading($"A live voice for {seconds} s");
        using var voice = new LiveVoice(Rate) { PitchShift = 7, FormantShift = 2, Snap = "A:minor" };
        float[] block = new float[Block];
        double[] shares = new double[Math.Max((int)(seconds / 4 * Rate / Block), 1)];
        double phase = 0;
        for (int quarter = 0; quarter < 4; quarter++)
        {
            long allocated = GC.GetAllocatedBytesForCurrentThread();
            for (int i = 0; i < shares.Length; i++)
            {
                foreach (ref float sample in block.AsSpan())
                    sample = (float)(phase = (phase + (160 + 70 * Math.Sin(i / 50.0)) / Rate) % 1) * 0.2f - 0.1f;
                long start = Stopwatch.GetTimestamp();
                voice.Process(block, block);
                shares[i] = Stopwatch.GetElapsedTime(start).TotalSeconds * Rate / Block;
            }
            allocated = GC.GetAllocatedBytesForCurrentThread() - allocated;
            Array.Sort(shares);
            Row($"quarter {quarter + 1}", $"{shares.Average():P1} of a core; 99.9% of blocks within "
                + $"{shares[(int)(0.999 * shares.Length)]:P0} of their length, and all within {shares[^1]:P0}; "
                + $"{allocated} bytes allocated; the process holds {Environment.WorkingSet / 1e6:N0} MB");
        }
    }

    /// <summary>A training step in the two memory modes.</summary>
    public void Training()
    {
        (int sequences, int frames) = workload.BatchShape;
        Heading($"Training on {sequences} x {frames * workload.Recipe.Hop} samples, counting 3 times the forward work");
        using IBackend backend = CpuBackend.Create(threads);
        using TrainingTrial normal = new(workload, backend, MemoryMode.Normal);
        using TrainingTrial save = new(workload, backend, MemoryMode.Save);
        double[] rates = timer.Medians(Peak(threads), normal.Run, save.Run);
        PeakRow(rates[0]);
        Row("normal", Speed.Of(rates[1], workload.Recipe, workload.TrainingFlopsPerSample, rates[0]));
        Row("save", Speed.Of(rates[2], workload.Recipe, workload.TrainingFlopsPerSample, rates[0]));
        Row("activations, normal", $"{normal.ActivationBytes / 1e6:N1} MB");
        Row("activations, save", $"{save.ActivationBytes / 1e6:N1} MB");
        Row("save / normal", $"{(double)save.ActivationBytes / normal.ActivationBytes:F2} of the memory");
    }

    /// <summary>What more threads gain, beside what they gain for the peak.</summary>
    public void Threads()
    {
        Heading($"1 thread against {threads}");
        using IBackend one = CpuBackend.Create(1), all = CpuBackend.Create(threads);
        FeatureFrames utterance = workload.Utterance(seconds);
        using (GenerationTrial alone = new(workload, one, utterance), together = new(workload, all, utterance))
            GainRow("generation", () => alone.Run(MemoryMode.Auto), () => together.Run(MemoryMode.Auto));
        using (TrainingTrial alone = new(workload, one, MemoryMode.Normal))
        using (TrainingTrial together = new(workload, all, MemoryMode.Normal))
            GainRow("training", alone.Run, together.Run);
    }

    /// <summary>
    /// Memory-save generation of a long utterance, timed once, between two runs of one a tenth as long.
    /// </summary>
    public void Length()
    {
        double brief = ShortInUtterances * seconds;
        Heading($"Memory-save generation of {brief:0.##} s and of {LongInShorts * brief:0.##} s");
        using IBackend backend = CpuBackend.Create(threads);
        double Time(double length)
        {
            using var trial = new GenerationTrial(workload, backend, workload.Utterance(length));
            return length * workload.Recipe.SampleRate / trial.Run(MemoryMode.Save);
        }

        double Report(double length)
        {
            double time = Time(length);
            using var process = Process.GetCurrentProcess();
            Row($"{length:0.##} s", $"{time:F2} s, with {process.PeakWorkingSet64 / 1e6:N0} MB as the process's peak");
            return time;
        }

        Time(seconds);
        double before = Report(brief), longer = Report(LongInShorts * brief), after = Report(brief);
        Row("long / short", $"{longer / ((before + after) / 2):F2} times as long");
    }

    private void GainRow(string label, Func<double> alone, Func<double> together)
    {
        double[] rates = timer.Medians(alone, together, Peak(1), Peak(threads));
        double gain = rates[1] / rates[0], peakGain = rates[3] / rates[2];
        Row(label, $"{rates[0]:N0} to {rates[1]:N0} samples/s: {gain:F2} times, which is {100 * gain / peakGain:F0}% "
            + $"of the peak's {peakGain:F2} ({rates[2] / 1e9:F0} to {rates[3] / 1e9:F0} GFLOP/s)");
    }
}
