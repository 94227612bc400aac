namespace Nsf.Native;

/// <summary><c>nsf_audio</c>.</summary>
internal unsafe struct CAudio
{
    public nuint Size;
    public float* Start;
    public nuint Length;
    public long Channels, SampleRate;

    public readonly ReadOnlySpan<float> Samples => Pointers.Values(Start, Length, (nuint)Channels, "nsf_audio.samples");

    /// <summary>The rate and channels of the result fit an <see cref="int"/>.</summary>
    public static CAudio Read(CAudio* pointer)
    {
        CAudio audio = Pointers.Sized(pointer, "nsf_audio");
        if (audio.SampleRate is < 1 or > int.MaxValue)
            throw new ArgumentException($"The sample rate is {audio.SampleRate}. Give it in Hz.");
        if (audio.Channels is < 1 or > short.MaxValue)
            throw new ArgumentException($"The audio has {audio.Channels} channels. Check its shape.");
        return audio.Samples.IsEmpty ? throw new ArgumentException("The audio has no samples.") : audio;
    }
}
