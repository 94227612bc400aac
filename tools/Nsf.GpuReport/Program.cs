using Nsf.GpuReport;

// A fault on a GPU spoils the whole process, so this program starts itself again for each part of the report.
bool isShort = args.Contains("--short");
switch (args.Where(argument => argument != "--short").ToArray())
{
    case [Report.PartOption, string name]:
        return Report.RunPart(name, isShort) ? 0 : 1;
    case []:
        return Report.Write("nsf-gpu-report.md", isShort) ? 0 : 1;
    case [string path] when !path.StartsWith('-'):
        return Report.Write(path, isShort) ? 0 : 1;
    default:
        Console.Error.WriteLine("usage: nsf-gpu-report [--short] [REPORT.md]");
        Console.Error.WriteLine("Checks and times nsf on the first GPU. CUDA_VISIBLE_DEVICES chooses another.");
        Console.Error.WriteLine("--short does a little of each part, which is for the simulated GPU.");
        return 2;
}
