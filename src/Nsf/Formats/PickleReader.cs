using System.Buffers.Binary;
using System.Numerics;
using System.Text;

namespace Nsf.Formats;

/// <summary>A class or a function that a pickle names. It is a pair of words, and is never looked up.</summary>
internal sealed record PickleGlobal(string Module, string Name);

/// <summary>A function call in a pickle. It is recorded and never made.</summary>
internal sealed class PickleCall(PickleGlobal function, object?[] arguments)
{
    public PickleGlobal Function => function;

    public object?[] Arguments => arguments;
}

/// <summary>
/// Reads pickles of protocol 2 into inert values: null, bool, long, BigInteger, double, string, arrays for tuples,
/// lists, dictionaries and the two types above. It does not recurse, and allocates only for bytes that it has read.
/// </summary>
/// <param name="bytes">One pickle after another, and perhaps other data after those.</param>
/// <param name="onGlobal">Is told of each class or function that is named.</param>
/// <param name="persistent">What a persistent identifier stands for.</param>
internal sealed class PickleReader(
    ReadOnlyMemory<byte> bytes, Action<PickleGlobal> onGlobal, Func<object?, object> persistent)
{
    /// <summary>A limit against damaged files. The authors' released checkpoints have about 4000 opcodes.</summary>
    public const int MostOpcodes = 2_000_000;

    private const int Protocol = 2, LongestName = 200;

    private readonly List<object?> stack = [];
    private readonly Stack<int> marks = [];
    private readonly Dictionary<uint, object?> memo = [];

    private enum Opcode : byte
    {
        Mark = 0x28, EmptyTuple = 0x29, Stop = 0x2E, BinFloat = 0x47, BinInt = 0x4A, BinInt1 = 0x4B, BinInt2 = 0x4D,
        None = 0x4E, BinPersId = 0x51, Reduce = 0x52, BinUnicode = 0x58, EmptyList = 0x5D, Append = 0x61, Build = 0x62,
        Global = 0x63, Appends = 0x65, BinGet = 0x68, LongBinGet = 0x6A, BinPut = 0x71, LongBinPut = 0x72,
        SetItem = 0x73, Tuple = 0x74, SetItems = 0x75, EmptyDict = 0x7D, Proto = 0x80, NewObj = 0x81,
        Tuple1 = 0x85, Tuple2 = 0x86, Tuple3 = 0x87, NewTrue = 0x88, NewFalse = 0x89, Long1 = 0x8A,
    }

    /// <summary>The bytes that have not been read yet.</summary>
    public ReadOnlyMemory<byte> Rest { get; private set; } = bytes;

    /// <summary>Reads the next pickle.</summary>
    public object? Read()
    {
        memo.Clear();
        for (int count = 0; count < MostOpcodes; count++)
        {
            var opcode = (Opcode)Byte();
            if (opcode == Opcode.Stop)
                return stack.Count == 1 && marks.Count == 0 ? Pop(1)[0] : throw Malformed();
            Step(opcode);
        }
        throw new InvalidDataException($"its pickle has over {MostOpcodes} opcodes. Save the state_dict alone.");
    }

    public ReadOnlyMemory<byte> Take(long count)
    {
        if (count < 0 || count > Rest.Length)
            throw InputFile.Damaged("it is cut short");
        ReadOnlyMemory<byte> taken = Rest[..(int)count];
        Rest = Rest[(int)count..];
        return taken;
    }

    private static InvalidDataException Malformed() => InputFile.Damaged("its pickle is malformed");

    private void Step(Opcode opcode)
    {
        switch (opcode)
        {
            case Opcode.Proto:
                if (Byte() is not Protocol and byte protocol)
                    throw new InvalidDataException($"it has pickle protocol {protocol}. Save it with the default, 2.");
                break;
            case Opcode.Mark:
                marks.Push(stack.Count);
                break;
            case Opcode.BinPut or Opcode.LongBinPut:
                memo[opcode == Opcode.BinPut ? Byte() : Word()] = stack.Count > 0 ? stack[^1] : throw Malformed();
                break;
            case Opcode.Append or Opcode.Appends:
                object?[] items = opcode == Opcode.Append ? Pop(1) : PopMarked();
                Top<List<object?>>().AddRange(items);
                break;
            case Opcode.SetItem or Opcode.SetItems:
                SetItems(opcode == Opcode.SetItem ? Pop(2) : PopMarked());
                break;
            case Opcode.Build:
                // The state is layer versions or the content of a training log, and neither is needed.
                Pop(1);
                break;
            default:
                stack.Add(Value(opcode));
                break;
        }
    }

    private object? Value(Opcode opcode) => opcode switch
    {
        Opcode.None => null,
        Opcode.NewTrue or Opcode.NewFalse => opcode == Opcode.NewTrue,
        Opcode.BinInt1 => (long)Byte(),
        Opcode.BinInt2 => (long)BinaryPrimitives.ReadUInt16LittleEndian(Take(2).Span),
        Opcode.BinInt => (long)(int)Word(),
        Opcode.Long1 => new BigInteger(Take(Byte()).Span),
        Opcode.BinFloat => BinaryPrimitives.ReadDoubleBigEndian(Take(8).Span),
        Opcode.BinUnicode => Encoding.UTF8.GetString(Take(Word()).Span),
        Opcode.EmptyList => new List<object?>(),
        Opcode.EmptyDict => new Dictionary<object, object?>(),
        Opcode.EmptyTuple => Pop(0),
        Opcode.Tuple1 or Opcode.Tuple2 or Opcode.Tuple3 => Pop(opcode - Opcode.Tuple1 + 1),
        Opcode.Tuple => PopMarked(),
        Opcode.BinGet or Opcode.LongBinGet =>
            memo.TryGetValue(opcode == Opcode.BinGet ? Byte() : Word(), out object? value) ? value : throw Malformed(),
        Opcode.Global => Global(),
        Opcode.BinPersId => persistent(Pop(1)[0]),
        Opcode.Reduce or Opcode.NewObj => Pop(2) switch
        {
            [PickleGlobal("collections", "OrderedDict"), object?[] { Length: 0 }] => new Dictionary<object, object?>(),
            [PickleGlobal function, object?[] arguments] => new PickleCall(function, arguments),
            _ => throw Malformed(),
        },
        _ => throw new InvalidDataException(
            $"its pickle has the opcode 0x{(byte)opcode:X2}, which no dictionary of tensors needs. Give a state_dict."),
    };

    private PickleGlobal Global()
    {
        var global = new PickleGlobal(Line(), Line());
        onGlobal(global);
        return global;
    }

    private string Line()
    {
        int length = Rest.Span[..Math.Min(Rest.Length, LongestName)].IndexOfAnyExceptInRange((byte)'!', (byte)'~');
        return length > 0 && Rest.Span[length] == '\n'
            ? Encoding.ASCII.GetString(Take(length + 1).Span[..^1])
            : throw Malformed();
    }

    private void SetItems(object?[] pairs)
    {
        Dictionary<object, object?> dictionary =
            pairs.Length % 2 == 0 ? Top<Dictionary<object, object?>>() : throw Malformed();
        for (int i = 0; i < pairs.Length; i += 2)
            dictionary[pairs[i] ?? throw Malformed()] = pairs[i + 1];
    }

    /// <summary>What is added to an opaque object is dropped.</summary>
    private T Top<T>()
        where T : new() => stack is [.., T top] ? top : stack is [.., PickleCall] ? new T() : throw Malformed();

    private object?[] PopMarked() => marks.TryPop(out int mark) ? Pop(stack.Count - mark) : throw Malformed();

    private object?[] Pop(int count)
    {
        if (count > stack.Count - (marks.TryPeek(out int mark) ? mark : 0))
            throw Malformed();
        object?[] items = [.. stack[^count..]];
        stack.RemoveRange(stack.Count - count, count);
        return items;
    }

    private byte Byte() => Take(1).Span[0];

    private uint Word() => BinaryPrimitives.ReadUInt32LittleEndian(Take(4).Span);
}
