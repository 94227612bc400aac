using System.Reflection;
using System.Reflection.Metadata;
using System.Reflection.Metadata.Ecma335;
using System.Reflection.PortableExecutable;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.RegularExpressions;
using Nsf.Cuda;
using Nsf.Engine;

namespace Nsf.Tests;

/// <summary>The kernels and the bindings against NVIDIA's own compiler and libraries.</summary>
internal sealed partial class RealLibraryTests
{
    internal static readonly int[] Architectures = [60, 70, 75, 80, 86, 89, 90];

    [Test]
    public void The_short_check_runs_every_kernel_in_the_folder()
    {
        IEnumerable<string> declared = KernelSources.Embedded.Files.Values
            .SelectMany(text => KernelName().Matches(text)).Select(match => match.Groups[1].Value);
        IEnumerable<string> launched = TestGpu.ShortCheck.Kernels.Select(kernel => kernel.Name).Distinct();

        Assert.That(launched, Is.EquivalentTo(declared));
    }

    [Test]
    public void The_short_check_runs_every_specialisation_that_the_full_one_does() =>
        Assert.That(LaunchTrace.Of(CaseTable.Full).Kernels, Is.EquivalentTo(TestGpu.ShortCheck.Kernels));

    [TestCaseSource(nameof(Architectures))]
    public void Every_specialisation_compiles_with_no_warning(int architecture)
    {
        RequireSupport(architecture);
        string[] logs = [.. TestGpu.ShortCheck.Modules.Where(module => module.RunsOn(architecture)).AsParallel()
            .Select(module => RealLibraries.LogOf(module, architecture))];

        Assert.That(logs, Is.Not.Empty.And.All.Contains($"for 'sm_{architecture}'"));
        Assert.That(logs.Where(log => log.Contains("warning", StringComparison.OrdinalIgnoreCase)), Is.Empty);
    }

    [Test]
    public void Every_specialisation_compiles_with_no_warning_on_CUDA_13([Values(90, 100, 120)] int architecture)
    {
        Nvrtc nvrtc = RealLibraries.Nvrtc13;
        string[] logs = [.. TestGpu.ShortCheck.Modules.AsParallel().Select(module => nvrtc
            .Compile(KernelSources.Embedded, module.File, new(architecture), [.. module.Options, "--ptxas-options=-v"])
            .Log)];

        Assert.That(nvrtc.Version.Major, Is.EqualTo(13));
        Assert.That(logs, Is.Not.Empty.And.All.Contains($"for 'sm_{architecture}'"));
        Assert.That(logs.Where(log => log.Contains("warning", StringComparison.OrdinalIgnoreCase)), Is.Empty);
    }

    [Test]
    public void The_host_fills_as_many_bytes_as_each_kernel_takes()
    {
        // On sm_80 a kernel's arguments follow so many bytes in constant bank 0.
        const int Architecture = 80, ReservedBytes = 352;
        RequireSupport(Architecture);
        foreach (TracedLaunch launch in TestGpu.ShortCheck.Launches.Where(launch => launch.Kernel is not null))
        {
            int taken = RealLibraries.UsageOf(launch.Kernel, Architecture).ConstantBytes - ReservedBytes;
            Assert.That((launch.ArgumentBytes + 7) & -8, Is.EqualTo(taken), launch.Kernel.ToString());
        }
    }

    [Test]
    public void The_gated_layer_moves_its_data_in_vectors([Values] bool onCuda13)
    {
        KernelModule module = TestGpu.ShortCheck.Kernels.First(kernel => kernel.Name == "gatedLayer").Module;
        string ptx = PtxOf(onCuda13 ? RealLibraries.Nvrtc13 : RealLibraries.Nvrtc, module);
        string[] moves = [.. FloatMove().Matches(ptx).Select(match => match.Value).Distinct()];

        Assert.That(moves, Does.Contain("ld.global.v4.f32").And.All.Contains(".v"));
    }

    [Test]
    public void PTX_is_text_that_ends_in_a_zero() =>
        Assert.That(PtxOf(RealLibraries.Nvrtc, new("copy.cu")), Does.Match(@"(?s)\.entry fill\(.*\x00\z"));

    [Test]
    public void Every_function_of_NVRTC_and_cuFFT_resolves()
    {
        (Nvrtc nvrtc, nint cufft) = (RealLibraries.Nvrtc, RealLibraries.Cufft);

        Assert.That(nvrtc.Architectures, Does.Contain(86));
        Assert.That(() => new Cufft(cufft), Throws.Nothing);
    }

    [Test]
    public void Every_function_of_the_driver_resolves()
    {
        nint driver = RealLibraries.Driver;
        string[] called = [.. DriverFunctionsCalled()];

        Assert.That(called, Does.Contain("cuLaunchKernel"));
        Assert.That(called.Where(name => !NativeLibrary.TryGetExport(driver, name, out _)), Is.Empty);
    }

    [Test]
    public void Nothing_in_the_back_end_has_a_finaliser()
    {
        const BindingFlags Own = BindingFlags.Instance | BindingFlags.NonPublic;
        IEnumerable<Type> types = typeof(CudaBackend).Assembly.GetTypes()
            .Concat(MembersUsed().Select(used => used.DeclaringType).Where(type => type.Namespace == "ManagedCuda"));

        Assert.That(types.Where(type => type.GetMethod("Finalize", Own)?.DeclaringType == type), Is.Empty);
    }

    internal static void RequireSupport(int architecture)
    {
        if (!RealLibraries.Nvrtc.Architectures.Contains(architecture))
            Assert.Ignore($"NVRTC {RealLibraries.Nvrtc.Version} cannot compile for sm_{architecture}.");
    }

    private static string PtxOf(Nvrtc nvrtc, KernelModule module) => Encoding.ASCII.GetString(
        nvrtc.Compile(KernelSources.Embedded, module.File, new(86, IsPtx: true), module.Options).Image);

    private static IEnumerable<string> DriverFunctionsCalled() =>
        MembersUsed().Select(member => member.GetCustomAttribute<DllImportAttribute>()?.EntryPoint).OfType<string>();

    // From the assembly's own table of references, so that no list needs keeping.
    private static IEnumerable<MemberInfo> MembersUsed()
    {
        Module module = typeof(CudaBackend).Module;
        using var file = new PEReader(File.OpenRead(module.FullyQualifiedName));
        MetadataReader metadata = file.GetMetadataReader();
        return [.. metadata.MemberReferences
            .Where(handle => metadata.GetMemberReference(handle).Parent.Kind == HandleKind.TypeReference)
            .Select(handle => module.ResolveMember(MetadataTokens.GetToken(handle)))];
    }

    [GeneratedRegex(@"__global__ void\s+(?:__launch_bounds__\([^)]*\)\s+)?(\w+)\(")]
    private static partial Regex KernelName();

    [GeneratedRegex(@"\b(ld|st)(?!\.param)[.\w]*\.f32")]
    private static partial Regex FloatMove();
}
