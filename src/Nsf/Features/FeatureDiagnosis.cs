using Nsf.Models;

namespace Nsf;

/// <summary>
/// Notices features that are unlike a model's training data, and names the likely cause: it undoes each common mistake
/// in turn, and sees which brings the utterance's means and deviations nearest to the model's.
/// </summary>
internal static class FeatureDiagnosis
{
    /// <summary>
    /// Half a second at 5 ms. Less than this may be one steady sound, which varies little and is far from the mean.
    /// </summary>
    private const int VariedFrames = 100;

    /// <summary>
    /// +14 dBFS. A vocoder's own phases raise the peaks of a recording at full scale, but not so far.
    /// </summary>
    private const double HighestPeak = 5;

    private const string Remedy = "`nsf info` gives the model's definition, and `nsf extract` follows it.";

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
        double misfit = MisfitOf(measured, model);
        if (misfit < (measured.IsShort ? Foreign : Suspect))
            return null;
        if (FindMistake(features.Kind, measured, model) is { } mistake)
            return $"The features are far from the model's, and look {mistake.Looks}.";
        return misfit < Foreign
            ? null
            : "The features are far from the model's: they may be from another extractor, or from audio at a very "
                + $"different level. {Remedy}";
    }

    /// <summary>
    /// A sentence if the speech that was made is louder than any recording, or else null. This needs neither many
    /// frames nor a model with statistics, though they help to name the cause.
    /// </summary>
    public static string? OfPeak(double peak, Features features, FeatureStatistics? model)
    {
        if (peak <= HighestPeak)
            return null;
        string fact = FormattableString.Invariant($"The speech peaks at {20 * Math.Log10(peak):+0} dBFS");
        return model is { AreKnown: true } && Measure(features) is { } measured
            && FindMistake(features.Kind, measured, model) is { } mistake
            ? $"{fact}, and the features look {mistake.Looks}."
            : $"{fact}: the features may be log power, decibels, normalised, or from another extractor. {Remedy}";
    }

    /// <summary>
    /// How far features are from a model's training data, in its deviations; infinite if they are foreign to it, or all
    /// alike.
    /// </summary>
    public static double Misfit(Features features, FeatureStatistics model) =>
        Measure(features) is { } measured && MisfitOf(measured, model) is < Foreign and var misfit
            ? misfit
            : double.PositiveInfinity;

    /// <summary>The mistake that best explains the misfit, if it explains enough of it.</summary>
    private static Mistake? FindMistake(FeatureKind kind, Measured measured, FeatureStatistics model)
    {
        double MisfitWithout(Mistake mistake) =>
            MisfitOf(measured with { Dimensions = [.. measured.Dimensions.Select(mistake.Undo)] }, model);
        double most = Math.Min(Convincing * MisfitOf(measured, model), Foreign);
        IEnumerable<Mistake> convincing = Mistakes(kind, model).Where(mistake => MisfitWithout(mistake) < most);

        // A few loud frames fit the better the more they are shrunk, so there the mildest mistake is taken.
        return measured.IsShort ? convincing.FirstOrDefault() : convincing.MinBy(MisfitWithout);
    }

    /// <summary>The mildest come first.</summary>
    private static Mistake[] Mistakes(FeatureKind kind, FeatureStatistics model)
    {
        // The factors of these two mistakes are too close to be told apart.
        const string Doubled = "like log power where it takes log amplitude, or like ln where it takes log10; "
            + "multiply them by 0.5 or by 0.4343";
        var normalised = new Mistake(
            "normalised already; give them without normalisation",
            (x, d) => new Moments(model.Mean[d] + (x.Mean * model.Deviation[d]), x.Deviation * model.Deviation[d]));
        return kind != FeatureKind.Mel ? [normalised] :
        [
            Scaled(Doubled, 0.5),
            Scaled(Doubled, 1 / Math.Log(10)),
            Scaled("like log10 where it takes ln; multiply them by 2.303", Math.Log(10)),
            Scaled("like decibels; multiply them by 0.1151 for ln", Math.Log(10) / 20),
            normalised,
        ];
    }

    private static Mistake Scaled(string looks, double factor) =>
        new(looks, (x, _) => new Moments(x.Mean * factor, x.Deviation * factor));

    private static double MisfitOf(Measured measured, FeatureStatistics model)
    {
        double squares = 0, logSpread = 0, leastSpread = measured.IsShort ? 1 : 1e-2;
        int width = measured.Dimensions.Length;
        for (int d = 0; d < width; d++)
        {
            (double mean, double deviation) = measured.Dimensions[d];
            squares += Math.Pow((mean - model.Mean[d]) / model.Deviation[d], 2);
            logSpread += Math.Log(Math.Max(deviation / model.Deviation[d], leastSpread));
        }
        return double.Hypot(Math.Sqrt(squares / width), SpreadWeight * logSpread / width);
    }

    /// <summary>Frames that equal a neighbour are left out: they are digital silence or padding.</summary>
    private static Measured? Measure(Features features)
    {
        int width = features.Dimensions, count = 0;
        ReadOnlySpan<float> rows = features.Spectral.Span;
        double[] sums = new double[width], squares = new double[width];
        for (int start = 0; start < rows.Length; start += width)
        {
            ReadOnlySpan<float> row = rows.Slice(start, width);
            if (rows[..start].EndsWith(row) || rows[(start + width)..].StartsWith(row))
                continue;
            count++;
            for (int d = 0; d < width; d++)
            {
                sums[d] += row[d];
                squares[d] += (double)row[d] * row[d];
            }
        }
        return count == 0 ? null : new Measured(
            [.. sums.Zip(squares, (sum, square) => Moments.From(sum / count, square / count))], count < VariedFrames);
    }

    private sealed record Measured(Moments[] Dimensions, bool IsShort);

    private sealed record Mistake(string Looks, Func<Moments, int, Moments> Undo);

    private sealed record Moments(double Mean, double Deviation)
    {
        public static Moments From(double mean, double meanSquare) =>
            new(mean, Math.Sqrt(Math.Max(meanSquare - (mean * mean), 0)));
    }
}
