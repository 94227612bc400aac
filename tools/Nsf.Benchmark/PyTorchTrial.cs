using System.Diagnostics;
using System.Globalization;
using System.Text.Json;
using Nsf.Recipes;

namespace Nsf.Benchmark;

/// <summary>How long some work took, and the processor's time over all threads, in seconds.</summary>
internal readonly record struct Duration(double Wall, double Processor)
{
    public static Duration Of(Action work)
    {
        (long began, TimeSpan used) = (Stopwatch.GetTimestamp(), Environment.CpuUsage.TotalTime);
        work();
        return new(Stopwatch.GetElapsedTime(began).TotalSeconds, (Environment.CpuUsage.TotalTime - used).TotalSeconds);
    }
}

/// <summary>
/// Times adversarial steps of HiFi-GAN V2 in PyTorch, in a process that waits between them. <c>NSF_PYTHON</c> names a
/// Python that has PyTorch 2 and safetensors.
/// </summary>
internal sealed class PyTorchTrial : IDisposable
{
    private readonly Process peer;

    public PyTorchTrial(RecipeSettings recipe, int threads, string memoryFormat)
    {
        var sizes = recipe.Adversarial!.Keys().Concat(recipe.Training.Keys()).DistinctBy(key => key.Name)
            .ToDictionary(key => key.Name, key => key.Value);
        (sizes["threads"], sizes["memory_format"]) = (threads, memoryFormat);
        string script = Path.Combine(AppContext.BaseDirectory, "adversarial_peer.py");
        var start = new ProcessStartInfo(Python, [script, "time", JsonSerializer.Serialize(sizes)])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
        };
        peer = Process.Start(start)!;
    }

    private static string Python => Environment.GetEnvironmentVariable("NSF_PYTHON") ?? "python3";

    public Duration Step()
    {
        peer.StandardInput.WriteLine();
        return peer.StandardOutput.ReadLine()?.Split(' ') is [string wall, string processor]
            ? new(Parse(wall), Parse(processor))
            : throw new IOException($"{Python} took no step. Set NSF_PYTHON to one with PyTorch 2 and safetensors.");
    }

    public void Dispose()
    {
        peer.Kill();
        peer.Dispose();
    }

    private static double Parse(string seconds) => double.Parse(seconds, CultureInfo.InvariantCulture);
}
