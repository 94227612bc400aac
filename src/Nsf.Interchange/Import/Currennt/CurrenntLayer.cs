using System.Globalization;
using System.Text.Json;
using Nsf.Formats;
using Nsf.Models;

namespace Nsf.Interchange;

/// <summary>A layer's three flat arrays of weights, under the names that a network file gives them.</summary>
internal sealed record CurrenntWeights(float[] Input, float[] Bias, float[] Internal);

/// <summary>
/// The first <paramref name="Channels"/> channels of a layer's output. It names the layer that computed them, and not
/// one that only passed them on.
/// </summary>
internal readonly record struct LayerOutput(CurrenntLayer Layer, int Channels);

/// <summary>One entry of a network file's <c>layers</c>. Every error about it names the layer.</summary>
internal sealed class CurrenntLayer
{
    private const int MostSize = 1 << 16;

    /// <summary>The relative error of a number that was written with six digits.</summary>
    private const double Rounding = 1e-5;

    private readonly JsonElement json;
    private readonly CurrenntWeights? weights;

    public CurrenntLayer(JsonElement json, IReadOnlyDictionary<string, CurrenntWeights> allWeights)
    {
        this.json = json;
        if (json.ValueKind != JsonValueKind.Object || Text("name") == "" || Text("type") == "")
            throw InputFile.Damaged("one of its layers has no name or no type");
        (Name, Type) = (Text("name"), Text("type"));
        (Size, Resolution) = (Integer("size", 0), Math.Max(Integer("resolution", 1), 1));
        Require(Size > 0, "has no size");
        weights = allWeights.GetValueOrDefault(Name);
    }

    public string Name { get; } = "";

    public string Type { get; } = "";

    public int Size { get; }

    /// <summary>The samples in one time step of the layer: the hop at the frame rate, or 1.</summary>
    public int Resolution { get; }

    public LayerOutput[] Inputs { get; set; } = [];

    public LayerOutput Output => new(this, Size);

    public IEnumerable<string> Attributes => json.EnumerateObject().Select(attribute => attribute.Name);

    public bool Has(string key) => json.TryGetProperty(key, out _);

    /// <summary>An attribute as text, which is empty if the attribute is absent.</summary>
    public string Text(string key) => json.TryGetProperty(key, out JsonElement value) ? value.ToString() : "";

    public double Number(string key, double absent) => Has(key) ? Parse(Text(key), key) : absent;

    public int Integer(string key, int absent) => Whole(Number(key, absent), key);

    /// <summary>An attribute that lists whole numbers, such as <c>0_63_80_81</c>.</summary>
    public int[] Integers(string key) => Array.ConvertAll(Text(key).Split('_'), item => Whole(Parse(item, key), key));

    /// <summary>An attribute that is a JSON array of numbers.</summary>
    public float[] Floats(string key)
    {
        JsonElement array = json.GetProperty(key);
        Require(array.ValueKind == JsonValueKind.Array, $"has no list in {key}");
        return [.. array.EnumerateArray().Select(item => (float)Parse(item.ToString(), key))];
    }

    /// <summary>An attribute that must list this many numbers. An item <c>n*v</c> stands for n copies of v.</summary>
    public double[] Numbers(string key, int count)
    {
        string[][] items = Array.ConvertAll(Text(key).Split('_'), item => item.Split('*', 2));
        double[] values = Array.ConvertAll(items, item => Parse(item[^1], key));
        double[] copies = Array.ConvertAll(items, item => item.Length > 1 ? Parse(item[0], key) : 1);
        Require(
            copies.Sum() == count && copies.All(n => n >= 0 && double.IsInteger(n)),
            $"has not {count} values in {key}");
        return [.. values.SelectMany((value, i) => Enumerable.Repeat(value, (int)copies[i]))];
    }

    /// <summary>Requires an attribute to list these numbers, to the six digits that a file has.</summary>
    public void ExpectNumbers(string key, params double[] expected) => Require(
        Numbers(key, expected.Length).Zip(expected).All(pair => Agree(pair.First, pair.Second)),
        $"has other values in {key} than the authors' networks");

    /// <summary>Requires the layer's own mean and deviation of F0 to be the network's.</summary>
    public void ExpectF0Statistics(FeatureStatistics statistics) => Require(
        Agree(Number("frequencyF0Mean", 0), statistics.Mean[^1])
        && Agree(Number("frequencyF0Std", 1), statistics.Deviation[^1]),
        "has a frequencyF0Mean or frequencyF0Std that differs from the network's statistics of F0");

    /// <summary>An attribute that lists a value for each channel, which must be the same for all.</summary>
    public double Uniform(string key)
    {
        double[] values = Numbers(key, Size);
        Require(values.Distinct().Count() == 1, $"has a {key} that differs between its channels");
        return values[0];
    }

    public int UniformInteger(string key) => Whole(Uniform(key), key);

    /// <summary>Requires an attribute to have one value, which is also its default unless another is given.</summary>
    public void Expect(string key, double value, double? absent = null) =>
        Require(Number(key, absent ?? value) == value, FormattableString.Invariant($"has a {key} other than {value}"));

    public void ExpectUnset(string key) => Require(Text(key) is "" or "0", $"sets {key}");

    /// <summary>The layer's weights, which must be finite and have these lengths.</summary>
    public CurrenntWeights Weights(long input, long bias, long inner)
    {
        if (weights is not { Input: not null, Bias: not null, Internal: not null })
            throw new InvalidDataException($"the layer {Name} has no weights. Give a trained network.");
        Expect("bias", 1);
        Require(
            (weights.Input.Length, weights.Bias.Length, weights.Internal.Length) == (input, bias, inner),
            $"has {weights.Input.Length}, {weights.Bias.Length} and {weights.Internal.Length} input, bias and internal "
            + $"weights, where its sizes need {input}, {bias} and {inner}");
        return weights.Input.Concat(weights.Bias).Concat(weights.Internal).All(float.IsFinite)
            ? weights
            : throw InputFile.Damaged($"a weight of the layer {Name} is not finite");
    }

    /// <summary>Refuses the network unless a condition holds.</summary>
    /// <param name="holds">What our graph assumes of the layer.</param>
    /// <param name="otherwise">What the layer does instead, starting with a verb.</param>
    public void Require(bool holds, string otherwise)
    {
        if (!holds)
            throw Refusal(otherwise);
    }

    public InvalidDataException Refusal(string fault) => new(
        $"the layer {Name} ({Type}) {fault}. "
        + "Of CURRENNT's networks, only NSF, NSF-S3, NSF-N2, s-NSF, h-NSF and h-sinc-NSF can be imported.");

    private static bool Agree(double given, double expected) =>
        Math.Abs(given - expected) <= Rounding * Math.Abs(expected);

    private int Whole(double value, string key) => double.IsInteger(value) && Math.Abs(value) <= MostSize
        ? (int)value
        : throw Refusal($"has a {key} that is not a whole number up to {MostSize}");

    private double Parse(string text, string key) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
        && float.IsFinite((float)value)
            ? value
            : throw Refusal($"has no number in {key}");
}
