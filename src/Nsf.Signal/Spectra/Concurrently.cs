namespace Nsf.Signal;

/// <summary>Runs a few long parts of one analysis at once.</summary>
internal static class Concurrently
{
    /// <summary>
    /// Part 0 runs on the caller's thread. Every part has ended when this returns or throws, and unlike
    /// <see cref="Parallel"/> it throws a part's own exception.
    /// </summary>
    public static void For(int parts, Action<int> part)
    {
        var others = Task.WhenAll(Enumerable.Range(0, parts).Skip(1).Select(index => Task.Run(() => part(index))));
        try
        {
            if (parts > 0)
                part(0);
        }
        finally
        {
            others.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing).GetAwaiter().GetResult();
        }
        others.GetAwaiter().GetResult();
    }
}
