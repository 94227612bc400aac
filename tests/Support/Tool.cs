using System.ComponentModel;
using System.Diagnostics;
using System.Globalization;

namespace Nsf.Tests;

/// <summary>Another process, whose standard error is collected. Disposing kills it and its children.</summary>
internal sealed class Tool : IDisposable
{
    private readonly Process process;
    private readonly Task<string> messages, output;

    /// <summary>Skips the calling test if the program is not installed.</summary>
    public Tool(string[] command, params (string Name, string Value)[] environment)
    {
        var start = new ProcessStartInfo(command[0], command[1..])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach ((string name, string value) in environment)
            start.Environment[name] = value;
        try
        {
            process = Process.Start(start);
        }
        catch (Win32Exception)
        {
            Assert.Ignore($"{command[0]} is not installed.");
        }
        (output, messages) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
    }

    /// <summary>The words that start the <c>nsf</c> command.</summary>
    public static string[] Nsf { get; } = ["dotnet", typeof(Cli.Application).Assembly.Location];

    /// <summary>Only a hang takes this long, even on a crowded machine.</summary>
    public TimeSpan Deadline { get; init; } = TimeSpan.FromMinutes(3);

    public int Id => process.Id;

    /// <summary>Runs a command to its end.</summary>
    public static CommandLine Run(string[] command)
    {
        using var tool = new Tool(command);
        return tool.Finish();
    }

    public static void Ffmpeg(params string[] arguments)
    {
        CommandLine run = Run(["ffmpeg", "-nostdin", "-v", "error", .. arguments]);
        Assert.That(run.ExitCode, Is.Zero, run.Messages);
    }

    public static void Signal(int id, string signal) => Assert.That(
        Run(["sh", "-c", string.Create(CultureInfo.InvariantCulture, $"kill -s {signal} {id}")]).ExitCode, Is.Zero);

    public CommandLine Finish()
    {
        Assert.That(process.WaitForExit(Deadline) && Task.WaitAll([output, messages], Deadline), "It hangs.");
        return new CommandLine(process.ExitCode, output.Result, messages.Result);
    }

    public void WaitUntil(Func<bool> condition)
    {
        Assert.That(SpinWait.SpinUntil(() => process.WaitForExit(20) || condition(), Deadline), "It hangs.");
        if (process.HasExited)
            Assert.Fail($"It ended too soon: {messages.Result}");
    }

    public void Dispose()
    {
        process.Kill(entireProcessTree: true);
        process.WaitForExit();
        process.Dispose();
    }
}
