using System.Runtime.InteropServices;

namespace Nsf.Cpu;

// Counts, as the sizes of types. To the JIT a size is a constant, so it drops the code for what a block lacks. A
// property would have to be inlined, and a block's code is at the JIT's limit for that.
internal struct One;

[StructLayout(LayoutKind.Sequential, Size = 2)]
internal struct Two;

[StructLayout(LayoutKind.Sequential, Size = 3)]
internal struct Three;

[StructLayout(LayoutKind.Sequential, Size = 4)]
internal struct Four;

[StructLayout(LayoutKind.Sequential, Size = 6)]
internal struct Six;

[StructLayout(LayoutKind.Sequential, Size = 12)]
internal struct Twelve;
