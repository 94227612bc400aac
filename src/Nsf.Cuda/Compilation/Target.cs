namespace Nsf.Cuda;

/// <summary>What NVRTC compiles to: machine code (CUBIN), or PTX for the driver to finish.</summary>
internal readonly record struct Target(int Architecture, bool IsPtx = false)
{
    /// <summary>
    /// Chooses CUBIN if NVRTC supports the GPU's architecture, and otherwise PTX for the nearest older one. Returns
    /// null if the GPU is older than all that NVRTC supports.
    /// </summary>
    public static Target? For(int architecture, IEnumerable<int> known)
    {
        int nearest = known.Where(candidate => candidate <= architecture).DefaultIfEmpty().Max();
        return nearest == 0 ? null : new Target(nearest, IsPtx: nearest != architecture);
    }

    /// <summary>The target as NVRTC's <c>--gpu-architecture</c> option spells it.</summary>
    public override string ToString() => $"{(IsPtx ? "compute" : "sm")}_{Architecture}";
}
