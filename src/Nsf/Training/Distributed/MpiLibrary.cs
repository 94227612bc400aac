using System.Runtime.InteropServices;

namespace Nsf.Training;

/// <summary>
/// The few MPI calls that training needs. Open MPI's handles are addresses of its globals, and MPICH's are fixed
/// 32-bit numbers. Both travel in a register on 64-bit machines, so one set of signatures serves both.
/// </summary>
internal sealed class MpiLibrary
{
    // From MPICH's mpi.h. Intel MPI, MVAPICH, MS-MPI and Cray's MPI share these values.
    private const int MpichWorld = 0x44000000, MpichFloat = 0x4C00040A, MpichSum = 0x58000003, MpichInPlace = -1;
    private const int OpenMpiInPlace = 1;

    /// <summary>MPI_THREAD_FUNNELED: there are many threads, and only the one that started MPI calls it.</summary>
    private const int Funneled = 1;

    private readonly string name;
    private readonly nint library, world, floatType, sum, inPlace;
    private readonly AllreduceCall allreduce;

    private MpiLibrary(string name, nint library)
    {
        (this.name, this.library) = (name, library);
        allreduce = Function<AllreduceCall>("MPI_Allreduce");
        (world, floatType, sum, inPlace) = NativeLibrary.TryGetExport(library, "ompi_mpi_comm_world", out nint found)
            ? (found, Export("ompi_mpi_float"), Export("ompi_mpi_op_sum"), OpenMpiInPlace)
            : ((nint)MpichWorld, (nint)MpichFloat, (nint)MpichSum, MpichInPlace);
    }

    private delegate int InitThreadCall(nint argc, nint argv, int required, out int provided);

    private delegate int QueryCall(nint communicator, out int value);

    private delegate int AllreduceCall(nint send, ref float receive, int count, nint type, nint op, nint communicator);

    private delegate int AbortCall(nint communicator, int exitCode);

    private delegate int FinalizeCall();

    public static MpiLibrary Load(MpiLaunch launch)
    {
        foreach (string name in launch.Libraries)
        {
            if (NativeLibrary.TryLoad(name, out nint library))
                return new MpiLibrary(name, library);
        }
        throw new DeviceException(
            $"This process is one of {launch.Ranks} in an MPI job ({launch.Variable} says so), but no MPI library "
            + $"could be loaded as {string.Join(" or ", launch.Libraries)}. Put the launcher's library on "
            + $"{(OperatingSystem.IsWindows() ? "PATH" : "LD_LIBRARY_PATH")}, or set {MpiLaunch.LibraryVariable} "
            + "to its path. For separate runs, give --no-mpi.");
    }

    public (int Rank, int Count) Start()
    {
        Check(Function<InitThreadCall>("MPI_Init_thread")(0, 0, Funneled, out _));
        Check(Function<QueryCall>("MPI_Comm_rank")(world, out int rank));
        Check(Function<QueryCall>("MPI_Comm_size")(world, out int count));
        return (rank, count);
    }

    public void Sum(Span<float> values) =>
        Check(allreduce(inPlace, ref MemoryMarshal.GetReference(values), values.Length, floatType, sum, world));

    public void Abort(int exitCode) => Check(Function<AbortCall>("MPI_Abort")(world, exitCode));

    public void Finish() => Check(Function<FinalizeCall>("MPI_Finalize")());

    private T Function<T>(string symbol) => Marshal.GetDelegateForFunctionPointer<T>(Export(symbol));

    private nint Export(string symbol) => NativeLibrary.TryGetExport(library, symbol, out nint address)
        ? address
        : throw new DeviceException(
            $"{name} has no {symbol}. Set {MpiLaunch.LibraryVariable} to the library of Open MPI or MPICH.");

    private void Check(int code)
    {
        if (code != 0)
            throw new DeviceException($"{name} failed with MPI error {code}. Run the same command again to resume.");
    }
}
