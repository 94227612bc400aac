namespace Nsf.Cpu;

/// <summary>
/// Tells a kernel at compile time whether its rows are whole numbers of vectors. If they are, its loads and stores need
/// no branch for a partial vector, which would cost as much as a tanh.
/// </summary>
internal interface IRows
{
    static abstract bool AreWhole { get; }
}

internal readonly struct WholeRows : IRows
{
    public static bool AreWhole => true;
}

internal readonly struct AnyRows : IRows
{
    public static bool AreWhole => false;
}
