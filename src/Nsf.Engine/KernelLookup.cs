using System.Reflection;

namespace Nsf.Engine;

/// <summary>
/// Finds a back end's kernel for an operation: the public method that has the operation's name and takes it as its last
/// parameter. So a new operation needs no entry in any list. A back end looks each operation up once, at its first use.
/// </summary>
internal sealed class KernelLookup(Assembly assembly, Func<string, bool> isKernelClass)
{
    private readonly Type[] classes = Array.FindAll(assembly.GetTypes(), type => isKernelClass(type.Name));

    /// <exception cref="NotSupportedException">No class has the kernel.</exception>
    public Type ClassOf(Type operation) =>
        Array.Find(classes, type => Method(type, operation.Name, operation) is not null)
        ?? throw new NotSupportedException($"{assembly.GetName().Name} has no kernel for {operation.Name}.");

    /// <summary>The public method of this name whose last parameter is the operation, if the class has one.</summary>
    public static MethodInfo? Method(Type kernelClass, string name, Type operation) =>
        (MethodInfo?)Array.Find(
            kernelClass.GetMember(name),
            member => member is MethodInfo method && method.GetParameters() is [.., { ParameterType: var last }]
                && (last.GetElementType() ?? last) == operation);
}
