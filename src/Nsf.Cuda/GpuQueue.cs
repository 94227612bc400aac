using System.Runtime.InteropServices;
using ManagedCuda.BasicTypes;
using Nsf.Engine;
using static ManagedCuda.DriverAPINativeMethods.Launch;
using static ManagedCuda.DriverAPINativeMethods.ModuleManagement;

namespace Nsf.Cuda;

/// <summary>A CUDA stream. Kernels are loaded, and DFTs planned, when they are first used.</summary>
internal sealed unsafe class GpuQueue : IGpuQueue
{
    private const int MostArgumentBytes = 256;

    private readonly KernelCompiler compiler;
    private readonly Lazy<Cufft> cufft;
    private readonly GpuContext context;
    private readonly GpuMemory memory;
    private readonly Scratch dftWork;
    private readonly Dictionary<KernelModule, CUmodule> modules = [];
    private readonly Dictionary<Kernel, CUfunction> functions = [];
    private readonly Dictionary<Dft, Cufft.Plan> plans = [];
    private readonly nint[] parameters = new nint[1];

    /// <param name="gpu">Where to run.</param>
    /// <param name="beforeDfts">Is called before the first DFT, and may refuse it by throwing.</param>
    public GpuQueue(Gpu gpu, Action? beforeDfts = null)
    {
        (compiler, HasTensorCores) = (gpu.Compiler, gpu.HasTensorCores);
        cufft = new Lazy<Cufft>(() =>
        {
            beforeDfts?.Invoke();
            return gpu.Cufft.Value;
        });
        context = new GpuContext(gpu.Card);
        memory = new GpuMemory(context, gpu.Card.Name);
        dftWork = new Scratch(this);
    }

    public long FreeBytes => memory.FreeBytes;

    public bool HasTensorCores { get; }

    public GpuContext Context => context;

    public DeviceBuffer Allocate(long length) => memory.Allocate(length);

    public void Upload(ReadOnlySpan<float> source, Tensor target) => memory.Upload(source, target);

    public void UploadFields(ReadOnlySpan<Argument> fields, Tensor target)
    {
        // Packing writes eight bytes for every field, the last one too.
        float[] words = new float[target.Length + 1];
        Pack(fields, MemoryMarshal.AsBytes(words.AsSpan()));
        memory.Upload(words.AsSpan(..^1), target);
    }

    public void Download(Tensor source, Span<float> target) => memory.Download(source, target);

    public void Launch(Kernel kernel, Grid grid, ReadOnlySpan<Argument> arguments)
    {
        context.Enter();
        byte* fields = stackalloc byte[MostArgumentBytes];
        Pack(arguments, new Span<byte>(fields, MostArgumentBytes));
        parameters[0] = (nint)fields;
        (uint x, uint y, uint z) = checked(((uint)grid.X, (uint)grid.Y, (uint)grid.Z));
        cuLaunchKernel(FunctionOf(kernel), x, y, z, (uint)kernel.Threads, 1, 1, 0, context.Stream, parameters, null)
            .Check();
    }

    public void Transform(Dft dft, Tensor input, Tensor output)
    {
        Cufft library = cufft.Value;
        context.Enter();
        if (!plans.TryGetValue(dft, out Cufft.Plan plan))
            plans[dft] = plan = library.MakePlan(dft, context.Stream.Pointer);
        Tensor work = dftWork.Take(1, 1, checked((int)Grid.Cover(plan.WorkBytes, sizeof(float))));
        library.Execute(plan, GpuMemory.AddressOf(input), GpuMemory.AddressOf(output), GpuMemory.AddressOf(work));
    }

    public void Dispose()
    {
        if (context.IsDisposed)
            return;
        context.PrepareToFree();
        foreach (Cufft.Plan plan in plans.Values)
            cufft.Value.Destroy(plan.Handle);
        foreach (CUmodule module in modules.Values)
            cuModuleUnload(module);
        memory.Dispose();
        context.Dispose();
    }

    // Every system that CUDA runs on is little-endian, so a 4-byte field is the start of its 8 bytes.
    private static void Pack(ReadOnlySpan<Argument> arguments, Span<byte> fields)
    {
        int end = 0;
        foreach (ref readonly Argument argument in arguments)
        {
            int start = argument.StartAfter(end);
            ulong bits = argument.Tensor is { } tensor ? GpuMemory.AddressOf(tensor) : argument.Bits;
            MemoryMarshal.Write(fields[start..], bits);
            end = start + argument.Size;
        }
    }

    private CUfunction FunctionOf(Kernel kernel)
    {
        if (functions.TryGetValue(kernel, out CUfunction function))
            return function;
        if (!modules.TryGetValue(kernel.Module, out CUmodule module))
        {
            cuModuleLoadData(ref module, compiler.ImageOf(kernel.Module)).Check();
            modules[kernel.Module] = module;
        }
        cuModuleGetFunction(ref function, module, kernel.Name).Check();
        return functions[kernel] = function;
    }
}
