namespace Nsf.Engine;

/// <summary>
/// Every case of every operation, gathered from the static methods <c>ShortForm()</c> and <c>All()</c> that each kind
/// of <see cref="OperationCase"/> has.
/// </summary>
internal static class CaseTable
{
    /// <summary>
    /// A few quick cases of each operation, which between them run every GPU kernel. No kernel is specialised by a
    /// model's own sizes, so these run all the machine code that any model will.
    /// </summary>
    public static IReadOnlyList<OperationCase> ShortForm { get; } = [.. Gather(nameof(ShortForm))];

    public static IReadOnlyList<OperationCase> Full { get; } = [.. ShortForm.Union(Gather("All"))];

    /// <summary>The paper's dilations: 1, 2, 4 and so on to 512.</summary>
    public static IEnumerable<int> Dilations => Enumerable.Range(0, 10).Select(power => 1 << power);

    private static IEnumerable<OperationCase> Gather(string method) => typeof(CaseTable).Assembly.GetTypes()
        .Where(type => type.IsSubclassOf(typeof(OperationCase)) && !type.IsAbstract)
        .OrderBy(type => type.Name, StringComparer.Ordinal)
        .Select(type => type.GetMethod(method) ?? throw new MissingMethodException(type.Name, method))
        .SelectMany(cases => (IEnumerable<OperationCase>)cases.Invoke(null, null)!);
}
