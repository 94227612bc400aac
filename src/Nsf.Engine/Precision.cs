namespace Nsf;

/// <summary>Whether matrix products may use numbers narrower than float32.</summary>
public enum Precision
{
    /// <summary>Float32 throughout.</summary>
    Exact,

    /// <summary>
    /// 16-bit integers in generation on a CPU, and tensor cores on a GPU that has them. Where those would be no faster,
    /// it is the same as <see cref="Exact"/>.
    /// </summary>
    Fast,
}
