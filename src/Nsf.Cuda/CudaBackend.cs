using System.Reflection;
using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>The back end on one GPU. Every operation is kernel launches on one queue, which it owns.</summary>
internal sealed class CudaBackend(IGpuQueue queue, string deviceName) : IBackend
{
    /// <summary>The free memory divided by this is left for the kernels' scratch space and for cuFFT.</summary>
    private const int Reserve = 8;

    /// <summary>
    /// The free memory that a chunk is allowed for each sample: four times what the paper's model takes.
    /// </summary>
    private const int BytesPerSample = 16 << 10;

    private readonly Dictionary<Type, object> instances = new() { [typeof(Launcher)] = new Launcher(queue) };
    private readonly Dictionary<Type, Delegate> operations = [];

    private delegate void Launch<TOperation>(in TOperation op);

    /// <summary>
    /// Finds the class, named <c>...Kernels</c>, that runs each operation. The constructor of each takes the launcher
    /// and any other such classes that it uses.
    /// </summary>
    public static KernelLookup Kernels { get; } =
        new(typeof(CudaBackend).Assembly, name => name.EndsWith("Kernels", StringComparison.Ordinal));

    public long FreeBytes => queue.FreeBytes / Reserve * (Reserve - 1);

    /// <summary>
    /// The samples generated at a time: up to ten seconds at 16 kHz, so that launch overhead is small even on the
    /// largest GPUs.
    /// </summary>
    public int ChunkSamples => (int)Math.Clamp(FreeBytes / BytesPerSample, 8192, 160 << 10);

    public DeviceBuffer Allocate(long length) => FreeBytes is var free && length * sizeof(float) > free
        ? throw new DeviceMemoryException(deviceName, length * sizeof(float), free)
        : queue.Allocate(length);

    public void Upload(ReadOnlySpan<float> source, Tensor target) => queue.Upload(source, target);

    public void Download(Tensor source, Span<float> target) => queue.Download(source, target);

    public void Fill(Tensor target, float value) =>
        ((ElementKernels)InstanceOf(typeof(ElementKernels))).Fill(target, value);

    public void Run<TOperation>(in TOperation op)
        where TOperation : struct, IOperation
    {
        Type operation = typeof(TOperation);
        if (!operations.TryGetValue(operation, out Delegate? launch))
        {
            Type kernelClass = Kernels.ClassOf(operation);
            MethodInfo method = KernelLookup.Method(kernelClass, operation.Name, operation)!;
            operations[operation] = launch = method.CreateDelegate<Launch<TOperation>>(InstanceOf(kernelClass));
        }
        ((Launch<TOperation>)launch)(op);
    }

    public void Dispose() => queue.Dispose();

    // One instance of each class serves the whole back end, because the instances own scratch memory.
    private object InstanceOf(Type type)
    {
        if (instances.TryGetValue(type, out object? instance))
            return instance;
        ConstructorInfo constructor = type.GetConstructors().Single();
        IEnumerable<Type> needs = constructor.GetParameters().Select(parameter => parameter.ParameterType);
        return instances[type] = constructor.Invoke([.. needs.Select(InstanceOf)]);
    }
}
