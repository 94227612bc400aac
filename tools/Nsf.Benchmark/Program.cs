using System.CommandLine;
using Nsf;
using Nsf.Benchmark;
using Nsf.Cli;
using Nsf.Formats;

// Peak memory is the whole process's, so the section that reports it comes before any other has used some.
(string Name, Action<EngineSections, PeerSections> Run)[] sections =
[
    ("length", (engine, _) => engine.Length()),
    ("peer", (_, peers) => peers.Peer()),
    ("hifigan", (_, peers) => peers.BesideHifiGan()),
    ("vocos", (_, peers) => peers.BesideVocos()),
    ("generation", (engine, _) => engine.Generation()),
    ("streams", (engine, _) => engine.Streams()),
    ("live", (engine, _) => engine.Live()),
    ("training", (engine, _) => engine.Training()),
    ("adversarial", (_, peers) => peers.Adversarial()),
    ("threads", (engine, _) => engine.Threads()),
    ("profile", (engine, _) => engine.Profile()),
];
var chosen = new Argument<string[]>("SECTION") { Description = "What to measure", Arity = ArgumentArity.OneOrMore };
chosen.AcceptOnlyFromAmong([.. sections.Select(section => section.Name)]);
Option<int?> threads = Options.Number("--threads", "N", "For both engines; without it, all cores", (1, 1024));
var command = new RootCommand("Times the CPU engine beside its peers and the FMA peak.") { chosen, threads };
var options = new BenchOptions(command, mostSeconds: 3600);
command.SetAction(parsed =>
{
    var workload = options.Workload(parsed);
    var cpu = new CpuDevice(parsed.GetValue(threads) ?? 0);
    InterleavedTimer timer = options.Timer(parsed, CancellationToken.None);
    Console.WriteLine(
        $"{workload.Recipe}, {workload.Network.MultiplyAddsPerSample:N0} multiply-adds a sample, on {cpu}");
    var engine = new EngineSections(workload, cpu.Threads, options.Seconds(parsed), timer);
    var peers = new PeerSections(workload, cpu.Threads, options.Seconds(parsed), timer);
    foreach ((_, Action<EngineSections, PeerSections> run) in
        sections.Where(section => parsed.GetRequiredValue(chosen).Contains(section.Name)))
    {
        run(engine, peers);
    }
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
