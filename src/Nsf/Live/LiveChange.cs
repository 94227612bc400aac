using Nsf.Editing;
using Nsf.Signal;

namespace Nsf.Live;

/// <summary>What a live voice is asked for, which any thread may set, and how each frame moves for it.</summary>
internal sealed class LiveChange(double frameSeconds)
{
    /// <summary>A shift goes 63% of the way to a new value in this time, so that it makes no click.</summary>
    private const double GlideSeconds = 0.02;

    /// <summary>A glide ends this near its goal, in semitones.</summary>
    private const double Arrived = 0.002;

    private readonly NoteSnapper snapper = new(frameSeconds);
    private readonly double glideShare = 1 - Math.Exp(-frameSeconds / GlideSeconds);
    private double pitchShift, formantShift, correction, pitchNow, formantsNow;
    private double secondsUnvoiced = double.PositiveInfinity;
    private volatile Scale? scale;

    public double PitchShift
    {
        get => Volatile.Read(ref pitchShift);
        set => Volatile.Write(ref pitchShift, value);
    }

    public double FormantShift
    {
        get => Volatile.Read(ref formantShift);
        set => Volatile.Write(ref formantShift, value);
    }

    public Scale? Scale
    {
        get => scale;
        set => scale = value;
    }

    /// <summary>The change of the next frame, given its likeliest F0.</summary>
    public FrameChange Next(float hertz, bool isVoiced)
    {
        const double Largest = SynthesisOptions.LargestPitchShift;
        secondsUnvoiced = isVoiced ? 0 : secondsUnvoiced + frameSeconds;
        bool isNearVoice = secondsUnvoiced <= VoiceChange.NearVoiceSeconds;
        if (Scale is not { } notes || !isNearVoice)
        {
            snapper.Rest();
            correction = 0;
        }
        else if (isVoiced)
        {
            correction = snapper.Correct(Semitones.FromHz(hertz) + PitchShift, notes);
        }
        pitchNow = Glide(pitchNow, Math.Clamp(PitchShift + correction, -Largest, Largest));
        formantsNow = Glide(formantsNow, FormantShift);
        bool moves = isNearVoice && (pitchNow != 0 || formantsNow != 0);
        return new FrameChange(moves ? hertz : 0, double.Exp2(pitchNow / 12), double.Exp2(formantsNow / 12));
    }

    private double Glide(double now, double goal) =>
        Math.Abs(goal - now) < Arrived ? goal : double.Lerp(now, goal, glideShare);
}
