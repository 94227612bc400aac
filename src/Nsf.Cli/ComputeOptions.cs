using System.CommandLine;
using Nsf.Training;

namespace Nsf.Cli;

/// <summary>The options of every command that computes.</summary>
internal sealed class ComputeOptions
{
    private readonly Option<string> device =
        Options.Text("--device", "auto|cpu|cuda[:N]", "What to compute on; auto takes a GPU for all but small jobs")
            .Refusing(DeviceChoice.FaultIn);

    private readonly Option<string> memory =
        Options.Choice("--memory", "The memory mode; without it, what fits", "normal", "save");

    private readonly Option<string> precision = Options.Choice(
        "--precision", "Whether products may use narrower numbers; without it, exact", "exact", "fast");

    private readonly Option<int?> threads = Options.Threads();
    private readonly Option<ulong?> seed = Options.Seed();

    /// <summary>Adds the options to a command.</summary>
    public ComputeOptions(Command command)
    {
        foreach (Option option in new Option[] { device, memory, precision, threads, seed })
            command.Add(option);
    }

    public DeviceChoice Device(ParseResult parsed, Action<string> note, MpiRanks? mpi = null) =>
        new(parsed.GetValue(device) ?? DeviceChoice.Auto, Threads(parsed, mpi), note, mpi?.LocalRank ?? 0);

    public Precision Precision(ParseResult parsed) =>
        parsed.GetValue(precision) == "fast" ? Nsf.Precision.Fast : Nsf.Precision.Exact;

    public MemoryMode Memory(ParseResult parsed) => parsed.GetValue(memory) switch
    {
        "normal" => MemoryMode.Normal,
        "save" => MemoryMode.Save,
        _ => MemoryMode.Auto,
    };

    /// <summary>The number of CPU threads, where 0 stands for all cores.</summary>
    public int Threads(ParseResult parsed, MpiRanks? mpi = null) => parsed.GetValue(threads) ?? mpi?.Cores ?? 0;

    public ulong Seed(ParseResult parsed) => parsed.GetValue(seed) ?? 0;
}
