using System.Runtime.InteropServices;
using Nsf.Cli;
using Nsf.Formats;

// The first Ctrl-C, or other such signal, asks the command to stop in good order. A second ends the process.
var stop = new CancellationTokenSource();
bool isInteractive = !Console.IsErrorRedirected && Environment.GetEnvironmentVariable("TERM") != "dumb";
var terminal = new Terminal(Console.Out, Console.Error, isInteractive, stop.Token);
PosixSignal[] requests = [PosixSignal.SIGINT, PosixSignal.SIGTERM, PosixSignal.SIGHUP, PosixSignal.SIGQUIT];
List<PosixSignalRegistration> handlers = [.. requests.Select(signal => PosixSignalRegistration.Create(signal, Stop))];
if (!OperatingSystem.IsWindows())
{
    // The limits of `ulimit` and of batch systems. With the second signal ignored, the write fails like any other.
    const PosixSignal CpuTimeIsUp = (PosixSignal)24, FileIsTooLarge = (PosixSignal)25;
    handlers.Add(PosixSignalRegistration.Create(CpuTimeIsUp, Stop));
    handlers.Add(PosixSignalRegistration.Create(FileIsTooLarge, signal => signal.Cancel = true));
}
int exitCode = Application.Run(args, terminal);
GC.KeepAlive(handlers);
return exitCode;

void Stop(PosixSignalContext signal)
{
    // When its window is closed, Windows ends the process as soon as this returns.
    bool isLastChance = OperatingSystem.IsWindows() && signal.Signal == PosixSignal.SIGHUP;
    signal.Cancel = !stop.IsCancellationRequested && !isLastChance;
    stop.Cancel();
    if (signal.Cancel)
        new Thread(EndIfStillRunning) { IsBackground = true }.Start();
    else
        AtomicFile.DeleteUnfinished();
}

// Ends the process if the command has not stopped by itself, since some work cannot check the token: a read from a
// silent pipe, a kernel's compilation, one pass over a long utterance.
void EndIfStillRunning()
{
    Thread.Sleep(TimeSpan.FromSeconds(0.6));
    if (terminal.SavesWhenInterrupted)
    {
        terminal.Note("Saving the run. A second Ctrl-C quits at once, and keeps the last checkpoint.");
        return;
    }
    AtomicFile.DeleteUnfinished();

    // The escape code shows the cursor again, which the progress bar hid.
    try
    {
        Console.Error.WriteLine((isInteractive ? "\e[?25h\n" : "") + "error: Interrupted.");
    }
    catch (IOException)
    {
        // The terminal has hung up.
    }
    Environment.Exit(ExitCode.Failure);
}
