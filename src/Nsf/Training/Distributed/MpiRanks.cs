namespace Nsf.Training;

/// <summary>This process's place in an MPI job. It must end with <see cref="Finish"/> or <see cref="Abort"/>.</summary>
internal sealed class MpiRanks : Ranks
{
    private const string LinuxStatus = "/proc/self/status";

    private readonly MpiLibrary mpi;

    private MpiRanks(MpiLibrary mpi, int rank, int count)
        : base(rank, count)
    {
        this.mpi = mpi;
        string host = System.Net.Dns.GetHostName();
        LocalRank = RanksWith(host).IndexOf(rank);
        Cores = Math.Max(1, Environment.ProcessorCount / RanksWith($"{host} {AllowedCores()}").Count);
    }

    /// <summary>This rank's number among those on its machine.</summary>
    public int LocalRank { get; }

    /// <summary>
    /// The cores for this rank: those it may run on, divided among the ranks that have the same affinity.
    /// </summary>
    public int Cores { get; }

    /// <summary>Joins the job that started this process. Null if there is none.</summary>
    public static MpiRanks? Join()
    {
        if (MpiLaunch.Detect(Environment.GetEnvironmentVariable) is not { } launch)
            return null;
        var mpi = MpiLibrary.Load(launch);
        (int rank, int count) = mpi.Start();
        if (count != launch.Ranks)
        {
            throw new DeviceException(
                $"{launch.Ranks} processes were launched ({launch.Variable} says so), but the MPI library sees "
                + $"{count}. Set {MpiLaunch.LibraryVariable} to the library that belongs to the launcher, or give "
                + "srun the --mpi option that the library needs. For separate runs, give each --no-mpi.");
        }
        return new MpiRanks(mpi, rank, count);
    }

    public override void Sum(Span<float> values) => mpi.Sum(values);

    /// <summary>Leaves the job together with the other ranks.</summary>
    public void Finish() => mpi.Finish();

    /// <summary>Ends every rank at once, so that none waits for this one for ever.</summary>
    public void Abort(int exitCode) => mpi.Abort(exitCode);

    private static string? AllowedCores() => File.Exists(LinuxStatus)
        ? File.ReadLines(LinuxStatus).FirstOrDefault(line => line.StartsWith("Cpus_allowed:", StringComparison.Ordinal))
        : null;
}
