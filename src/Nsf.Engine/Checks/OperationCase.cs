namespace Nsf.Engine;

/// <summary>
/// One use of an operation, declared once for any back end. It serves to compare a back end with another, with a
/// double-precision reference, and with finite differences of that reference.
/// </summary>
internal abstract record OperationCase
{
    private static readonly string[] Unnamed = [" = False", " = None", " = 0", " = "];

    /// <summary>Every tensor starts one to three floats past an aligned address.</summary>
    public bool Unaligned { get; init; }

    /// <summary>Whether the case runs under <see cref="Precision.Fast"/>, with frozen weights.</summary>
    public bool Fast { get; init; }

    protected Precision Precision => Fast ? Precision.Fast : Precision.Exact;

    /// <summary>The error that the arithmetic may make, relative to the size of a result. TF32 has 11 bits.</summary>
    public virtual double Tolerance() => Fast ? 3e-3 : 1e-5;

    /// <summary>The kind of case and the options that it sets.</summary>
    public string Name()
    {
        string[] parts = ToString().Split([" { ", ", ", " }"], StringSplitOptions.RemoveEmptyEntries);
        IEnumerable<string> options = parts.Skip(1)
            .Where(part => !Unnamed.Any(ending => part.EndsWith(ending, StringComparison.Ordinal)))
            .Select(part => part.Replace(" = True", "", StringComparison.Ordinal))
            .Select(part => part.Replace(" = ", "=", StringComparison.Ordinal));
        return $"{parts[0][..^"Case".Length]} {string.Join(' ', options)}";
    }

    /// <summary>Lays out the tensors, and returns the calls that use them.</summary>
    public abstract CaseCalls Declare(Workbench bench);
}

/// <param name="Forward">Sets the results.</param>
/// <param name="Backward">Runs after it, and gives the gradients.</param>
internal readonly record struct CaseCalls(Action<IBackend> Forward, Action<IBackend>? Backward = null);
