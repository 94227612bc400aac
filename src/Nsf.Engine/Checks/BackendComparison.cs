namespace Nsf.Engine;

/// <summary>The outcome of one test case.</summary>
/// <param name="Name">The operation and its options.</param>
/// <param name="Fault">The first thing that was wrong, as a clause; null if nothing was.</param>
internal sealed record CaseResult(string Name, string? Fault)
{
    public bool Passed => Fault is null;
}

/// <summary>Checks one back end against another that is trusted.</summary>
internal static class BackendComparison
{
    /// <summary>Runs the cases lazily, as the results are enumerated.</summary>
    /// <param name="trusted">Gives the expected values.</param>
    /// <param name="tested">The back end under test.</param>
    /// <param name="cases"><see cref="CaseTable.Full"/> or <see cref="CaseTable.ShortForm"/>.</param>
    public static IEnumerable<CaseResult> Run(IBackend trusted, IBackend tested, IEnumerable<OperationCase> cases) =>
        cases.Select(operationCase => Run(trusted, tested, operationCase));

    public static CaseResult Run(IBackend trusted, IBackend tested, OperationCase operationCase)
    {
        // Each back end may be a whole tolerance from the exact result, in opposite directions.
        double tolerance = 2 * operationCase.Tolerance();
        string? fault = Workbench.Run(operationCase, trusted)
            .Zip(Workbench.Run(operationCase, tested), (expected, actual) => Fault(expected, actual, tolerance))
            .FirstOrDefault(found => found is not null);
        return new CaseResult(operationCase.Name(), fault);
    }

    private static string? Fault(TensorOutcome expected, TensorOutcome actual, double tolerance) =>
        actual.Declared.Role is CaseRole.Input or CaseRole.Scratch
            ? actual.Damage()
            : actual.Damage() ?? actual.DifferenceFrom(expected.Values, tolerance);
}
