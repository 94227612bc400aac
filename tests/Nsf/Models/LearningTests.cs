using Nsf.Engine;
using Nsf.Models;

namespace Nsf.Tests;

/// <summary>Whole networks' losses and gradients on one back end.</summary>
internal abstract class LearningTests : BackendFixture
{
    /// <summary>
    /// Relative to a loss, or to the length of a layer's gradient. A lone gain's may nearly cancel, and then has the
    /// rounding error of its larger terms.
    /// </summary>
    private const double Tolerance = 1e-4;
    private const double Step = 1e-6;

    private static readonly BatchShape Shape = new(Sequences: 2, Frames: 9);

    [TestCaseSource(typeof(TinyNetwork), nameof(TinyNetwork.Variants))]
    public void Losses_and_gradients_are_the_references_and_its_finite_differences(string variant)
    {
        var tiny = new TinyNetwork(variant);

        // The F0 estimator cannot be shrunk, and the reference is slow.
        BatchShape shape = tiny.Network.Settings.EstimatesF0 ? new(Sequences: 1, Frames: 5) : Shape;
        Batch batch = tiny.Batch(shape);
        using var referenceBackend = new ReferenceBackend();
        using Backpropagator tested = tiny.Backpropagator(Backend, shape);
        using Backpropagator reference = tiny.Backpropagator(referenceBackend, shape);

        tested.ForwardBackward(batch);
        reference.Forward(batch);

        double[] losses = reference.Scalars.Values().ToArray();
        Assert.That(losses, Has.None.NaN);
        Assert.That(Download(tested.Scalars), Is.EqualTo(losses).Within(100 * Tolerance).Percent);
        float[] gradients = Download(tested.Gradients);
        Assert.That(Length(gradients), Is.InRange(1e-3, 1e3));
        var random = new Random(4);
        using IDisposable scope = Assert.EnterMultipleScope();
        float[] Gradient(Parameter parameter) => gradients[parameter.Offset..(parameter.Offset + parameter.Length)];
        foreach (var layer in tiny.Network.Graph.Parameters.GroupBy(p => p.Name[..p.Name.LastIndexOf('.')]))
        {
            double allowed = Tolerance * Length([.. layer.SelectMany(Gradient)]);
            foreach (Parameter parameter in layer)
            {
                double[] direction = Expectation.Direction(parameter.Length, random);
                Assert.That(
                    Gradient(parameter).Zip(direction, (g, d) => g * d).Sum(),
                    Is.EqualTo(Slope(reference, batch, parameter, direction)).Within(allowed),
                    parameter.Name);
            }
        }
    }

    [TestCaseSource(typeof(TinyNetwork), nameof(TinyNetwork.Variants))]
    public void Memory_save_mode_gives_the_same_gradients_whatever_came_before(string variant)
    {
        var tiny = new TinyNetwork(variant);
        Batch batch = tiny.Batch(Shape);
        using Backpropagator normal = tiny.Backpropagator(Backend, Shape);
        using Backpropagator saving = tiny.Backpropagator(Backend, Shape, MemoryMode.Save);

        normal.ForwardBackward(batch);
        saving.ForwardBackward(batch with { Spectral = [.. batch.Spectral.Select(_ => float.NaN)], Seed = 99 });
        saving.ForwardBackward(batch);

        Assert.That(Difference.Largest(Download(normal.Scalars), Download(saving.Scalars)), Is.Zero);
        Assert.That(Difference.Largest(Download(normal.Gradients), Download(saving.Gradients)), Is.Zero);
    }

    /// <summary>
    /// The features of <c>universal</c> end below half the rate, so its discriminators hear a filtered stretch.
    /// </summary>
    [TestCase("nsf-hifigan", MemoryMode.Normal)]
    [TestCase("universal spectral_stages.estimates_f0=false features.highest_hz=7000", MemoryMode.Save)]
    public void Against_discriminators_the_generators_gradient_is_that_of_all_its_losses(
        string variant, MemoryMode mode)
    {
        var tiny = new TinyNetwork(variant);
        var settings = new Recipes.AdversarialSettings
        {
            Periods = [5],
            PeriodChannels = [3, 4],
            Resolutions = [[16, 8, 11]],
            ResolutionChannels = 2,
            Weight = 3,
        };
        Objective[] objectives = [new(tiny.Network, tiny.Recipe.Losses, Shape, settings)];
        Batch batch = tiny.Batch(Shape);
        using var referenceBackend = new ReferenceBackend();
        using Backpropagator tested = tiny.Backpropagator(Backend, Shape, mode);
        using Backpropagator reference = tiny.Backpropagator(referenceBackend, Shape);
        using OwnedBuffers memory = new(Backend), referenceMemory = new(referenceBackend);
        Adversary adversary = new(objectives, memory, mode, Precision.Exact);
        Adversary judge = new(objectives, referenceMemory, MemoryMode.Normal, Precision.Exact);
        float[] weights = [.. DiscriminatorGraph.Layout(settings).InitialParameters(seed: 1).Select(w => w + 0.03f)];
        Backend.Upload(weights, adversary.Tensors.Parameters);
        referenceBackend.Upload(weights, judge.Tensors.Parameters);
        long BytesInAStep()
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            TrainingPass pass = tested.Forward(batch, keeps: true);
            adversary.Backpropagate(0, pass);
            adversary.AddToGradient(0, pass);
            pass.Backward();
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        tested.ForwardBackward(batch);
        float[] without = Download(tested.Gradients);
        BytesInAStep();
        Assert.That(BytesInAStep(), Is.Zero);

        float[] gradients = Download(tested.Gradients);
        double[] direction = Expectation.Direction(gradients.Length, new Random(4));
        var all = new Parameter("all", [gradients.Length], Offset: 0);
        double Added(TrainingPass generator)
        {
            judge.Score(0, generator);
            return judge.GeneratorLosses.Values().ToArray().Sum();
        }
        Assert.That(Difference.RelativeL2(gradients, without), Is.InRange(100 * Tolerance, 100));
        Assert.That(
            gradients.Zip(direction, (g, d) => g * d).Sum(),
            Is.EqualTo(Slope(reference, batch, all, direction, Added)).Within(Tolerance * Length(gradients)));
    }

    /// <summary>Device memory comes in a managed <see cref="DeviceBuffer"/>, so the count covers that too.</summary>
    [TestCaseSource(typeof(TinyNetwork), nameof(TinyNetwork.Variants))]
    public void A_step_allocates_nothing(string variant)
    {
        var tiny = new TinyNetwork(variant);
        Batch batch = tiny.Batch(Shape);
        using Backpropagator tested = tiny.Backpropagator(Backend, Shape, MemoryMode.Save);
        int length = tested.Parameters.Channels;
        using var bench = new Workbench(Backend, unaligned: false);
        var update = new Update(tested.Parameters, tested.Gradients, bench.Output("norm", (1, 1, 1)), 10, 1e-3f);
        Tensor mean = bench.Updated("mean", (1, 1, length)), variance = bench.Updated("variance", (1, 1, length), 1, 2);
        var adam = new Adam(update, mean, variance, Step: 1);
        long BytesInAStep()
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            tested.ForwardBackward(batch);
            Backend.Run(new SumOfSquares(update.Gradients, update.SquaredNorm));
            Backend.Run(adam);
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        BytesInAStep();

        Assert.That(BytesInAStep(), Is.Zero);
    }

    private static double Length(float[] vector) => Math.Sqrt(vector.Sum(x => (double)x * x));

    private static double Slope(
        Backpropagator reference, Batch batch, Parameter parameter, double[] direction,
        Func<TrainingPass, double> addedLoss = null)
    {
        Tensor values = parameter.In(reference.Parameters.Buffer);
        double[] centre = values.Values().ToArray();
        double LossAt(double step)
        {
            centre.Zip(direction, (w, d) => w + step * d).ToArray().CopyTo(values.Values());
            TrainingPass pass = reference.Forward(batch);
            centre.CopyTo(values.Values());
            return reference.Scalars.Values().ToArray().Sum() + (addedLoss?.Invoke(pass) ?? 0);
        }
        return (LossAt(Step) - LossAt(-Step)) / (2 * Step);
    }
}
