using Nsf.Cpu;
using Nsf.Engine;

namespace Nsf.Tests;

internal sealed class SoapTests
{
    private const int Inputs = 12, Outputs = 4, Steps = 2000;

    /// <summary>
    /// A linear layer is fitted to random inputs that share an offset and are strongly correlated, as neighbouring
    /// samples of speech are. Adam scales each weight alone, which cannot undo that.
    /// </summary>
    [Test]
    public void It_fits_correlated_inputs_far_closer_than_Adam_does()
    {
        Graph graph = Dense(Inputs, Outputs);
        var adam = new AdamOptimiser(0.9f, 0.99f);

        double byAdam = ErrorAfterFitting(graph, adam);
        double bySoap = ErrorAfterFitting(graph, new SoapOptimiser(graph, adam, weightDecay: 0));

        Assert.That(bySoap, Is.LessThan(0.1 * byAdam));
    }

    [TestCase(512, 2 * (513 * 2 + 513 * 513 + 2 * 2))]
    [TestCase(513, 1)]
    public void A_matrix_with_a_very_long_side_is_left_to_Adam(int inputs, int stateLength) => Assert.That(
        new SoapOptimiser(Dense(inputs, 2), new AdamOptimiser(0.9f, 0.99f), 0).LengthOf(SoapOptimiser.State),
        Is.EqualTo(stateLength));

    private static Graph Dense(int inputs, int outputs)
    {
        var builder = new GraphBuilder(hop: 1);
        Value input = new("input", Rate.Sample, inputs);
        return builder.Build(builder.Multiply("layer", input, builder.Weights("layer", 1, inputs, outputs)));
    }

    /// <summary>The right weights are all zero, so the error is the weights' own sum of squares.</summary>
    private static double ErrorAfterFitting(Graph graph, IOptimiser optimiser)
    {
        using IBackend backend = CpuBackend.Create(1);
        using var memory = new OwnedBuffers(backend);
        float[] weights = graph.InitialParameters(seed: 1);
        Tensor Zeros(int? length) => memory.Upload(new float[length ?? weights.Length]);
        var update = new Update(memory.Upload(weights), Zeros(null), Zeros(1), float.PositiveInfinity, 0);
        var state = optimiser.StateNames.ToDictionary(name => name, name => Zeros(optimiser.LengthOf(name)));
        var random = new Random(1);
        for (int step = 1; step <= Steps; step++)
        {
            backend.Upload(Gradient(graph, weights, random), update.Gradients);
            backend.Run(new SumOfSquares(update.Gradients, update.SquaredNorm));
            optimiser.Step(backend, update with { LearningRate = 0.03f * (Steps - step) / Steps }, state, step);
            backend.Download(update.Parameters, weights);
        }
        return weights.Sum(weight => (double)weight * weight);
    }

    private static float[] Gradient(Graph graph, float[] weights, Random random)
    {
        int[] rows = [.. Enumerable.Range(0, Inputs).Select(i => i * Outputs), graph.Parameters[1].Offset];
        float[] gradient = new float[weights.Length];
        for (int example = 0; example < 32; example++)
        {
            float walk = 2 + random.NextSingle();
            float[] x = [.. Enumerable.Range(0, Inputs).Select(_ => walk += 0.3f * (random.NextSingle() - 0.5f)), 1];
            for (int output = 0; output < Outputs; output++)
            {
                float error = rows.Select((row, i) => x[i] * weights[row + output]).Sum();
                for (int i = 0; i < rows.Length; i++)
                    gradient[rows[i] + output] += error * x[i];
            }
        }
        return gradient;
    }
}
