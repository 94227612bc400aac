using Nsf.Engine;
using Nsf.Models;

namespace Nsf.Tests;

/// <summary>The start finds its layers by name, so a layer that is renamed would silently lose its factor.</summary>
internal sealed class GatedStartTests
{
    [TestCase("nsf", "condition.lstm.backward.weight", 0.3)]
    [TestCase("nsf", "condition.convolution0.weight", 1.5)]
    [TestCase("nsf", "stage4.expand.weight", 6)]
    [TestCase("nsf", "stage1.layer9.condition.weight", 0.3)]
    [TestCase("nsf", "stage1.layer9.dilated.weight", 0.7)]
    [TestCase("nsf", "stage1.layer9.residual.weight", 1.5)]
    [TestCase("nsf", "stage1.layer9.skip.weight", 1)]
    [TestCase("nsf", "stage2.head1.weight", 30)]
    [TestCase("ablations/N2", "stage2.head1.weight", 1)]
    [TestCase("hn-nsf", "stage2.expand.weight", 1)]
    [TestCase("wavenet-mulaw", "wavenet.expand.weight", 1)]
    [TestCase("wavenet-gaussian", "wavenet.expand.weight", 6)]
    [TestCase("wavenet-gaussian", "wavenet.layer39.condition.weight", 0.3)]
    [TestCase("wavenet-gaussian", "wavenet.head1.weight", 1)]
    public void A_layer_starts_at_its_factor_times_the_graphs_own_values(string recipe, string name, double factor)
    {
        Network network = NetworkOf(recipe);
        float[] plain = Part(network, network.Graph.InitialParameters(seed: 3), name);

        Assert.That(
            Part(network, network.Family.StartingWeights(seed: 3), name),
            Is.EqualTo(plain.Select(value => factor * value)).Within(1e-5));
    }

    [Test]
    public void The_excitation_is_the_fundamental_and_the_expansions_have_biases()
    {
        Network network = NetworkOf("nsf");
        float[] weights = network.Family.StartingWeights(seed: 3);

        Assert.That(Part(network, weights, "source.merge.weight"), Is.EqualTo(new[] { 1, 0, 0, 0, 0, 0, 0, 0 }));
        Assert.That(Level.Rms(Part(network, weights, "stage0.expand.bias")), Is.InRange(0.4, 0.7));
    }

    [Test]
    public void A_Gaussian_starts_about_zero_at_the_level_of_speech()
    {
        Network network = NetworkOf("wavenet-gaussian");
        float[] bias = Part(network, network.Family.StartingWeights(seed: 3), "wavenet.head1.bias");

        Assert.That(new[] { bias[0], Math.Exp(bias[1]) }, Is.EqualTo(new[] { 0, 0.05 }).Within(1e-3));
    }

    private static Network NetworkOf(string name)
    {
        var recipe = Recipe.Load(name);
        return new Network(recipe.Network, recipe.Features.Shape);
    }

    private static float[] Part(Network network, float[] weights, string name)
    {
        Parameter parameter = network.Graph.Parameters.Single(p => p.Name == name);
        return weights[parameter.Offset..(parameter.Offset + parameter.Length)];
    }
}
