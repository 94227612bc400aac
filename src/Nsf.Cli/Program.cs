using System.Runtime.InteropServices;
using Nsf.Cli;
using Nsf.Formats;

// The first Ctrl-C asks the command to stop in good order, and a second ends the process.
using var stop = new CancellationTokenSource();
bool isInteractive = !Console.IsErrorRedirected && Environment.GetEnvironmentVariable("TERM") != "dumb";
var terminal = new Terminal(Console.Out, Console.Error, isInteractive, stop.Token);
using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Stop);
using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop);
return Application.Run(args, terminal);

void Stop(PosixSignalContext signal)
{
    signal.Cancel = !stop.IsCancellationRequested;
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
    Console.Error.WriteLine((isInteractive ? "\e[?25h\n" : "") + "error: Interrupted.");
    Environment.Exit(ExitCode.Failure);
}
