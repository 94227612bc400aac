using System.CommandLine;

namespace Nsf.Cli;

/// <summary><c>nsf bench</c></summary>
internal static class BenchCommand
{
    public static Command Create(Terminal terminal)
    {
        Option<bool> json = Options.Json();
        var command = new Command("bench", "Measure generation and training speed on this machine") { json };
        var bench = new BenchOptions(command, mostSeconds: 600);
        var compute = new ComputeOptions(command);
        command.SetAction(parsed =>
        {
            var workload = bench.Workload(parsed, compute.Seed(parsed));
            var request = new SpeedRequest(
                compute.Device(parsed, terminal.Note).For(new DeviceNeeds(TakesDfts: workload.Recipe.Losses.Count > 0)),
                bench.Seconds(parsed),
                compute.Memory(parsed),
                bench.Timer(parsed, terminal.Cancellation))
            {
                Precision = compute.Precision(parsed),
            };

            // A bar would take processor time from what is being timed.
            terminal.Note($"Timing {workload.Recipe} on {request.Device}.");
            var report = SpeedReport.Measure(workload, request);
            terminal.Output.WriteLine(parsed.GetValue(json) ? report.ToJson() : report.ToText());
        });
        return command;
    }
}
