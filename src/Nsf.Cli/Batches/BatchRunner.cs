namespace Nsf.Cli;

/// <summary>Runs a batch of files on the terminal, with progress, and prints each output's path as a result.</summary>
internal static class BatchRunner
{
    /// <summary>Runs work that gives the number of failed files, and gives the exit code.</summary>
    public static int Run(Terminal terminal, string title, Func<FileBatch, int> work)
    {
        int failed = terminal.WithProgress(title, progress =>
            work(new FileBatch(terminal.Note, terminal.Error, terminal.Result, progress, terminal.Cancellation)));
        return failed == 0 ? ExitCode.Success : ExitCode.Failure;
    }
}
