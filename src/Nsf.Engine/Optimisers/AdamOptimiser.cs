namespace Nsf.Engine;

/// <summary>Adam (Kingma and Ba, 2015), with its correction for moments that start at zero.</summary>
internal sealed class AdamOptimiser(float beta1, float beta2) : IOptimiser
{
    private const string Mean = "adam_mean", Variance = "adam_variance";

    public float Beta1 => beta1;

    public float Beta2 => beta2;

    public IReadOnlyList<string> StateNames { get; } = [Mean, Variance];

    public void Step(IBackend backend, in Update update, IReadOnlyDictionary<string, Tensor> state, long step) =>
        backend.Run(new Adam(update, state[Mean], state[Variance], step) { Beta1 = beta1, Beta2 = beta2 });
}
