using System.Runtime.CompilerServices;

// Kernels initialise their own locals. Zeroing a stack frame of vectors on each call would cost more than a small
// kernel.
[module: SkipLocalsInit]

namespace Nsf.Cpu;

/// <summary>How the JIT is to treat kernels.</summary>
internal static class Jit
{
    public const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    /// <summary>
    /// Optimised from the first call, whatever the host program's tiering, because an unoptimised vector loop is dozens
    /// of times slower; and compiled alone, so that it has all the registers.
    /// </summary>
    public const MethodImplOptions Optimize = MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining;
}
