using System.Reflection;
using Nsf.Engine;

namespace Nsf.Tests;

/// <summary>
/// Each forward operation as its record's comment defines it, in plain loops and double precision. It has no backward
/// operations: those are checked against its finite differences.
/// </summary>
internal sealed class ReferenceBackend : IBackend
{
    /// <summary>The methods of the classes <c>Reference...</c> that are named after the operation they take.</summary>
    public static Dictionary<Type, MethodInfo> Kernels { get; } = typeof(ReferenceBackend).Assembly.GetTypes()
        .Where(type => type.Name.StartsWith("Reference", StringComparison.Ordinal))
        .SelectMany(type => type.GetMethods(BindingFlags.Public | BindingFlags.Static))
        .Where(method => method.GetParameters() is [var only] && only.ParameterType.Name == method.Name)
        .ToDictionary(method => method.GetParameters()[0].ParameterType);

    public long FreeBytes => int.MaxValue;

    public int ChunkSamples => 1000;

    public DeviceBuffer Allocate(long length) => new ReferenceBuffer(length);

    public void Upload(ReadOnlySpan<float> source, Tensor target)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(source.Length, target.Length);
        Span<double> values = target.Values();
        for (int i = 0; i < source.Length; i++)
            values[i] = source[i];
    }

    public void Download(Tensor source, Span<float> target)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(target.Length, source.Length);
        Span<double> values = source.Values();
        for (int i = 0; i < target.Length; i++)
            target[i] = (float)values[i];
    }

    public void Fill(Tensor target, float value) => target.Values().Fill(value);

    public void Run<TOperation>(in TOperation op)
        where TOperation : struct, IOperation => Dispatch<TOperation>.Run(op);

    public void Dispose()
    {
    }

    private static class Dispatch<TOperation>
    {
        public static readonly Action<TOperation> Run =
            Kernels[typeof(TOperation)].CreateDelegate<Action<TOperation>>();
    }
}
