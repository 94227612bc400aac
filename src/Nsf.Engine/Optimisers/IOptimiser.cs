namespace Nsf.Engine;

/// <summary>
/// Turns gradients into a change of the parameters. It owns no memory: the caller allocates its state.
/// </summary>
internal interface IOptimiser
{
    /// <summary>The names of the tensors that it keeps between steps.</summary>
    IReadOnlyList<string> StateNames { get; }

    /// <summary>The length of one of those tensors, or null if it is laid out as the parameters are.</summary>
    int? LengthOf(string state) => null;

    /// <param name="backend">Where the tensors are.</param>
    /// <param name="update">The parameters and their gradients.</param>
    /// <param name="state">A flat tensor for each of <see cref="StateNames"/>, zero before the first step.</param>
    /// <param name="step">The number of this step, from 1.</param>
    void Step(IBackend backend, in Update update, IReadOnlyDictionary<string, Tensor> state, long step);
}
