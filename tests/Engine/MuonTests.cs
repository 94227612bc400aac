using Nsf.Cpu;
using Nsf.Engine;

namespace Nsf.Tests;

internal sealed class MuonTests
{
    [Test]
    public void Hidden_matrices_take_an_orthogonal_step_and_all_else_takes_Adams()
    {
        var builder = new GraphBuilder(hop: 1);
        Value value = new("input", Rate.Sample, 3);
        value = builder.Multiply("first", value, builder.Weights("first", 3, 3, 16));
        value = builder.Multiply("hidden", value, builder.Weights("hidden", 3, 16, 16));
        Graph graph = builder.Build(builder.Multiply("last", value, builder.Weights("last", 1, 16, 2)));
        var adam = new AdamOptimiser(0.9f, 0.99f);

        float[] byAdam = FirstStep(graph, adam), byMuon = FirstStep(graph, new MuonOptimiser(graph, adam, 0));

        Parameter hidden = graph.Parameters.Single(MuonOptimiser.IsHiddenMatrix);
        Range matrix = hidden.Offset..(hidden.Offset + hidden.Length);
        Assert.That(hidden.Name, Is.EqualTo("hidden.weight"));
        Assert.That(byMuon[..matrix.Start], Is.EqualTo(byAdam[..matrix.Start]));
        Assert.That(byMuon[matrix.End..], Is.EqualTo(byAdam[matrix.End..]));
        float[][] rows = [.. byMuon[matrix].Chunk(16)];
        double Gram(int a, int b) => rows.Sum(row => row[a] * row[b]) / (Muon.StepSize * Muon.StepSize * rows.Length);
        Assert.That(Enumerable.Range(0, 16).Select(a => Gram(a, a)), Has.All.InRange(0.45, 1.45));
        Assert.That(Enumerable.Range(1, 15).Select(a => Gram(a, a - 1)), Has.All.InRange(-0.3, 0.3));
    }

    /// <summary>The parameters after a step from zero at a rate of 1, by gradients with a large offset.</summary>
    private static float[] FirstStep(Graph graph, IOptimiser optimiser)
    {
        using IBackend backend = CpuBackend.Create(1);
        int length = graph.ParameterLength, taken = 0;
        using DeviceBuffer buffer = backend.Allocate(6 * length);
        backend.Fill(Tensor.Flat(buffer), 0);
        Tensor Take() => new(buffer, length * taken++, 1, 1, length);
        var update = new Update(Take(), Take(), Take() with { Channels = 1 }, float.PositiveInfinity, 1);
        backend.Upload([.. TestSignals.Noise(length, 1).Select(value => value + 1)], update.Gradients);
        backend.Run(new SumOfSquares(update.Gradients, update.SquaredNorm));
        optimiser.Step(backend, update, optimiser.StateNames.ToDictionary(name => name, _ => Take()), step: 1);
        float[] parameters = new float[length];
        backend.Download(update.Parameters, parameters);
        return parameters;
    }
}
