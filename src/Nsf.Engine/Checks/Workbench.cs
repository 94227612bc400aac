using Extent = (int Batch, int Time, int Channels);

namespace Nsf.Engine;

/// <summary>
/// The tensors of one case on one back end. Inputs are seeded, outputs begin as NaN, and each has guards on both sides.
/// </summary>
internal sealed class Workbench(IBackend backend, bool unaligned) : IDisposable
{
    /// <summary>A multiple of the allocator's alignment, and longer than most rows.</summary>
    private const int GuardLength = 256;

    /// <summary>The guard value around an output. It is a number because NaN would hide a stray addition.</summary>
    private const float WrittenGuard = 0.123f;

    private readonly List<CaseTensor> tensors = [];
    private readonly List<ObjectiveTerm> objective = [];
    private readonly Random random = new(1);

    public IReadOnlyList<CaseTensor> Tensors => tensors;

    public IReadOnlyList<ObjectiveTerm> Objective => objective;

    /// <summary>Runs a case's forward and backward calls, and reads back every tensor.</summary>
    public static TensorOutcome[] Run(OperationCase operationCase, IBackend backend)
    {
        using var bench = new Workbench(backend, operationCase.Unaligned);
        CaseCalls calls = operationCase.Declare(bench);
        calls.Forward(backend);
        calls.Backward?.Invoke(backend);
        return [.. bench.tensors.Select(bench.Read)];
    }

    public float Draw(float low, float high) => low + (high - low) * random.NextSingle();

    public float[] Draw(Extent extent, float low = -1, float high = 1)
    {
        float[] values = new float[LengthOf(extent)];
        for (int i = 0; i < values.Length; i++)
            values[i] = Draw(low, high);
        return values;
    }

    public Tensor Input(string name, Extent extent, float low = -1, float high = 1) =>
        Add(name, extent, CaseRole.Input, Draw(extent, low, high));

    /// <summary>An input that the operation promises not to read.</summary>
    public Tensor Unread(string name, Extent extent) => Add(name, extent, CaseRole.Input, Poison(extent));

    /// <summary>Weights that keep the outputs about as large as the inputs.</summary>
    public Weights Weights(string name, Extent extent, bool bias = true, bool isFrozen = false)
    {
        float limit = MathF.Sqrt(3f / (extent.Batch * extent.Time));
        Tensor matrix = Input($"{name} matrix", extent, -limit, limit);
        matrix.Buffer.IsFrozen = isFrozen;
        return new Weights(matrix, bias ? Input($"{name} bias", (1, 1, extent.Channels), -0.5f, 0.5f) : null);
    }

    /// <summary>The three sets of weights of a gated layer.</summary>
    public GatedWeights GatedWeights(int taps, int channels, int gates, int skips, bool isFrozen) => new(
        Weights("dilated", (taps, channels, 2 * gates), bias: true, isFrozen),
        Weights("residual", (1, gates, channels), bias: true, isFrozen),
        Weights("skip", (1, channels, skips), bias: true, isFrozen));

    /// <summary>Gradients of a matrix and its bias, which the backward call adds to.</summary>
    public Weights AddedGradient(Weights weights) =>
        new(AddedGradient(weights.Matrix), weights.Bias is { } bias ? AddedGradient(bias) : null);

    /// <summary>A ring that holds the rows before <paramref name="position"/>, and zeros before the start.</summary>
    public History History(long position, int length, int channels, CaseRole role = CaseRole.Input)
    {
        float[] rows = Draw((1, length, channels));
        if (position < length)
            rows.AsSpan((int)position * channels).Clear();
        return new History(Add("ring", (1, length, channels), role, rows), position);
    }

    public Tensor Output(string name, Extent extent, CaseRole role = CaseRole.Result) =>
        Add(name, extent, role, Poison(extent));

    /// <summary>A result with initial values, for an operation that also reads it or writes only part of it.</summary>
    public Tensor Updated(string name, Extent extent, float low = -1, float high = 1) =>
        Add(name, extent, CaseRole.Result, Draw(extent, low, high));

    /// <summary>A random gradient for an output, which joins the objective times <paramref name="scale"/>.</summary>
    public Tensor OutputGradient(Tensor output, float scale = 1)
    {
        Tensor gradient = Input($"gradient of the {Find(output).Name}", ExtentOf(output));
        objective.Add(new ObjectiveTerm(output, [.. Find(gradient).Initial.Select(value => value * scale)]));
        return gradient;
    }

    /// <summary>Like <see cref="OutputGradient"/>, but in a tensor that the backward call may change.</summary>
    public Tensor PartialOutputGradient(Tensor output)
    {
        float[] values = Draw(ExtentOf(output));
        objective.Add(new ObjectiveTerm(output, values));
        return Add($"gradient of the {Find(output).Name}", ExtentOf(output), CaseRole.Scratch, values);
    }

    /// <summary>Adds a scalar output to the objective that the case differentiates.</summary>
    public void Differentiate(Tensor loss) => objective.Add(new ObjectiveTerm(loss, [1]));

    /// <summary>A gradient that the backward call adds to.</summary>
    public Tensor AddedGradient(Tensor variable)
    {
        float[] initial = Draw(ExtentOf(variable));
        return AddGradient(variable, initial, initial);
    }

    /// <summary>A gradient that the backward call sets, to its own value plus the addend.</summary>
    public Tensor SetGradient(Tensor variable, Tensor? addend = null) =>
        AddGradient(variable, Poison(ExtentOf(variable)), addend is { } given ? Find(given).Initial : null);

    public Tensor Add(string name, Extent extent, CaseRole role, float[] values)
    {
        int offset = GuardLength + (unaligned ? 1 + tensors.Count % 3 : 0);
        DeviceBuffer buffer = backend.Allocate(offset + values.Length + GuardLength);
        var tensor = new Tensor(buffer, offset, extent.Batch, extent.Time, extent.Channels);
        tensors.Add(new CaseTensor(name, tensor, role, values));
        foreach (Tensor guard in GuardsOf(tensor))
            backend.Upload(Enumerable.Repeat(GuardValue(role), guard.Channels).ToArray(), guard);
        backend.Upload(values, tensor);
        return tensor;
    }

    public TensorOutcome Read(CaseTensor declared)
    {
        float guardValue = GuardValue(declared.Role);
        bool intact = GuardsOf(declared.Tensor).All(guard => !Download(guard).AsSpan().ContainsAnyExcept(guardValue));
        return new TensorOutcome(declared, Download(declared.Tensor), intact);
    }

    public void Dispose() => tensors.ForEach(declared => declared.Tensor.Buffer.Dispose());

    private static int LengthOf(Extent extent) => extent.Batch * extent.Time * extent.Channels;

    private static Extent ExtentOf(Tensor tensor) => (tensor.Batch, tensor.Time, tensor.Channels);

    private static float[] Poison(Extent extent) => [.. Enumerable.Repeat(float.NaN, LengthOf(extent))];

    /// <summary>
    /// An input's guard is NaN, which shows in any result that reads out of bounds, even with a weight of zero.
    /// </summary>
    private static float GuardValue(CaseRole role) => role == CaseRole.Input ? float.NaN : WrittenGuard;

    private static Tensor[] GuardsOf(Tensor tensor) =>
    [
        new(tensor.Buffer, 0, 1, 1, (int)tensor.Offset),
        new(tensor.Buffer, tensor.Offset + tensor.Length, 1, 1, GuardLength),
    ];

    private CaseTensor Find(Tensor tensor) => tensors.Single(declared => declared.Tensor == tensor);

    private Tensor AddGradient(Tensor variable, float[] initial, float[]? addend)
    {
        Tensor gradient = Add($"gradient of the {Find(variable).Name}", ExtentOf(variable), CaseRole.Gradient, initial);
        tensors[^1] = tensors[^1] with { Variable = variable, Addend = addend };
        return gradient;
    }

    private float[] Download(Tensor tensor)
    {
        float[] values = new float[tensor.Length];
        backend.Download(tensor, values);
        return values;
    }
}
