using System.Runtime.InteropServices;
using System.Text;

namespace Nsf.Cuda;

/// <summary>The result of compiling one file.</summary>
/// <param name="Image">CUBIN, or PTX with its closing zero.</param>
/// <param name="Log">Warnings, and whatever the options asked it to report.</param>
internal sealed record CompilerOutput(byte[] Image, string Log);

/// <summary>
/// One NVRTC library, as nvrtc.h declares it. It is called through pointers because the right release depends on the
/// GPU, so several may be loaded.
/// </summary>
internal sealed unsafe class Nvrtc
{
    private readonly delegate* unmanaged<int, byte*> getErrorString;
    private readonly delegate* unmanaged<nint*, nint, nint, int, nint*, nint*, int> createProgram;
    private readonly delegate* unmanaged<nint*, int> destroyProgram;
    private readonly delegate* unmanaged<nint, int, nint*, int> compileProgram;
    private readonly Product log, cubin, ptx;

    /// <exception cref="EntryPointNotFoundException">The library is older than CUDA 11.2.</exception>
    public Nvrtc(nint library)
    {
        nint Find(string name) => NativeLibrary.GetExport(library, name);
        getErrorString = (delegate* unmanaged<int, byte*>)Find("nvrtcGetErrorString");
        createProgram = (delegate* unmanaged<nint*, nint, nint, int, nint*, nint*, int>)Find("nvrtcCreateProgram");
        destroyProgram = (delegate* unmanaged<nint*, int>)Find("nvrtcDestroyProgram");
        compileProgram = (delegate* unmanaged<nint, int, nint*, int>)Find("nvrtcCompileProgram");
        log = new Product(Find("nvrtcGetProgramLogSize"), Find("nvrtcGetProgramLog"));
        cubin = new Product(Find("nvrtcGetCUBINSize"), Find("nvrtcGetCUBIN"));
        ptx = new Product(Find("nvrtcGetPTXSize"), Find("nvrtcGetPTX"));

        int major, minor, count;
        Check(((delegate* unmanaged<int*, int*, int>)Find("nvrtcVersion"))(&major, &minor));
        Version = new Version(major, minor);
        Check(((delegate* unmanaged<int*, int>)Find("nvrtcGetNumSupportedArchs"))(&count));
        int[] architectures = new int[count];
        fixed (int* first = architectures)
            Check(((delegate* unmanaged<int*, int>)Find("nvrtcGetSupportedArchs"))(first));
        Architectures = architectures;
    }

    public Version Version { get; }

    /// <summary>The architectures that this NVRTC can compile for: 86 is sm_86.</summary>
    public IReadOnlyList<int> Architectures { get; }

    /// <summary>May be called from several threads at once.</summary>
    public CompilerOutput Compile(KernelSources sources, string file, Target target, IEnumerable<string> options)
    {
        using var main = new NativeStrings([sources[file], file]);
        using var headers = new NativeStrings(sources.Headers.Select(name => sources[name]));
        using var names = new NativeStrings(sources.Headers);
        using var flags = new NativeStrings([$"--gpu-architecture={target}", .. options]);
        nint program;
        Check(createProgram(&program, main.Items[0], main.Items[1], headers.Count, headers.Items, names.Items));
        try
        {
            int status = compileProgram(program, flags.Count, flags.Items);
            string messages = Encoding.UTF8.GetString(Read(program, log)).TrimEnd('\0').Trim();
            Check(status, $" on {file} ({messages.Split('\n')[0]})");
            return new CompilerOutput(Read(program, target.IsPtx ? ptx : cubin), messages);
        }
        finally
        {
            destroyProgram(&program);
        }
    }

    private byte[] Read(nint program, Product product)
    {
        nuint size;
        Check(((delegate* unmanaged<nint, nuint*, int>)product.GetSize)(program, &size));
        byte[] bytes = new byte[size];
        fixed (byte* first = bytes)
            Check(((delegate* unmanaged<nint, byte*, int>)product.Get)(program, first));
        return bytes;
    }

    private void Check(int status, string detail = "")
    {
        if (status == 0)
            return;
        string? error = Marshal.PtrToStringUTF8((nint)getErrorString(status));
        throw new DeviceException($"NVRTC {Version} failed with {error}{detail}. Reinstall it, or use the CPU.");
    }

    // The pair of functions that hands over one result of a compilation.
    private readonly record struct Product(nint GetSize, nint Get);

    // A C array of C strings.
    private sealed class NativeStrings : IDisposable
    {
        public NativeStrings(IEnumerable<string> strings)
        {
            nint[] pointers = [.. strings.Select(Marshal.StringToCoTaskMemUTF8)];
            Count = pointers.Length;
            Items = (nint*)NativeMemory.Alloc((nuint)Count, (nuint)sizeof(nint));
            pointers.CopyTo(new Span<nint>(Items, Count));
        }

        public int Count { get; }

        public nint* Items { get; }

        public void Dispose()
        {
            for (int i = 0; i < Count; i++)
                Marshal.FreeCoTaskMem(Items[i]);
            NativeMemory.Free(Items);
        }
    }
}
