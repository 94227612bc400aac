using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>
/// Checks a GPU's kernels against a trusted device, and remembers which GPUs passed. The test cases with and without
/// DFTs are checked separately, so that a model with no DFT needs no cuFFT.
/// </summary>
internal static class KernelCheck
{
    private static readonly Lazy<ILookup<bool, OperationCase>> ByDfts =
        new(() => CaseTable.ShortForm.ToLookup(entry => LaunchTrace.Of([entry]).TakesDfts));

    public static bool HasPassed(Gpu gpu, bool dfts = false) => gpu.Compiler.Cache.Find(KeyOf(gpu, dfts)) is [1];

    /// <summary>
    /// Runs every test case, lazily, and records the verdict both for the cases with DFTs and for those without.
    /// </summary>
    public static IEnumerable<CaseResult> RunAll(Gpu gpu, Device trusted) =>
        Run(gpu, trusted, CaseTable.Full, [KeyOf(gpu, dfts: false), KeyOf(gpu, dfts: true)]);

    /// <summary>
    /// Runs the cases of <see cref="CaseTable.ShortForm"/> with DFTs, or those without, unless they have passed before.
    /// </summary>
    /// <exception cref="DeviceException">A case fails.</exception>
    public static void Require(Gpu gpu, Device trusted, bool dfts = false)
    {
        if (!HasPassed(gpu, dfts)
            && Run(gpu, trusted, ByDfts.Value[dfts], [KeyOf(gpu, dfts)]).FirstOrDefault(r => !r.Passed) is { } failure)
        {
            throw new DeviceException(
                $"{gpu.Card.Name} disagrees with the CPU: in {failure.Name}, {failure.Fault}. Use the CPU, and "
                + "please report what `nsf devices --check` prints.");
        }
    }

    private static IEnumerable<CaseResult> Run(
        Gpu gpu, Device trusted, IEnumerable<OperationCase> cases, string[][] keys)
    {
        Array.ForEach(keys, key => gpu.Compiler.Cache.TryStore(key, [0]));
        gpu.Compiler.CompileAll(LaunchTrace.Of(cases, gpu.HasTensorCores).Modules);
        using IBackend expected = trusted.Open(trusted), actual = gpu.Open();
        bool allPassed = true;
        foreach (CaseResult result in BackendComparison.Run(expected, actual, cases))
        {
            allPassed &= result.Passed;
            yield return result;
        }
        if (allPassed)
            Array.ForEach(keys, key => gpu.Compiler.Cache.TryStore(key, [1]));
    }

    // The key includes this assembly's identity, because the host code that launches the kernels affects the result.
    private static string[] KeyOf(Gpu gpu, bool dfts) =>
    [
        gpu.Card.ToString(), Driver.Version.ToString(), Driver.Build, dfts ? $"cuFFT {gpu.Cufft.Value.Version}" : "",
        typeof(KernelCheck).Module.ModuleVersionId.ToString(), .. gpu.Compiler.Identity,
    ];
}
