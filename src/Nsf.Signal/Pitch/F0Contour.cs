namespace Nsf.Signal;

/// <summary>Reads an F0 track, in Hz with 0 where unvoiced, between its frames.</summary>
internal static class F0Contour
{
    /// <summary>
    /// F0 at a fractional frame, which is clamped to the track. It is interpolated linearly between two voiced frames,
    /// and is otherwise that of the nearer frame.
    /// </summary>
    public static double At(ReadOnlySpan<float> f0, double frame)
    {
        frame = Math.Clamp(frame, 0, f0.Length - 1);
        (double before, double after) = (f0[(int)frame], f0[(int)Math.Ceiling(frame)]);
        double fraction = frame % 1;
        return before > 0 && after > 0 ? double.Lerp(before, after, fraction) : fraction < 0.5 ? before : after;
    }
}
