namespace Nsf.Formats;

/// <summary>Tells a later release's file from a damaged one, which may be passed over and replaced.</summary>
internal static class LaterVersion
{
    private const string Mark = nameof(LaterVersion);

    public static InvalidDataException Error(string name, string format, int found, int known) =>
        new($"{name} has {format} format {found}, and this nsf reads format {known}. Update nsf.")
        {
            Data = { [Mark] = found > known },
        };

    public static bool Caused(InvalidDataException error) => error.Data[Mark] is true;
}
