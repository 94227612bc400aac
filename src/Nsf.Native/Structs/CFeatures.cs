using Nsf.Formats;

namespace Nsf.Native;

/// <summary><c>nsf_features</c>.</summary>
internal unsafe struct CFeatures
{
    public nuint Size;
    public float* Spectral;
    public nuint Rows, Columns;
    public long TimeAxis;
    public float* F0;
    public nuint F0Count;
    public long Length;

    public static Features Read(CFeatures* pointer, FeatureReader reader)
    {
        CFeatures given = Pointers.Sized(pointer, "nsf_features");
        if (given.TimeAxis is < -1 or > 1)
            throw new ArgumentException($"time_axis is {given.TimeAxis}. It must be 0, 1 or -1.");
        ReadOnlySpan<float> values =
            Pointers.Values(given.Spectral, given.Rows, given.Columns, "nsf_features.spectral");
        ReadOnlySpan<float> f0 = Pointers.Values(given.F0, given.F0Count, 1, "nsf_features.f0");
        return reader.Read(
            new NamedTensor([(int)given.Rows, (int)given.Columns], values.ToArray()),
            given.F0 is null ? null : f0.ToArray(),
            given.TimeAxis == -1 ? null : (int)given.TimeAxis,
            given.Length == -1 ? null : given.Length);
    }
}
