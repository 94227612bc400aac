using System.Globalization;
using System.Text.Json;
using Nsf.Formats;

namespace Nsf.Interchange;

/// <summary>A layer's three flat arrays, as a network file names them.</summary>
internal sealed record CurrenntWeights(float[] Input, float[] Bias, float[] Internal);

/// <summary>The first channels of the layer that computed them, whichever layers have passed them on since.</summary>
internal readonly record struct Tap(CurrenntLayer Layer, int Channels);

/// <summary>An entry of a network file's <c>layers</c>. Whatever is wrong with it is reported under its name.</summary>
internal sealed class CurrenntLayer
{
    private const int MostSize = 1 << 16;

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

    /// <summary>The samples that a row stands for.</summary>
    public int Resolution { get; }

    public Tap[] Inputs { get; set; } = [];

    public Tap Output => new(this, Size);

    public IEnumerable<string> Attributes => json.EnumerateObject().Select(attribute => attribute.Name);

    public bool Has(string key) => json.TryGetProperty(key, out _);

    /// <summary>Empty if it is absent.</summary>
    public string Text(string key) => json.TryGetProperty(key, out JsonElement value) ? value.ToString() : "";

    public double Number(string key, double absent) => Has(key) ? Parse(Text(key), key) : absent;

    public int Integer(string key, int absent) => Whole(Number(key, absent), key);

    /// <summary>A list such as <c>0_63_80_81</c>.</summary>
    public int[] Integers(string key) => Array.ConvertAll(Text(key).Split('_'), item => Whole(Parse(item, key), key));

    /// <summary>A JSON array of numbers.</summary>
    public float[] Floats(string key)
    {
        JsonElement array = json.GetProperty(key);
        Require(array.ValueKind == JsonValueKind.Array, $"has no list in {key}");
        return [.. array.EnumerateArray().Select(item => (float)Parse(item.ToString(), key))];
    }

    /// <summary>The one value of a list with an item for each channel, in which <c>n*v</c> is n copies of v.</summary>
    public double Uniform(string key)
    {
        string[][] runs = Array.ConvertAll(Text(key).Split('_'), item => item.Split('*', 2));
        double[] values = Array.ConvertAll(runs, run => Parse(run[^1], key));
        Require(runs.Sum(run => run.Length > 1 ? Parse(run[0], key) : 1) == Size, $"has not {Size} values in {key}");
        Require(values.Distinct().Count() == 1, $"has a {key} that differs between its channels");
        return values[0];
    }

    public int UniformInteger(string key) => Whole(Uniform(key), key);

    /// <summary>Requires an attribute to have one value, which is also its default unless another is given.</summary>
    public void Expect(string key, double value, double? absent = null) =>
        Require(Number(key, absent ?? value) == value, FormattableString.Invariant($"has a {key} other than {value}"));

    public void ExpectUnset(string key) => Require(Text(key) is "" or "0", $"sets {key}");

    /// <summary>Its weights, which must be finite and have these lengths.</summary>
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

    /// <param name="holds">What our graph takes for granted.</param>
    /// <param name="otherwise">What the layer does instead, starting with a verb.</param>
    public void Require(bool holds, string otherwise)
    {
        if (!holds)
            throw Refusal(otherwise);
    }

    public InvalidDataException Refusal(string fault) => new(
        $"the layer {Name} ({Type}) {fault}. Of CURRENNT's networks, only NSF, NSF-S3 and NSF-N2 can be imported.");

    private int Whole(double value, string key) => double.IsInteger(value) && Math.Abs(value) <= MostSize
        ? (int)value
        : throw Refusal($"has a {key} that is not a whole number up to {MostSize}");

    private double Parse(string text, string key) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
        && float.IsFinite((float)value)
            ? value
            : throw Refusal($"has no number in {key}");
}
