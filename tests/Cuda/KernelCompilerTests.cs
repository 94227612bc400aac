using Nsf.Cuda;

namespace Nsf.Tests;

internal sealed class KernelCompilerTests
{
    private static readonly KernelModule Small = new("upsample.cu");

    [Test]
    public void A_module_is_compiled_again_only_when_something_that_it_depends_on_changes()
    {
        using var folder = new TemporaryFolder();
        Gpu gpu = TestGpu.FindSimulated().WithCache(folder.Path);
        KernelCompiler Edited(string file) => gpu.WithFile(file, gpu.Compiler.Sources[file] + "\n").Compiler;

        Assert.That(Compiles(gpu.Compiler, Small), "at first");
        Assert.That(Compiles(gpu.Compiler, Small), Is.False, "again");
        Assert.That(Compiles(Edited("copy.cu"), Small), Is.False, "another file");
        Assert.That(Compiles(Edited(Small.File), Small), "its source");
        Assert.That(Compiles(Edited("common.cuh"), Small), "a header");
        Assert.That(Compiles(gpu.Compiler, Small with { Macros = "UNUSED=1" }), "its options");
        Assert.That(Compiles(gpu.Compiler with { Target = new Target(75) }, Small), "the architecture");
    }

    [Test]
    public void Two_releases_of_NVRTC_share_no_entry()
    {
        using var folder = new TemporaryFolder();
        KernelCompiler simulated = TestGpu.FindSimulated().WithCache(folder.Path).Compiler;
        KernelCompiler real = simulated with { Nvrtc = RealLibraries.Nvrtc };

        Assert.That(simulated.ImageOf(Small)[1..4], Is.Not.EqualTo("ELF"u8.ToArray()));
        Assert.That(real.ImageOf(Small)[1..4], Is.EqualTo("ELF"u8.ToArray()));
    }

    [TestCase(0)]
    [TestCase(20)]
    [TestCase(500)]
    public void A_damaged_entry_is_rebuilt(int bytesLeft)
    {
        using var folder = new TemporaryFolder();
        KernelCompiler compiler = TestGpu.FindSimulated().WithCache(folder.Path).Compiler;
        compiler.ImageOf(Small);
        string entry = Directory.GetFiles(folder.Path).Single();

        File.WriteAllBytes(entry, File.ReadAllBytes(entry)[..bytesLeft]);

        Assert.That(Compiles(compiler, Small));
        Assert.That(Compiles(compiler, Small), Is.False);
    }

    [Test]
    public void A_cache_that_cannot_be_written_only_costs_time()
    {
        using var folder = new TemporaryFolder();
        File.WriteAllText(folder["file"], "");
        KernelCompiler compiler = TestGpu.Find().WithCache(folder["file/cache"]).Compiler;

        Assert.That(compiler.ImageOf(Small), Is.Not.Empty);
    }

    [Test]
    public void A_kernel_that_does_not_compile_is_reported_by_its_file()
    {
        KernelCompiler compiler = TestGpu.Find().WithFile(Small.File, "nonsense").Compiler;

        Assert.That(() => compiler.ImageOf(Small), Throws.TypeOf<DeviceException>().With.Message.Contains(Small.File));
    }

    private static bool Compiles(KernelCompiler compiler, KernelModule module)
    {
        long before = Simulator.Count("compilations");
        compiler.ImageOf(module);
        return Simulator.Count("compilations") > before;
    }
}
