using System.Runtime.InteropServices;
using Google.Protobuf;
using Onnx;
using AttributeType = Onnx.AttributeProto.Types.AttributeType;
using DataType = Onnx.TensorProto.Types.DataType;
using Dimension = Onnx.TensorShapeProto.Types.Dimension;

namespace Nsf.Interchange;

/// <summary>Collects the nodes and constants of an ONNX graph, and names them.</summary>
internal sealed class OnnxGraph
{
    private readonly List<NodeProto> nodes = [];
    private readonly List<TensorProto> constants = [];
    private readonly List<ValueInfoProto> inputs = [];

    /// <summary>
    /// The prefix for the names of the nodes added next, so that a viewer shows which layer they belong to.
    /// </summary>
    public string Scope { get; set; } = "input";

    /// <summary>Adds a float32 input. Each size in its shape is a number, or a name if the axis is dynamic.</summary>
    public Term Input(string name, params object[] shape)
    {
        inputs.Add(Describe(name, shape));
        return new Term(this, name, DataType.Float);
    }

    public Term Floats(float[] values, params long[] shape) => Constant(values, DataType.Float, shape);

    public Term Doubles(double[] values, params long[] shape) => Constant(values, DataType.Double, shape);

    public Term Longs(params long[] values) => Constant(values, DataType.Int64, [values.Length]);

    public Term Scalar(double value, DataType type) => type switch
    {
        DataType.Float => Floats([(float)value]),
        DataType.Double => Doubles([value]),
        _ => Constant([(long)value], DataType.Int64, []),
    };

    /// <summary>
    /// Adds an operator whose output has its first input's type. To omit an optional input, pass <c>default</c>.
    /// </summary>
    public Term Add(string operation, Term[] arguments, params (string Name, object Value)[] attributes) =>
        Add(operation, arguments, outputs: 1, attributes)[0];

    public Term[] Add(string operation, Term[] arguments, int outputs, params (string Name, object Value)[] attributes)
    {
        string name = $"{Scope}/{operation}_{nodes.Count}";
        string[] results = [.. Enumerable.Range(0, outputs).Select(i => $"{name}:{i}")];
        nodes.Add(new NodeProto
        {
            Name = name,
            OpType = operation,
            Input = { arguments.Select(argument => argument.Name ?? "") },
            Output = { results },
            Attribute = { attributes.Select(Attribute) },
        });
        return Array.ConvertAll(results, result => new Term(this, result, arguments[0].Type));
    }

    /// <summary>Builds the graph for one output, leaving out the nodes and constants that it does not need.</summary>
    public GraphProto Build(Term output, string name, params object[] shape)
    {
        List<NodeProto> kept =
            [new NodeProto { Name = name, OpType = "Identity", Input = { output.Name }, Output = { name } }];
        HashSet<string> needed = [output.Name];
        foreach (NodeProto node in Enumerable.Reverse(nodes).Where(node => node.Output.Any(needed.Contains)))
        {
            kept.Add(node);
            needed.UnionWith(node.Input);
        }
        return new GraphProto
        {
            Name = "nsf",
            Node = { Enumerable.Reverse(kept) },
            Initializer = { constants.Where(constant => needed.Contains(constant.Name)) },
            Input = { inputs },
            Output = { Describe(name, shape) },
        };
    }

    private static AttributeProto Attribute((string Name, object Value) attribute)
    {
        AttributeProto proto = attribute.Value switch
        {
            int value => new() { Type = AttributeType.Int, I = value },
            float value => new() { Type = AttributeType.Float, F = value },
            string value => new() { Type = AttributeType.String, S = ByteString.CopyFromUtf8(value) },
            GraphProto body => new() { Type = AttributeType.Graph, G = body },
            long[] values => new() { Type = AttributeType.Ints, Ints = { values } },
            _ => throw new ArgumentException($"ONNX has no attribute like {attribute.Value}.", nameof(attribute)),
        };
        proto.Name = attribute.Name;
        return proto;
    }

    private static ValueInfoProto Describe(string name, object[] shape)
    {
        IEnumerable<Dimension> sizes =
            shape.Select(size => size is int n ? new Dimension { DimValue = n } : new() { DimParam = (string)size });
        var tensor = new TypeProto.Types.Tensor { ElemType = (int)DataType.Float, Shape = new() { Dim = { sizes } } };
        return new ValueInfoProto { Name = name, Type = new TypeProto { TensorType = tensor } };
    }

    private Term Constant<T>(T[] values, DataType type, long[] shape)
        where T : unmanaged
    {
        constants.Add(new TensorProto
        {
            Name = $"{Scope}/constant_{constants.Count}",
            DataType = (int)type,
            Dims = { shape },
            RawData = ByteString.CopyFrom(MemoryMarshal.AsBytes(values.AsSpan())),
        });
        return new Term(this, constants[^1].Name, type);
    }
}
