using System.Text.Json;
using Nsf.Engine;

namespace Nsf.Tests;

/// <summary>The distances on one back end, against the paper's appendix and the authors' engine.</summary>
internal abstract class SpectralDistanceTests : BackendFixture
{
    /// <summary>Relative; it suits the authors' float32 files.</summary>
    private const double TheirTolerance = 2e-4;

    [Test]
    public void The_inverse_DFT_gradient_equals_the_direct_sum([Values] Distance distance)
    {
        using var bench = new Workbench(Backend, unaligned: false);
        (int, int, int) extent = (2, 700, 1);
        Tensor generated = bench.Input("generated", extent), natural = bench.Input("natural", extent);
        Tensor gradient = bench.Updated("gradient", extent, 0, 0);
        OriginalAnalysis analysis = OriginalAnalysis.All[0];

        analysis.Measure(
            Backend, new(generated, natural, distance, default) { Weight = 2, Floor = 1e-3f, Gradient = gradient });

        float[] expected = [.. Download(generated).Chunk(700).Zip(Download(natural).Chunk(700))
            .SelectMany(pair => DirectDistance.Gradient(analysis, distance, 1e-3, pair.First, pair.Second))];
        Assert.That(Difference.RelativeL2(expected, Download(gradient)), Is.LessThan(1e-4));
    }

    [TestCase("default", Distance.LogAmplitude)]
    [TestCase("kld", Distance.AmplitudeKld)]
    [TestCase("phase", Distance.LogAmplitude, Distance.Phase)]
    public void Distances_and_gradients_match_the_original(string variant, params Distance[] distances)
    {
        float[] generated = Repository.SharedFloats("reference/currennt/loss/generated.f32");
        float[] natural = Repository.SharedFloats("reference/currennt/natural.f32")[..generated.Length];
        float[] expected = Repository.SharedFloats($"reference/currennt/loss/gradient-{variant}.f32");
        string json = File.ReadAllText(Repository.Shared("reference/currennt/loss/values.json"));
        using var values = JsonDocument.Parse(json);
        using var bench = new Workbench(Backend, unaligned: false);
        (int, int, int) extent = (1, generated.Length, 1);
        Tensor ours = bench.Add("generated", extent, CaseRole.Input, generated);
        Tensor theirs = bench.Add("natural", extent, CaseRole.Input, natural);
        Tensor gradient = bench.Updated("gradient", extent, 0, 0);

        foreach (Distance distance in distances)
        {
            JsonElement reported =
                values.RootElement.GetProperty(variant).GetProperty(distance == Distance.Phase ? "phase" : "amplitude");
            foreach ((int index, OriginalAnalysis analysis) in OriginalAnalysis.All.Index())
            {
                double mean = analysis.Measure(Backend, new(ours, theirs, distance, default)
                {
                    Weight = analysis.Weight(distance),
                    Floor = OriginalAnalysis.Floor,
                    PhaseDamping = OriginalAnalysis.Floor,
                    Gradient = gradient,
                });
                Assert.That(
                    analysis.Reported(distance, mean, generated, natural),
                    Is.EqualTo(reported[index].GetDouble()).Within(100 * TheirTolerance).Percent);
                if (distance == Distance.Phase)
                    analysis.RemoveFaintPhaseGradient(expected, generated, natural);
            }
        }
        Assert.That(Difference.RelativeL2(expected, Download(gradient)), Is.LessThan(TheirTolerance));
    }
}
