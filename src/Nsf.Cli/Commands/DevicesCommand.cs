using System.CommandLine;
using Nsf.Cuda;
using Nsf.Engine;

namespace Nsf.Cli;

/// <summary><c>nsf devices</c></summary>
internal static class DevicesCommand
{
    public static Command Create(Terminal terminal)
    {
        var check = new Option<bool>("--check") { Description = "Run every kernel of each GPU against the CPU" };
        var command = new Command("devices", "List what nsf can run on, and why not") { check };
        command.SetAction(parsed =>
        {
            List<Gpu> gpus = List(terminal.Output);
            if (parsed.GetValue(check))
                Check(gpus, terminal);
        });
        return command;
    }

    private static List<Gpu> List(TextWriter output)
    {
        output.WriteLine(new CpuDevice());
        var search = new LibrarySearch();
        string? driverProblem = Driver.Start(search);
        if (driverProblem is not null)
            output.WriteLine($"cuda is unavailable. {driverProblem}");
        List<Gpu> gpus = [];
        for (int index = 0; driverProblem is null && index < Driver.DeviceCount; index++)
        {
            Gpu? gpu = Gpu.Find(index, search, out string problem);
            output.WriteLine(gpu is null ? $"cuda:{index} is unavailable. {problem}" : new CudaDevice(gpu).ToString());
            if (gpu is null)
                continue;
            gpus.Add(gpu);
            try
            {
                _ = gpu.Cufft.Value;
            }
            catch (DeviceException missing)
            {
                output.WriteLine($"  It can run only models that take no DFT. {missing.Message}");
            }
        }
        output.WriteLine();
        output.WriteLine("Libraries tried:");
        foreach (string attempt in search.Attempts.Distinct())
            output.WriteLine($"  {attempt}");
        return gpus;
    }

    private static void Check(List<Gpu> gpus, Terminal terminal)
    {
        if (gpus.Count == 0)
            throw new DeviceException("There is no GPU to check. The list above says why.");
        string[] wrong = [.. gpus.Where(gpu => !Agrees(gpu, terminal)).Select(gpu => gpu.Card.Name)];
        if (wrong.Length > 0)
        {
            throw new DeviceException(
                $"The kernels on {string.Join(" and ", wrong)} disagree with the CPU. Use --device cpu, and please "
                + "report the lines above.");
        }
    }

    private static bool Agrees(Gpu gpu, Terminal terminal)
    {
        int total = CaseTable.Full.Count;
        List<CaseResult> results = terminal.WithProgress($"Checking {gpu.Card.Name}", progress =>
        {
            List<CaseResult> done = [];
            foreach (CaseResult result in KernelCheck.RunAll(gpu, new CpuDevice()))
            {
                terminal.Cancellation.ThrowIfCancellationRequested();
                done.Add(result);
                progress.Report((double)done.Count / total);
            }
            return done;
        });
        terminal.Output.WriteLine();
        foreach (CaseResult failure in results.Where(result => !result.Passed))
            terminal.Output.WriteLine($"{failure.Name}: {failure.Fault}");
        int passed = results.Count(result => result.Passed);
        terminal.Output.WriteLine($"{gpu.Card.Name} agrees with the CPU in {passed} of {total} cases.");
        return passed == total;
    }
}
