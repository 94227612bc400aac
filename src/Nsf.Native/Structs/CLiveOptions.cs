namespace Nsf.Native;

/// <summary><c>nsf_live_options</c>.</summary>
internal unsafe struct CLiveOptions
{
    public nuint Size;
    public double PitchShift, FormantShift;
    public byte* Snap;

    public static EditOptions Read(CLiveOptions* pointer)
    {
        CLiveOptions given = Pointers.Sized(pointer, "nsf_live_options");
        return new EditOptions
        {
            PitchShift = given.PitchShift,
            FormantShift = given.FormantShift,
            Snap = Pointers.Text(given.Snap),
        };
    }
}
