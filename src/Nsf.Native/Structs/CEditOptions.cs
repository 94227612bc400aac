namespace Nsf.Native;

/// <summary><c>nsf_edit_options</c>.</summary>
internal unsafe struct CEditOptions
{
    public nuint Size;
    public double PitchShift, FormantShift, Speed, Vibrato;
    public byte* Snap, F0Path;
    public double* Ranges;
    public nuint RangeCount;
    public ulong Seed;

    public static EditOptions Read(CEditOptions* pointer)
    {
        CEditOptions given = Pointers.Sized(pointer, "nsf_edit_options");
        double[] ends = Pointers.Values(given.Ranges, given.RangeCount, 2, "nsf_edit_options.ranges").ToArray();
        return new EditOptions
        {
            PitchShift = given.PitchShift,
            FormantShift = given.FormantShift,
            Speed = given.Speed,
            Vibrato = given.Vibrato,
            Snap = Pointers.Text(given.Snap),
            F0Path = Pointers.Text(given.F0Path),
            Ranges = [.. ends.Chunk(2).Select(range => (range[0], range[1]))],
            Seed = given.Seed,
            OnNote = Boundary.Note,
        };
    }
}
