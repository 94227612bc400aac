namespace Nsf.Native;

/// <summary><c>nsf_synthesis_options</c>.</summary>
internal unsafe struct CSynthesisOptions
{
    public nuint Size;
    public double PitchShift, Speed;
    public ulong Seed;
    public long Precision;

    public static SynthesisOptions Read(CSynthesisOptions* pointer)
    {
        var defaults = new SynthesisOptions { OnNote = Boundary.Note };
        if (pointer is null)
            return defaults;
        CSynthesisOptions given = Pointers.Sized(pointer, "nsf_synthesis_options");
        return defaults with
        {
            PitchShift = given.PitchShift,
            Speed = given.Speed,
            Seed = given.Seed,
            Precision = given.Precision switch
            {
                0 => Nsf.Precision.Exact,
                1 => Nsf.Precision.Fast,
                _ => throw new ArgumentException($"precision is {given.Precision}. It must be NSF_EXACT or NSF_FAST."),
            },
        };
    }
}
