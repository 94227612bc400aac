namespace Nsf.Tests;

/// <summary>
/// The Python that has PyTorch 2 and TensorBoard: <c>NSF_PYTHON</c>, or the one that <c>.ci/install</c> makes.
/// </summary>
internal static class PeerPython
{
    /// <summary>Runs it, and returns its output. Skips the calling test where it is absent.</summary>
    public static string Run(params string[] arguments)
    {
        string python = Environment.GetEnvironmentVariable("NSF_PYTHON") ?? "/opt/nsf-peers/bin/python";
        CommandLine run = Tool.Run([python, .. arguments]);
        Assert.That(run.ExitCode, Is.Zero, run.Messages);
        return run.Output;
    }
}
