using System.Runtime.CompilerServices;

namespace Nsf.Engine;

/// <summary>What a layer reads as an <see cref="Operand"/>: a value, a constant row, or only a number.</summary>
internal sealed record OperandSource(Value? Value, Parameter? Row = null, float Number = 1)
{
    public int FirstChannel { get; init; }

    public int Channels { get; init; } = Value?.Channels ?? Row?.Length ?? 1;

    public static implicit operator OperandSource(Value value) => new(value);

    public static implicit operator OperandSource(Parameter row) => new(null, row);

    public static implicit operator OperandSource(double number) => new(null, null, (float)number);

    public static implicit operator OperandSource(Slice slice) =>
        new(slice.Value, null, slice.Scale) { FirstChannel = slice.First, Channels = slice.Channels };

    public static Value[] ValuesOf(params OperandSource[] arguments) =>
        [.. arguments.Select(a => a.Value).OfType<Value>()];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Operand In(Pass pass) => new(Value is not null ? pass[Value] : Row is not null ? pass[Row] : null, Number)
    {
        FirstChannel = FirstChannel,
        Channels = Channels,
    };
}
