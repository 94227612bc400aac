namespace Nsf.Native;

/// <summary><c>nsf_description</c>.</summary>
internal struct CDescription
{
    public nuint Size;
    public long SampleRate, Hop, Kind, Dimensions, LookAhead;

    public void Write(Vocoder vocoder)
    {
        Recipe recipe = vocoder.Recipe;
        (SampleRate, Hop, Kind, Dimensions) =
            (recipe.SampleRate, recipe.Hop, (long)recipe.FeatureKind, recipe.Dimensions);
        LookAhead = vocoder.LookAhead ?? -1;
    }
}
