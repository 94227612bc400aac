namespace Nsf.Training;

/// <summary>Loss against step in a bounded number of points, by averaging neighbours.</summary>
internal sealed class LossCurve
{
    /// <summary>The most points kept, which is about one for each pixel of a plot's width.</summary>
    public const int MostPoints = 800;

    private readonly List<Bin> bins = [];
    private int valuesPerBin = 1;

    public IReadOnlyList<(double Step, double Loss)> Points =>
        [.. bins.Select(bin => (bin.Steps / bin.Count, bin.Losses / bin.Count))];

    public void Add(long step, double loss)
    {
        if (bins.Count == MostPoints && bins[^1].Count == valuesPerBin)
        {
            Bin[] merged = [.. bins.Chunk(2).Select(pair => pair[0].With(pair[1]))];
            bins.Clear();
            bins.AddRange(merged);
            valuesPerBin *= 2;
        }
        if (bins.Count == 0 || bins[^1].Count == valuesPerBin)
            bins.Add(default);
        bins[^1] = bins[^1].With(new Bin(step, loss, 1));
    }

    /// <summary>The sums of the step numbers and of the losses of some consecutive steps.</summary>
    private readonly record struct Bin(double Steps, double Losses, int Count)
    {
        public Bin With(Bin other) => new(Steps + other.Steps, Losses + other.Losses, Count + other.Count);
    }
}
