using Nsf.Recipes;
using Nsf.Training;

namespace Nsf.Tests;

internal sealed class ScheduleTests
{
    [TestCase(Decay.Constant, 2, 2)]
    [TestCase(Decay.Cosine, 1.25, 0.5)]
    [TestCase(Decay.Exponential, 1, 0.5)]
    public void The_rate_warms_up_decays_until_the_last_step_and_stays(Decay decay, double halfway, double last)
    {
        var settings = new TrainingSettings
        {
            LearningRate = 2,
            WarmupSteps = 10,
            Steps = 110,
            Decay = decay,
            DecayTo = 0.25,
        };

        Assert.That(
            new[] { 1, 5, 10, 60, 110, 500 }.Select(step => Schedule.LearningRate(settings, step)),
            Is.EqualTo(new[] { 0.2, 1, 2, halfway, last, last }).Within(1e-12));
    }

    [Test]
    public void A_long_loss_curve_keeps_its_shape_in_a_bounded_number_of_points()
    {
        var curve = new LossCurve();
        for (int step = 1; step <= 100_000; step++)
            curve.Add(step, 3.0 * step);

        Assert.That(curve.Points, Has.Count.InRange(LossCurve.MostPoints / 2, LossCurve.MostPoints));
        Assert.That(curve.Points.Select(point => point.Loss / point.Step), Is.All.EqualTo(3).Within(1e-9));
        Assert.That(curve.Points[^1].Step, Is.EqualTo(100_000).Within(200));
    }
}
