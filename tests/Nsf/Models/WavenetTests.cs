using System.Globalization;
using Nsf.Models;

namespace Nsf.Tests;

/// <summary>The autoregressive baselines on one back end.</summary>
internal abstract class WavenetTests : BackendFixture
{
    private const int FrameCount = 12;
    private const double Tolerance = 1e-5;

    [Test]
    public void Stepwise_mu_law_samples_come_from_the_teacher_forced_distributions([Values] bool oneBest)
    {
        var tiny = new TinyNetwork($"wavenet-mulaw wavenet.one_best={(oneBest ? "true" : "false")}");

        Step[] steps = Steps(tiny);

        Assert.That(steps.DistinctBy(step => step.Code).Count(), Is.GreaterThan(20));
        foreach (Step step in steps)
        {
            double[] probabilities = ReferencePredictions.Softmax(step.Parameters);
            int chosen = (int)Math.Round((step.Code + 1) / 2 * (probabilities.Length - 1));
            double below = probabilities[..chosen].Sum(), upTo = below + probabilities[chosen];
            if (oneBest && step.Voiced)
                Assert.That(step.Parameters[chosen] - step.Parameters.Max(), Is.InRange(-Tolerance, 0));
            else
                Assert.That((step.Noise + 1) / 2, Is.InRange(below - Tolerance, upTo + Tolerance));
        }
    }

    [TestCase(2, "1")]
    [TestCase(3, "1")]
    [TestCase(2, "0.1")]
    public void Stepwise_Gaussian_samples_come_from_the_teacher_forced_distributions(int taps, string scale)
    {
        Step[] steps = Steps(new TinyNetwork($"wavenet-gaussian filter.taps={taps} wavenet.mean_scale={scale}"));

        Assert.That(steps.Count(step => Math.Abs(step.Code) < 1), Is.GreaterThan(steps.Length / 2));
        foreach (Step step in steps)
        {
            double draw = MeanOf(step, scale) + Math.Sqrt(ReferencePredictions.Variance(step.Parameters)) * step.Noise;
            Assert.That(step.Code - Math.Clamp(draw, -1, 1), Is.InRange(-Tolerance, Tolerance));
        }
    }

    [Test]
    public void The_training_loss_is_the_likelihood_under_those_distributions([Values("1", "0.1")] string scale)
    {
        var tiny = new TinyNetwork($"wavenet-gaussian wavenet.mean_scale={scale}");
        Step[] steps = Steps(tiny);
        Batch alone = tiny.Batch(new BatchShape(1, FrameCount));
        float[] natural = [.. steps.Select(step => (float)step.Code)];
        using Backpropagator tested = tiny.Backpropagator(Backend, new BatchShape(2, FrameCount));

        tested.Forward(new Batch(Twice(alone.Spectral), Twice(alone.F0), Twice(natural)));

        double expected = steps.Average(step =>
        {
            double variance = ReferencePredictions.Variance(step.Parameters);
            return (Math.Log(Math.Tau * variance) + Math.Pow(step.Code - MeanOf(step, scale), 2) / variance) / 2;
        });
        Assert.That(Download(tested.Scalars)[0] - expected, Is.InRange(-Tolerance, Tolerance));
    }

    private static double MeanOf(Step step, string scale) =>
        double.Parse(scale, CultureInfo.InvariantCulture) * step.Parameters[0];

    private static float[] Twice(float[] values) => [.. values, .. values];

    /// <summary>Generates sample by sample, then gives the samples to the teacher-forced network at once.</summary>
    private Step[] Steps(TinyNetwork tiny)
    {
        FeatureFrames frames = tiny.Utterance(FrameCount);
        float[] Run(Network network, Dictionary<string, float[]> fed = null)
        {
            using var inference = new Inference(network, tiny.Statistics, Backend, tiny.Parameters);
            return inference.Generate(frames, new GenerationOptions { Seed = 5, Supplied = fed });
        }

        float[] codes = [.. Run(tiny.Network).Select(((Wavenet)tiny.Network.Family).Encode)];
        float[] noise = Run(tiny.Network.WithOutput("wavenet.draws"));
        float[] parameters = Run(tiny.Network.ForTraining(), new() { ["previous"] = [0, .. codes[..^1]] });
        return [.. parameters.Chunk(parameters.Length / codes.Length).Select((row, t) => new Step(
            [.. row.Select(value => (double)value)], noise[t], frames.F0.Span[t / tiny.Recipe.Hop] > 0, codes[t]))];
    }

    private sealed record Step(double[] Parameters, double Noise, bool Voiced, double Code);
}
