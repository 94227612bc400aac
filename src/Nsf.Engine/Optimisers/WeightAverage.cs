namespace Nsf.Engine;

/// <summary>An exponential moving average of the parameters.</summary>
internal static class WeightAverage
{
    /// <summary>Early on, the average spans about this share of the steps so far, and so forgets its start.</summary>
    private const double EarlySpan = 0.1;

    /// <summary>Moves the average towards the parameters, keeping at most <paramref name="keep"/> of it.</summary>
    public static void Step(IBackend backend, Tensor parameters, Tensor average, double keep, long step)
    {
        float kept = (float)Math.Min(keep, 1 - 1 / (1 + EarlySpan * (step - 1)));
        backend.Run(new Copy(parameters, average) { TargetScale = kept, Scale = 1 - kept });
    }
}
