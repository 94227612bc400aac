using Nsf.Models;

namespace Nsf;

/// <summary>
/// Notices features that are unlike a model's training data, and names the likely cause: it undoes each common mistake
/// in turn, and sees which brings the utterance's means and deviations nearest to the model's.
/// </summary>
internal static class FeatureDiagnosis
{
    /// <summary>Half a second at 5 ms. Less speech than this has no statistics to speak of.</summary>
    private const int FewestFrames = 100;

    /// <summary>
    /// Misfits, in the model's deviations: beyond the first a mistake is looked for, the second needs none.
    /// </summary>
    private const double Suspect = 1.2, Foreign = 2.5;

    /// <summary>Undoing a mistake must leave at most this share of the misfit.</summary>
    private const double Convincing = 0.6;

    /// <summary>Speakers and rooms move the means far more than the deviations, so the latter count for more.</summary>
    private const double SpreadWeight = 2;

    /// <summary>A sentence, or null if nothing looks wrong.</summary>
    public static string? Of(Features features, FeatureStatistics model)
    {
        if (!model.AreKnown || Measure(features) is not { } measured)
            return null;
        double Misfit(Func<Moments, int, Moments> undo) => MisfitOf([.. measured.Select(undo)], model);

        double misfit = MisfitOf(measured, model);
        if (misfit < Suspect)
            return null;
        Mistake likeliest = Mistakes(features.Kind, model).MinBy(mistake => Misfit(mistake.Undo))!;
        if (Misfit(likeliest.Undo) < Math.Min(Convincing * misfit, Foreign))
            return $"The features are far from the model's, and look {likeliest.Looks}.";
        return misfit < Foreign
            ? null
            : "The features are far from the model's: they may be from another extractor, or from audio at a very "
                + "different level. `nsf info` gives the model's definition, and `nsf extract` follows it.";
    }

    private static IEnumerable<Mistake> Mistakes(FeatureKind kind, FeatureStatistics model)
    {
        yield return new Mistake(
            "normalised already; give them without normalisation",
            (x, d) => new Moments(model.Mean[d] + (x.Mean * model.Deviation[d]), x.Deviation * model.Deviation[d]));
        if (kind != FeatureKind.Mel)
            yield break;
        yield return Scaled("like log10 where it takes ln; multiply them by 2.303", Math.Log(10));
        yield return Scaled(
            "like ln where it takes log10, or like log power for log amplitude; rescale them", 1 / Math.Log(10));
        yield return Scaled("like decibels; multiply them by 0.1151 for ln", Math.Log(10) / 20);
    }

    private static Mistake Scaled(string looks, double factor) =>
        new(looks, (x, _) => new Moments(x.Mean * factor, x.Deviation * factor));

    private static double MisfitOf(Moments[] measured, FeatureStatistics model)
    {
        double squares = 0, logSpread = 0;
        for (int d = 0; d < measured.Length; d++)
        {
            squares += Math.Pow((measured[d].Mean - model.Mean[d]) / model.Deviation[d], 2);
            logSpread += Math.Log(Math.Max(measured[d].Deviation / model.Deviation[d], 1e-2));
        }
        return double.Hypot(Math.Sqrt(squares / measured.Length), SpreadWeight * logSpread / measured.Length);
    }

    /// <summary>Frames that repeat the one before are left out: they are digital silence or padding.</summary>
    private static Moments[]? Measure(Features features)
    {
        int width = features.Dimensions, count = 0;
        ReadOnlySpan<float> rows = features.Spectral.Span;
        double[] sums = new double[width], squares = new double[width];
        for (int start = width; start < rows.Length; start += width)
        {
            ReadOnlySpan<float> row = rows.Slice(start, width);
            if (row.SequenceEqual(rows.Slice(start - width, width)))
                continue;
            count++;
            for (int d = 0; d < width; d++)
            {
                sums[d] += row[d];
                squares[d] += (double)row[d] * row[d];
            }
        }
        return count < FewestFrames
            ? null
            : [.. sums.Zip(squares, (sum, square) => Moments.From(sum / count, square / count))];
    }

    private sealed record Mistake(string Looks, Func<Moments, int, Moments> Undo);

    private sealed record Moments(double Mean, double Deviation)
    {
        public static Moments From(double mean, double meanSquare) =>
            new(mean, Math.Sqrt(Math.Max(meanSquare - (mean * mean), 0)));
    }
}
