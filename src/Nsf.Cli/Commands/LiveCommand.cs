using System.Buffers.Binary;
using System.CommandLine;
using Microsoft.Win32.SafeHandles;
using Nsf.Models;
using Nsf.Signal;

namespace Nsf.Cli;

/// <summary><c>nsf live</c></summary>
internal sealed class LiveCommand : Command
{
    private const int BlockSamples = 4096;

    private readonly Option<int?> rate = Cli.Options.Number(
        "--rate", "HZ", "The sample rate", (TrainedRange.LowestRate, TrainedRange.HighestRate));

    private readonly Option<double?> pitchShift = Cli.Options.PitchShift(), formantShift = Cli.Options.FormantShift();
    private readonly Option<string> snap = Cli.Options.Snap();
    private readonly Option<ulong?> seed = Cli.Options.Seed();

    private readonly Option<string> model =
        Cli.Options.Text("--model", "MODEL", "A model trained from the live recipe; without it, the bundled one");

    private readonly Option<string> device =
        Cli.Options.Text("--device", "cpu|cuda[:N]", "What to compute on; without it, one core of the CPU")
            .Refusing(DeviceChoice.FaultIn);

    public LiveCommand(Terminal terminal)
        : base("live", "Change a voice within 50 ms: mono 16-bit little-endian samples, from standard input to output")
    {
        rate.Required = true;
        foreach (Option option in new Option[] { rate, pitchShift, formantShift, snap, model, device, seed })
            Add(option);
        SetAction(parsed => Run(parsed, terminal));
    }

    /// <summary>
    /// Passes on whatever has arrived, at once. The voice's first samples answer nothing and are dropped, and silence
    /// after the input brings out its last.
    /// </summary>
    public static void Pipe(LiveVoice voice, Stream input, Stream output, CancellationToken cancellation)
    {
        byte[] read = new byte[BlockSamples * sizeof(short)], written = new byte[read.Length];
        float[] block = new float[BlockSamples];
        int early = voice.Latency, held = 0;
        void Answer(Span<float> samples)
        {
            voice.Process(samples, samples);
            int dropped = Math.Min(early, samples.Length);
            early -= dropped;
            WavWriter.EncodeIntegers(samples[dropped..], written);
            output.Write(written, 0, (samples.Length - dropped) * sizeof(short));
            output.Flush();
        }

        for (int more; !cancellation.IsCancellationRequested && (more = input.Read(read.AsSpan(held))) > 0;)
        {
            if (early == voice.Latency && read.AsSpan().StartsWith("RIFF"u8))
                throw new InvalidDataException("Standard input is a WAV file. Give raw samples, or use `nsf edit`.");
            (int count, held) = Math.DivRem(held + more, sizeof(short));
            for (int n = 0; n < count; n++)
                block[n] = BinaryPrimitives.ReadInt16LittleEndian(read.AsSpan(n * sizeof(short))) / 32768f;
            if (held > 0)
                read[0] = read[count * sizeof(short)];
            Answer(block.AsSpan(0, count));
        }
        Answer(new float[voice.Latency]);
        if (held > 0 && !cancellation.IsCancellationRequested)
            throw new InvalidDataException("Standard input ended within a sample. Each must have 16 bits.");
    }

    /// <summary>On Unix, .NET's console stream would write on for ever after its reader has gone.</summary>
    private static Stream StandardOutput() => OperatingSystem.IsWindows()
        ? Console.OpenStandardOutput()
        : new FileStream(new SafeFileHandle(1, ownsHandle: false), FileAccess.Write, bufferSize: 0);

    private int Run(ParseResult parsed, Terminal terminal)
    {
        Device chosen = new DeviceChoice(parsed.GetValue(device) ?? "cpu", threads: 1, terminal.Note)
            .For(new DeviceNeeds(TakesDfts: true, MultiplyAdds: 0));
        using var voice =
            new LiveVoice(parsed.GetValue(rate)!.Value, parsed.GetValue(model), chosen, parsed.GetValue(seed) ?? 0)
            {
                PitchShift = parsed.GetValue(pitchShift) ?? 0,
                FormantShift = parsed.GetValue(formantShift) ?? 0,
                Snap = parsed.GetValue(snap),
            };
        if (!Console.IsInputRedirected || !Console.IsOutputRedirected)
            throw new UsageException("Standard input and output carry samples, so each must be a pipe or a file.");
        using Stream input = Console.OpenStandardInput(), output = StandardOutput();
        Pipe(voice, input, output, terminal.Cancellation);
        return ExitCode.Success;
    }
}
