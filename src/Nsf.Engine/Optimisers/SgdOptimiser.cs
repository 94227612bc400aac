namespace Nsf.Engine;

/// <summary>Plain stochastic gradient descent, without momentum.</summary>
internal sealed class SgdOptimiser : IOptimiser
{
    public IReadOnlyList<string> StateNames => [];

    public void Step(IBackend backend, in Update update, IReadOnlyDictionary<string, Tensor> state, long step) =>
        backend.Run(new Sgd(update));
}
