using System.Runtime.InteropServices;
using Nsf.Cuda;
using Nsf.Engine;

namespace Nsf.GpuReport;

/// <summary>
/// The first GPU, as a device that is used even if its kernels fail their check, so that the report goes on.
/// </summary>
/// <param name="isShort">Whether to do only a little of each part.</param>
internal sealed class Machine(bool isShort) : Device
{
    private readonly LibrarySearch search = new();

    public bool IsShort => isShort;

    public Gpu Gpu => field ??= Gpu.Find(0, search, out string problem) ?? throw new DeviceException(problem);

    public override string Name => Gpu.Card.Name;

    public override string Description => new CudaDevice(Gpu).Description;

    /// <summary>A recipe, which in the short form is made tiny.</summary>
    public Recipe Load(string name, params string[] changes)
    {
        string[] network = Recipe.Load(name).Network.SpectralStages is null
            ? ["filter={stages=1, layers=1}"]
            : ["spectral_stages={channels=8, dilations=[1], stages=1, rounds=1}", "conventions.random=0"];
        const string Batch = "training={batch_size=1, segment_length=2048, validation_segments=1}";
        return Recipe.Load(name, isShort ? [.. network, Batch] : changes);
    }

    public bool Describe()
    {
        Console.WriteLine($"- nsf {typeof(Vocoder).Assembly.GetName().Version}, on {RuntimeInformation.OSDescription}");
        Console.WriteLine($"- {new CpuDevice()}");
        try
        {
            Console.WriteLine($"- {this}");
            _ = Gpu.Cufft.Value;
            return true;
        }
        finally
        {
            foreach (string attempt in search.Attempts.Distinct())
                Console.WriteLine($"- `{attempt}`");
        }
    }

    internal override IBackend Open(Device trusted) => Gpu.Open();
}
