using System.CommandLine;
using Nsf;
using Nsf.Benchmark;
using Nsf.Cli;
using Nsf.Formats;

// Peak memory is the whole process's, so the section that reports it comes before any other has used some.
(string Name, Action<Sections> Run)[] sections =
[
    ("length", run => run.Length()),
    ("peer", run => run.Peer()),
    ("hifigan", run => run.BesideHifiGan()),
    ("generation", run => run.Generation()),
    ("streams", run => run.Streams()),
    ("live", run => run.Live()),
    ("training", run => run.Training()),
    ("adversarial", run => run.Adversarial()),
    ("threads", run => run.Threads()),
];
var chosen = new Argument<string[]>("SECTION") { Description = "What to measure", Arity = ArgumentArity.OneOrMore };
chosen.AcceptOnlyFromAmong([.. sections.Select(section => section.Name)]);
Option<int?> threads = Options.Number("--threads", "N", "For both engines; without it, all cores", (1, 1024));
var command = new RootCommand("Times the CPU engine beside its peers and the FMA peak.") { chosen, threads };
var options = new BenchOptions(command);
command.SetAction(parsed =>
{
    var workload = options.Workload(parsed);
    var cpu = new CpuDevice(parsed.GetValue(threads) ?? 0);
    InterleavedTimer timer = options.Timer(parsed, CancellationToken.None);
    Console.WriteLine(
        $"{workload.Recipe}, {workload.Network.MultiplyAddsPerSample:N0} multiply-adds a sample, on {cpu}");
    var run = new Sections(workload, cpu.Threads, options.Seconds(parsed), timer);
    foreach ((_, Action<Sections> measure) in sections.Where(s => parsed.GetRequiredValue(chosen).Contains(s.Name)))
        measure(run);
});
try
{
    return command.Parse(args).Invoke(new InvocationConfiguration { EnableDefaultExceptionHandler = false });
}
catch (Exception e) when (InputFile.IsFault(e) || e is DeviceException)
{
    Console.Error.WriteLine($"error: {e.Message}");
    return ExitCode.Failure;
}
