namespace Nsf.Editing;

/// <summary>Finds the runs of consecutive frames that have something in common.</summary>
internal static class Runs
{
    /// <summary>Each run's first frame, and the frame after its last.</summary>
    public static IEnumerable<(int From, int To)> Of(int count, Func<int, bool> belongs)
    {
        for (int frame = 0, from = 0; frame <= count; frame++)
        {
            if (frame < count && belongs(frame))
                continue;
            if (frame > from)
                yield return (from, frame);
            from = frame + 1;
        }
    }
}
