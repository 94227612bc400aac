using Nsf.Signal;

namespace Nsf.Tests;

/// <summary>Curves as people draw and type them, over 8 s of a voice at 100 Hz with a pause at 2.5 s.</summary>
internal sealed class PitchCurveTests
{
    [TestCase("seconds.csv", 0.5, 150, 2.25, 175, 7.8, 100)]
    [TestCase("late.csv", 1, 100, 5, 200, 7, 100)]
    [TestCase("sparse.csv", 0.55, 160, 4.45, 200, 7.9, 250)]
    [TestCase("long.PitchTier", 0.2, 100, 1.25, 210, 3.75, 220)]
    [TestCase("short.PitchTier", 0.2, 100, 1.25, 210, 3.75, 220)]
    public void Each_is_the_curve_that_it_plainly_is(string name, params double[] timesAndHz) =>
        AssertCurve(Repository.Shared($"faults/pitch-curves-misread/{name}"), timesAndHz);

    [TestCase("a.PitchTier", "\"ooTextFile\"\n\"PitchTier\"\n0 6 2\n1\t180\n3\t240\n")]
    [TestCase("a.txt", "File type = \"ooTextFile short\"\n\"PitchTier\"\n0\n6\n2 ! 2 points\n1\n180\n3\n2.4e2")]
    [TestCase("a.PitchTier", "1\t180\n3\t240\n")]
    [TestCase("a.txt", "1000 180\n3000 240\n")]
    [TestCase("a.csv", "1,180\n3,240\n")]
    [TestCase("a.csv", "1,180\n2,210\n3,240\n")]
    public void A_few_points_are_a_line_in_any_form(string name, string text)
    {
        using var folder = new TemporaryFolder();
        File.WriteAllText(folder[name], text);
        AssertCurve(folder[name], 0.5, 100, 2, 210, 2.5, 0, 4, 100);
    }

    [Test]
    public void Features_keep_their_own_F0_where_a_curve_says_nothing()
    {
        using var folder = new TemporaryFolder();
        var recipe = Recipe.Load("nsf", "features.kind=mel", "features.bands=4");
        new Features(FeatureKind.Mel, new float[4 * 201], Enumerable.Repeat(100f, 201).ToArray()).Save(folder["a.npz"]);
        File.WriteAllText(folder["a.csv"], "0.4,200\n0.6,300\n");

        float[] f0 = Features.Load(folder["a.npz"], recipe, folder["a.csv"], Assert.Fail).F0.ToArray();

        Assert.That((float[])[f0[20], f0[100], f0[180]], Is.EqualTo((float[])[100, 250, 100]).Within(2));
    }

    private static void AssertCurve(string path, params double[] timesAndHz)
    {
        float[] own = [.. Enumerable.Range(0, 800).Select(frame => frame == 250 ? 0f : 100)];

        float[] f0 = F0File.Read(path, Assert.Fail).AtFrames(new FrameCentres(160, 0, 800), 16000, Assert.Fail, own);

        foreach (double[] point in timesAndHz.Chunk(2))
            Assert.That(f0[(int)Math.Round(100 * point[0])], Is.EqualTo(point[1]).Within(0.01), $"at {point[0]} s");
    }
}
