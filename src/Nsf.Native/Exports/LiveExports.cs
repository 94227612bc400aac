using System.Runtime.InteropServices;

namespace Nsf.Native;

/// <summary><c>nsf_live</c>.</summary>
internal static unsafe class LiveExports
{
    [UnmanagedCallersOnly(EntryPoint = "nsf_live_create")]
    public static Status Create(long rate, byte* model, ulong seed, CDevice* device, nint* live) =>
        Handles.Create(live, () => new LiveVoice(
            int.CreateSaturating(rate), Pointers.Text(model), device is null ? null : CDevice.Read(device), seed));

    [UnmanagedCallersOnly(EntryPoint = "nsf_live_latency")]
    public static Status Latency(nint live, long* samples) =>
        Boundary.Run(() => *Pointers.NotNull(samples, "The place for the latency") = Get(live).Latency);

    [UnmanagedCallersOnly(EntryPoint = "nsf_live_set")]
    public static Status Set(nint live, CLiveOptions* options) => Boundary.Run(() =>
    {
        (LiveVoice voice, EditOptions chosen) = (Get(live), CLiveOptions.Read(options));
        (voice.PitchShift, voice.FormantShift, voice.Snap) = (chosen.PitchShift, chosen.FormantShift, chosen.Snap);
    });

    /// <summary>It does without <see cref="Boundary.Run"/>, whose closure would be allocated.</summary>
    [UnmanagedCallersOnly(EntryPoint = "nsf_live_process")]
    public static Status Process(nint live, float* input, float* output, nuint length)
    {
        try
        {
            int room = Pointers.Values(output, length, 1, "The output").Length;
            Get(live).Process(Pointers.Values(input, length, 1, "The input"), new Span<float>(output, room));
            return Status.Ok;
        }
        catch (Exception e)
        {
            return Boundary.Fail(e);
        }
    }

    private static LiveVoice Get(nint handle) => Handles.Get<LiveVoice>(handle, "live voice");
}
