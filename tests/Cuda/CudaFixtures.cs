using Nsf.Engine;

namespace Nsf.Tests;

/// <summary>On the simulated GPU as one without tensor cores and one with. A real GPU stands in for both.</summary>
[TestFixture(60)]
[TestFixture(86)]
internal sealed class PtxOperationTests(int architecture) : OperationTests
{
    private IDisposable change;

    [OneTimeTearDown]
    public void RestoreArchitecture() => change?.Dispose();

    protected override IBackend Open()
    {
        change = TestGpu.Simulate(architecture);
        return TestGpu.Find().Open();
    }
}

internal sealed class CudaSpectralDistanceTests : SpectralDistanceTests
{
    protected override IBackend Open() => TestGpu.Find().Open();
}

internal sealed class CudaGenerationTests : GenerationTests
{
    protected override IBackend Open() => TestGpu.Find().Open();
}

internal sealed class CudaLearningTests : LearningTests
{
    protected override IBackend Open() => TestGpu.Find().Open();
}

internal sealed class CudaWavenetTests : WavenetTests
{
    protected override IBackend Open() => TestGpu.Find().Open();
}

internal sealed class CudaHifiGanParityTests : HifiGanParityTests
{
    protected override IBackend Open() => TestGpu.Find().Open();
}

internal sealed class CudaParityTests : TinyParityTests
{
    protected override IBackend Open() => TestGpu.Find().Open();
}
