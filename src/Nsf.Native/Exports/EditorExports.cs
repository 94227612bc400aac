using System.Runtime.InteropServices;

namespace Nsf.Native;

/// <summary><c>nsf_editor</c>.</summary>
internal static unsafe class EditorExports
{
    [UnmanagedCallersOnly(EntryPoint = "nsf_editor_create")]
    public static Status Create(CDevice* device, nint* editor) =>
        Handles.Create(editor, () => new Editor(CDevice.Read(device)));

    [UnmanagedCallersOnly(EntryPoint = "nsf_editor_edit")]
    public static Status Edit(nint handle, CAudio* audio, CEditOptions* options, nint cancellation, CBuffer* samples) =>
        Boundary.Run(() =>
        {
            var editor = Handles.Get<Editor>(handle, "editor");
            (CAudio given, EditOptions chosen) = (CAudio.Read(audio), CEditOptions.Read(options));

            // What lies outside the ranges keeps its speed, so the slower of the two bounds the length.
            long longest = (long)Math.Ceiling(given.Length / Math.Min(chosen.Speed, 1));
            CBuffer.Require([new(samples, longest * given.Channels)]);
            CancellationToken token = CancellationExports.TokenOf(cancellation);
            samples->Write(editor.Edit(given.Samples, (int)given.SampleRate, (int)given.Channels, chosen, token));
        });
}
