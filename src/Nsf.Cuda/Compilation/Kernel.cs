namespace Nsf.Cuda;

/// <summary>One compilation: a file of <c>kernels/</c>, and the macros that specialise it.</summary>
/// <param name="File">Such as <c>convolve.cu</c>.</param>
/// <param name="Macros">Such as <c>ALIGNED=1 TILE_GROUPS=2</c>.</param>
internal sealed record KernelModule(string File, string Macros = "")
{
    /// <summary>Flushing denormals to zero makes the fast exponential and reciprocal one instruction each.</summary>
    public IEnumerable<string> Options =>
    [
        "--std=c++17", "--ftz=true",
        .. Macros.Split(' ', StringSplitOptions.RemoveEmptyEntries).Select(macro => "-D" + macro),
    ];

    public override string ToString() => $"{File} {Macros}".TrimEnd();
}

/// <summary>A <c>__global__</c> function, and the size of block that it is written for.</summary>
internal sealed class Kernel(KernelModule module, string name, int threads = Kernel.UsualThreads)
{
    /// <summary><c>THREADS</c> and <c>WARP</c> in common.cuh.</summary>
    public const int UsualThreads = 256, Warp = 32;

    public Kernel(string file, string name)
        : this(new KernelModule(file), name)
    {
    }

    public KernelModule Module { get; } = module;

    public string Name { get; } = name;

    public int Threads { get; } = threads;

    public override string ToString() => $"{Name} {Module.Macros}".TrimEnd();
}

/// <summary>
/// A forward kernel and its backward kernel, which is in the same file and adds <c>Backward</c> to the name.
/// </summary>
internal sealed class KernelPair(KernelModule module, string name, int threads = Kernel.UsualThreads)
{
    public KernelPair(string file, string name)
        : this(new KernelModule(file), name)
    {
    }

    public Kernel Forward { get; } = new(module, name, threads);

    public Kernel Backward { get; } = new(module, name + "Backward", threads);
}
