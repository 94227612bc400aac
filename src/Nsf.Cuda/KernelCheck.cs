using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Runs a GPU's kernels against a trusted device, and remembers which GPUs passed.</summary>
internal static class KernelCheck
{
    public static bool HasPassed(Gpu gpu) => gpu.Compiler.Cache.Find(KeyOf(gpu)) is [1];

    /// <summary>Runs the cases as their results are asked for, and records the verdict.</summary>
    public static IEnumerable<CaseResult> Run(Gpu gpu, Device trusted, IEnumerable<OperationCase> cases)
    {
        gpu.Compiler.Cache.TryStore(KeyOf(gpu), [0]);
        using IBackend expected = trusted.Open(trusted), actual = gpu.Open();
        bool allPassed = true;
        foreach (CaseResult result in BackendComparison.Run(expected, actual, cases))
        {
            allPassed &= result.Passed;
            yield return result;
        }
        if (allPassed)
            gpu.Compiler.Cache.TryStore(KeyOf(gpu), [1]);
    }

    /// <exception cref="DeviceException">A case of the short form fails.</exception>
    public static void Require(Gpu gpu, Device trusted)
    {
        if (Run(gpu, trusted, CaseTable.ShortForm).FirstOrDefault(result => !result.Passed) is { } failure)
        {
            throw new DeviceException(
                $"{gpu.Card.Name} disagrees with the CPU: in {failure.Name}, {failure.Fault}. Use the CPU, and "
                + "please report what `nsf devices --check` prints.");
        }
    }

    // The assembly's identity stands for the host's half of each launch.
    private static IEnumerable<string> KeyOf(Gpu gpu) =>
    [
        gpu.Card.ToString(), Driver.Version.ToString(), Driver.Build,
        typeof(KernelCheck).Module.ModuleVersionId.ToString(), .. gpu.Compiler.Identity,
    ];
}
