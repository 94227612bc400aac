using System.Globalization;

namespace Nsf.Training;

/// <summary>What a launcher's environment variables say about the job that this process is part of.</summary>
/// <param name="Variable">The variable that gave the job away.</param>
/// <param name="Ranks">The number of processes.</param>
/// <param name="Libraries">The names under which to look for the launcher's MPI library, in order.</param>
internal sealed record MpiLaunch(string Variable, int Ranks, IReadOnlyList<string> Libraries)
{
    public const string LibraryVariable = "NSF_MPI_LIBRARY";

    private static readonly string[] OpenMpi = ["libmpi.so.40", "libmpi.40.dylib"];
    private static readonly string[] Mpich = ["libmpich.so.12", "libmpi.so.12", "libmpi.12.dylib", "msmpi.dll"];

    // Slurm comes last, because mpirun inside an allocation starts its own daemons with srun.
    private static readonly (string Variable, string[] Libraries)[] Launchers =
    [
        ("OMPI_COMM_WORLD_SIZE", OpenMpi),
        ("PMI_SIZE", Mpich),
        ("SLURM_STEP_NUM_TASKS", [.. OpenMpi, .. Mpich]),
    ];

    /// <summary>
    /// Reads the launcher's variables. Returns null if no launcher started this process, or if it started only one.
    /// </summary>
    public static MpiLaunch? Detect(Func<string, string?> environment)
    {
        foreach ((string variable, string[] libraries) in Launchers)
        {
            if (!int.TryParse(environment(variable), CultureInfo.InvariantCulture, out int ranks))
                continue;
            string[] names = environment(LibraryVariable) is { Length: > 0 } chosen ? [chosen] : libraries;
            return ranks > 1 ? new MpiLaunch(variable, ranks, names) : null;
        }
        return null;
    }
}
