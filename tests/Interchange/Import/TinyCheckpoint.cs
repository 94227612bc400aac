using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Text;
using Nsf.Formats;

namespace Nsf.Tests;

/// <summary>A very small hn-sinc-nsf-10 with random weights, written as <c>torch.save</c> would write it.</summary>
internal sealed class TinyCheckpoint
{
    private const int Bands = 4, Channels = 3, Hop = 8;

    private readonly Random random = new(1);

    public TinyCheckpoint()
    {
        Add("input_mean", [Bands + 1]);
        Add("input_std", [Bands + 1], 2);
        Add("output_mean", [1], 0);
        Add("output_std", [1], 1);
        Add("m_cond.l_conv1ds.0.weight", [Channels, Bands + 1, 3]);
        Add("m_cond.l_conv1ds.0.bias", [Channels]);
        Add("m_cond.l_cut_f_smooth.weight", [1, 1, 4 * Hop], 0.25f / Hop);
        Add("m_source.l_linear.weight", [1, 2]);
        Add("m_source.l_linear.bias", [1]);
        foreach (string average in new[] { "l_ave1", "l_ave2" })
        {
            Add($"m_cond.l_upsamp.{average}.weight", [Channels, 1, Hop], 1f / Hop);
            Add($"m_cond.l_upsamp_f0_hi.{average}.weight", [1, 1, Hop], 1f / Hop);
        }
        foreach (string block in new[] { "m_filter.l_har_blocks.0", "m_filter.l_noi_blocks.0" })
        {
            Add($"{block}.scale", [1], 0.1f);
            Add($"{block}.l_ff_1.weight", [Channels, 1]);
            Add($"{block}.l_convs.0.weight", [Channels, Channels, 3]);
            Add($"{block}.l_ff_2.weight", [2, Channels]);
            Add($"{block}.l_ff_3.weight", [1, 2]);
        }
    }

    public Dictionary<string, NamedTensor> Tensors { get; } = [];

    /// <summary>Whether the tensors are parameters under <c>state_dict</c>, beside a NumPy log.</summary>
    public bool FromTraining { get; init; }

    /// <summary>The keys of the dictionaries that the tensors lie in, outermost first.</summary>
    public string[] Under { get; init; } = [];

    /// <summary>A very small cyc-noise-nsf-4, which has a further channel of condition, biases and no sines.</summary>
    public static TinyCheckpoint CyclicNoise()
    {
        var checkpoint = new TinyCheckpoint();
        foreach ((string name, NamedTensor tensor) in checkpoint.Tensors.ToArray())
        {
            if (name.Split('.') is ["m_source", ..] or [_, "l_upsamp_f0_hi", ..])
                checkpoint.Tensors.Remove(name);
            else if (name.Split('.') is ["m_filter", .., "weight"])
                checkpoint.Add(name[..^"weight".Length] + "bias", [tensor.Shape[0]]);
            else if (name.Split('.') is [_, "l_conv1ds" or "l_upsamp", ..])
                checkpoint.Add(name, [Channels + 1, .. tensor.Shape[1..]], tensor.Values[0]);
        }
        return checkpoint;
    }

    public static byte[] Global(string module, string name) => Encoding.ASCII.GetBytes($"c{module}\n{name}\n");

    public static byte[] Text(string text) =>
        [(byte)'X', .. BitConverter.GetBytes(text.Length), .. Encoding.ASCII.GetBytes(text)];

    public static byte[] Call(byte[] function, params byte[][] arguments) =>
        [.. function, .. Tuple(arguments), (byte)'R'];

    public static byte[] Pickle(byte[] value) => [0x80, 2, .. value, (byte)'.'];

    public static byte[] Zip(byte[] pickle, params (string Name, byte[] Bytes)[] storages)
    {
        using var bytes = new MemoryStream();
        using (var archive = new ZipArchive(bytes, ZipArchiveMode.Create))
        {
            IEnumerable<(string, byte[])> data = storages.Select(storage => ($"data/{storage.Name}", storage.Bytes));
            foreach ((string name, byte[] content) in data.Prepend(("data.pkl", pickle)))
            {
                using Stream entry = archive.CreateEntry($"any name/{name}", CompressionLevel.NoCompression).Open();
                entry.Write(content);
            }
        }
        return bytes.ToArray();
    }

    /// <summary>Random values, unless one is given for all.</summary>
    public void Add(string name, int[] shape, float? value = null) => Tensors[name] = new NamedTensor(
        shape, [.. Enumerable.Range(0, (int)NamedTensor.CountOf(shape)).Select(_ => value ?? random.NextSingle())]);

    public byte[] ToZip() => Zip(Content(isLegacy: false), [.. Tensors.Select(entry => (entry.Key, Raw(entry.Value)))]);

    public byte[] ToLegacy() =>
    [
        .. Pickle(Convert.FromHexString("8A0A6CFC9C46F9206AA85019")),
        .. Pickle(Number(1001)),
        .. Pickle(Dictionary([("little_endian", [0x88])])),
        .. Content(isLegacy: true),
        .. Pickle([.. "]("u8, .. Tensors.Keys.SelectMany(Text), (byte)'e']),
        .. Tensors.Values.SelectMany(tensor => BitConverter.GetBytes((long)tensor.Values.Length).Concat(Raw(tensor))),
    ];

    private static byte[] Raw(NamedTensor tensor) => MemoryMarshal.AsBytes(tensor.Values.AsSpan()).ToArray();

    private static byte[] Number(int value) => [(byte)'J', .. BitConverter.GetBytes(value)];

    private static byte[] Tuple(IEnumerable<byte[]> items) => [(byte)'(', .. items.SelectMany(item => item), (byte)'t'];

    private static byte[] Dictionary(IEnumerable<(string Key, byte[] Value)> entries) =>
        [.. "}("u8, .. entries.SelectMany(entry => Text(entry.Key).Concat(entry.Value)), (byte)'u'];

    private byte[] Content(bool isLegacy)
    {
        byte[] tensors = Dictionary(Tensors.Select(entry => (entry.Key, Tensor(entry.Key, entry.Value, isLegacy))));
        byte[] array = Call(Global("numpy.core.multiarray", "_reconstruct"), Global("numpy", "ndarray"));
        byte[] log = [.. array, .. Tuple([Call(Global("_codecs", "encode"), Text("abc"))]), (byte)'b'];

        // A scheduler's state holds a Counter, which is no tensor.
        foreach (string key in Enumerable.Reverse(Under))
            tensors = Dictionary([(key, tensors), ("scheduler", Call(Global("collections", "Counter")))]);
        return Pickle(FromTraining ? Dictionary([("log", log), ("state_dict", tensors)]) : tensors);
    }

    /// <summary>Each has a storage of its own, whose key is its name.</summary>
    private byte[] Tensor(string name, NamedTensor tensor, bool isLegacy)
    {
        byte[] storage = Tuple(
        [
            Text("storage"), Global("torch", "FloatStorage"), Text(name), Text("cpu"), Number(tensor.Values.Length),
            isLegacy ? [(byte)'N'] : [],
        ]);
        IEnumerable<int> strides =
            tensor.Shape.Select((_, axis) => (int)NamedTensor.CountOf(tensor.Shape[(axis + 1)..]));
        byte[] view = Call(
            Global("torch._utils", "_rebuild_tensor_v2"),
            [.. storage, (byte)'Q'], Number(0), Tuple(tensor.Shape.Select(Number)), Tuple(strides.Select(Number)));
        return FromTraining ? Call(Global("torch._utils", "_rebuild_parameter"), view) : view;
    }
}
