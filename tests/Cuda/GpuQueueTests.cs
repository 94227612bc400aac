using Nsf.Cuda;
using Nsf.Engine;

namespace Nsf.Tests;

internal sealed class GpuQueueTests
{
    [Test]
    public void An_upload_larger_than_the_staging_memory_arrives_whole_though_its_source_is_reused()
    {
        using IBackend backend = TestGpu.Find().Open();
        float[] values = [.. Enumerable.Range(0, 5_000_001).Select(i => (float)i)], source = [.. values];
        Tensor tensor = Tensor.Flat(backend.Allocate(values.Length));

        backend.Upload(source, tensor);
        Array.Clear(source);
        backend.Download(tensor, source);

        Assert.That(Difference.Largest(values, source), Is.Zero);
    }

    [Test]
    public void Each_call_may_come_from_a_new_thread()
    {
        Gpu gpu = TestGpu.Find();
        static void OnNewThread(Action action) => Task.Factory.StartNew(action, TaskCreationOptions.LongRunning).Wait();
        IBackend backend = null;
        Tensor tensor = default;
        float[] values = new float[3];

        OnNewThread(() => backend = gpu.Open());
        OnNewThread(() => tensor = Tensor.Flat(backend.Allocate(values.Length)));
        OnNewThread(() => backend.Upload([1, 2, 3], tensor));
        OnNewThread(() => backend.Run(new Copy(tensor, tensor) { Scale = 2 }));
        OnNewThread(() => backend.Download(tensor, values));
        OnNewThread(() => backend.Dispose());

        Assert.That(values, Is.EqualTo(new float[] { 2, 4, 6 }));
    }

    [Test]
    public void Disposal_frees_everything_in_any_order()
    {
        Gpu gpu = TestGpu.FindSimulated();
        long before = Simulator.Count("resources");
        IBackend backend = gpu.Open();
        Workbench.Run(new StftCase(2, 5, 24, 8, 32, -8), backend);
        DeviceBuffer outliving = backend.Allocate(10);
        Assert.That(Simulator.Count("resources"), Is.GreaterThan(before));

        backend.Dispose();
        backend.Dispose();
        outliving.Dispose();

        Assert.That(Simulator.Count("resources"), Is.EqualTo(before));
        Assert.That(() => backend.Allocate(1), Throws.TypeOf<ObjectDisposedException>());
    }

    [Test]
    public void Running_out_of_memory_says_what_was_needed_and_free_and_leaves_the_GPU_usable()
    {
        using IBackend backend = TestGpu.FindSimulated().Open();
        using IDisposable small = Simulator.Set("MEMORY", 30_000_000);
        backend.Allocate(2_500_000);

        Assert.That(
            () => backend.Allocate(10_000_000),
            Throws.TypeOf<DeviceMemoryException>().With.Message.Contains("40 MB are needed and 18 MB are free"));
        Assert.That(
            () => backend.Allocate(4_900_000), Throws.TypeOf<DeviceMemoryException>(), "an eighth is for scratch");
        Assert.That(backend.Allocate(1000).Length, Is.EqualTo(1000));
    }

    [TestCase(86, 0)]
    [TestCase(120, 1)]
    public void PTX_is_loaded_only_on_a_GPU_newer_than_NVRTC(int architecture, int ptxLoads)
    {
        using IDisposable change = Simulator.Set("ARCHITECTURE", architecture);
        using IBackend backend = TestGpu.FindSimulated().Open();
        long before = Simulator.Count("PTX loads");
        var fill = new FillCase(10);

        Assert.That(Expectation.Of(fill).Faults(Workbench.Run(fill, backend)), Is.Empty);
        Assert.That(Simulator.Count("PTX loads") - before, Is.EqualTo(ptxLoads));
    }
}
