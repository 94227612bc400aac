using Nsf.Formats;

namespace Nsf.Interchange;

/// <summary>A checkpoint's tensors by name. Each is copied out of its storage only when it is taken.</summary>
/// <param name="entries">As the pickle gave them.</param>
/// <param name="mostValues">What the file has room for, which views that overlap could otherwise exceed.</param>
internal sealed class StateDictionary(Dictionary<object, object?> entries, long mostValues)
{
    /// <summary>In a shape: whatever size the file has.</summary>
    public const int Any = -1;

    /// <summary>Far more than any checkpoint has, unless a dictionary holds itself.</summary>
    private const int MostNames = 100_000;

    private readonly HashSet<object> taken = [];
    private double room = mostValues;

    public string? FirstUntaken => entries.Keys.Except(taken).FirstOrDefault()?.ToString();

    /// <summary>The names of its entries, and after a dot those of the dictionaries in it, two levels down.</summary>
    public IEnumerable<string> AllNames => NamesIn(entries, levels: 2).Take(MostNames);

    public static StateDictionary Of(Safetensors file) => new(
        file.Tensors.ToDictionary(entry => (object)entry.Key, entry => (object?)TorchTensor.Of(entry.Value)),
        mostValues: file.Tensors.Values.Sum(tensor => (long)tensor.Values.Length));

    public static StateDictionary Parse(Stream file)
    {
        object? content = TorchFile.Parse(file);

        // A file written during training has the tensors beside the optimiser's state and the logs.
        if ((content as Dictionary<object, object?>)?.GetValueOrDefault("state_dict") is { } inner)
            content = inner;
        return content is Dictionary<object, object?> entries
            ? new StateDictionary(entries, mostValues: file.Length / sizeof(float))
            : throw new InvalidDataException("it holds no dictionary of tensors. Save the model's state_dict.");
    }

    public static InvalidDataException Refusal(string fault) => new(
        $"{fault}. Of the authors' PyTorch models, hn-nsf, hn-sinc-nsf and cyc-noise-nsf-4 can be imported.");

    public bool Has(string name) => entries.ContainsKey(name);

    /// <summary>Counts these entries as taken.</summary>
    public void PassOver(params string[] names) => taken.UnionWith(names);

    /// <summary>Null if there is no such tensor.</summary>
    public int[]? ShapeOf(string name) => TorchTensor.From(entries.GetValueOrDefault(name))?.Shape;

    /// <summary>
    /// The tensors of one module, whether they are a dictionary of their own or share a prefix; or null.
    /// </summary>
    public StateDictionary? Within(string module)
    {
        Dictionary<object, object?> own = entries.GetValueOrDefault(module) as Dictionary<object, object?> ?? entries
            .Where(entry => entry.Key is string name && name.StartsWith($"{module}.", StringComparison.Ordinal))
            .ToDictionary(entry => (object)((string)entry.Key)[(module.Length + 1)..], entry => entry.Value);
        return own.Count > 0 ? new StateDictionary(own, (long)room) : null;
    }

    /// <summary>How many of the names for 0, 1, 2 and so on there are.</summary>
    public int Count(Func<int, string> name) => Enumerable.Range(0, entries.Count).TakeWhile(i => Has(name(i))).Count();

    /// <summary>A tensor, which must be finite and have this shape.</summary>
    public NamedTensor Take(string name, params int[] shape)
    {
        TorchTensor view = Find(name);
        if (view.Shape.Length != shape.Length || shape.Where((size, i) => size != Any && size != view.Shape[i]).Any())
            throw Refusal($"the tensor {name} has the unexpected shape {NamedTensor.Describe(view.Shape)}");
        if (view.Storage.Type != "FloatStorage")
            throw new InvalidDataException($"the tensor {name} is in a {view.Storage.Type}. Save it as float32.");
        double count = NamedTensor.CountOf(view.Shape);
        if (!view.IsWithinStorage || (taken.Add(name) && (room -= count) < 0))
            throw InputFile.Damaged($"the tensor {name} is empty, or reaches outside its storage");

        NamedTensor tensor = view.ToFloats();
        return tensor.Values.All(float.IsFinite)
            ? tensor
            : throw InputFile.Damaged($"the tensor {name} holds NaN or infinity");
    }

    private static IEnumerable<string> NamesIn(Dictionary<object, object?> entries, int levels) => entries.SelectMany(
        entry => levels > 0 && entry.Value is Dictionary<object, object?> { Count: > 0 } inner
            ? NamesIn(inner, levels - 1).Select(name => $"{entry.Key}.{name}")
            : [$"{entry.Key}"]);

    private TorchTensor Find(string name) => entries.TryGetValue(name, out object? entry)
        ? TorchTensor.From(entry) ?? throw InputFile.Damaged($"{name} is not a tensor")
        : throw Refusal($"it lacks the tensor {name}");
}
