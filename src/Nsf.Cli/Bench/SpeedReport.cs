using System.Text.Json;
using System.Text.Json.Serialization;
using Nsf.Cpu;
using Nsf.Engine;
using static System.FormattableString;

namespace Nsf.Cli;

/// <summary>How fast one kind of work ran.</summary>
/// <param name="SamplesPerSecond">The median over the timed rounds.</param>
/// <param name="TimesRealTime">The seconds of speech processed in one second.</param>
/// <param name="ShareOfPeak">
/// The speed as a fraction of the CPU's peak rate of fused multiply-adds, measured between the runs. Null on a GPU.
/// </param>
internal sealed record Speed(double SamplesPerSecond, double TimesRealTime, double? ShareOfPeak)
{
    public static Speed Of(double samplesPerSecond, Recipe recipe, double flopsPerSample, double? peak) =>
        new(samplesPerSecond, samplesPerSecond / recipe.SampleRate, samplesPerSecond * flopsPerSample / peak);

    public override string ToString() =>
        Invariant($"{SamplesPerSecond,11:N0} samples/s {TimesRealTime,8:F2} x real time")
        + (ShareOfPeak is { } share ? Invariant($" {100 * share,6:F1}% of peak") : "");
}

/// <summary>What <c>nsf bench</c> is asked for.</summary>
/// <param name="Device">Where to run.</param>
/// <param name="Seconds">The length of the utterance.</param>
/// <param name="TrainingMemory">The memory mode of the training step. Generation is timed in both modes.</param>
/// <param name="Timer">The number of rounds to time.</param>
internal sealed record SpeedRequest(Device Device, double Seconds, MemoryMode TrainingMemory, InterleavedTimer Timer)
{
    public Precision Precision { get; init; }
}

/// <summary>What <c>nsf bench</c> prints. Each property is a key of its JSON.</summary>
internal sealed record SpeedReport(
    string Recipe,
    string Device,
    double MultiplyAddsPerSample,
    double? PeakFlops,
    Speed GenerationNormal,
    Speed GenerationSave,
    Speed Training,
    string TrainingMemory,
    long TrainingActivationBytes)
{
    public static SpeedReport Measure(Workload workload, SpeedRequest request)
    {
        double Peak() => request.Device is CpuDevice cpu ? FmaPeak.Measure(cpu.Threads) : 0;
        double? Known(double peak) => peak > 0 ? peak : null;

        using IBackend backend = request.Device.Open(trusted: new CpuDevice());
        Precision precision = request.Precision;
        double[] generation;
        using (var trial = new GenerationTrial(workload, backend, workload.Utterance(request.Seconds)))
        {
            generation = request.Timer.Medians(
                Peak, () => trial.Run(MemoryMode.Normal, precision), () => trial.Run(MemoryMode.Save, precision));
        }
        using var step = new TrainingTrial(workload, backend, request.TrainingMemory, precision);
        double[] training = request.Timer.Medians(Peak, step.Run);

        double? peak = Known(generation[0]);
        return new SpeedReport(
            workload.Recipe.Name,
            request.Device.ToString(),
            workload.Network.MultiplyAddsPerSample,
            peak,
            Speed.Of(generation[1], workload.Recipe, workload.GenerationFlopsPerSample, peak),
            Speed.Of(generation[2], workload.Recipe, workload.GenerationFlopsPerSample, peak),
            Speed.Of(training[1], workload.Recipe, workload.TrainingFlopsPerSample, Known(training[0])),
            step.Memory == MemoryMode.Save ? "save" : "normal",
            step.ActivationBytes);
    }

    public string ToJson() => JsonSerializer.Serialize(this, SpeedReportJson.Default.SpeedReport);

    public string ToText()
    {
        (string Label, string? Text)[] rows =
        [
            ("recipe", Invariant($"{Recipe}, {MultiplyAddsPerSample:N0} multiply-adds a sample")),
            ("device", Device),
            ("FMA peak", PeakFlops is { } peak ? Invariant($"{peak / 1e9:F0} GFLOP/s") : null),
            ("generation, normal", GenerationNormal.ToString()),
            ("generation, save", GenerationSave.ToString()),
            ($"training, {TrainingMemory}", Training.ToString()),
            ("activations", Invariant($"{TrainingActivationBytes / 1e6:N1} MB in training")),
        ];
        return string.Join('\n', rows.Where(row => row.Text is not null).Select(row => $"{row.Label,-20}{row.Text}"));
    }
}

[JsonSourceGenerationOptions(WriteIndented = true, PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower)]
[JsonSerializable(typeof(SpeedReport))]
internal sealed partial class SpeedReportJson : JsonSerializerContext;
