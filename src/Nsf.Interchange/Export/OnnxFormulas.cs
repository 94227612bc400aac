using Nsf.Engine;
using DataType = Onnx.TensorProto.Types.DataType;

namespace Nsf.Interchange;

/// <summary>The operations that prepare a network's inputs, in ONNX, on [rows, channels].</summary>
internal static class OnnxFormulas
{
    public static Term Pointwise(Function function, Term a, Term b) => function switch
    {
        Function.Add => a + b,
        Function.Subtract => a - b,
        Function.Multiply => a * b,
        Function.Divide => a / b,
        Function.Min => a.Apply("Min", b),
        Function.Max => a.Apply("Max", b),
        Function.Greater => (a - b).Above(0).ToFloat(),
        Function.Else => a.Above(0).Where(a, b),
        Function.Exp => a.Apply("Exp"),
        Function.Log => a.Apply("Log"),
        _ => a.Tanh(),
    };

    /// <summary>See <see cref="ShiftLayer"/>.</summary>
    public static Term Shift(Term input, int rows, bool holds) => rows > 0
        ? input.Pad([0, 0], [rows, 0], holds).Slice(axis: 0, rows, Term.End)
        : input.Pad([-rows, 0], [0, 0], holds).Slice(axis: 0, 0, rows);

    /// <summary>See <see cref="Engine.Interpolate"/>. A constant has one axis.</summary>
    public static Term Interpolate(InterpolateLayer layer, Term curves, Term places)
    {
        int last = layer.Curves.Channels - 1;
        Term inside = places.Clip(0, last), below = inside.Apply("Floor");

        // The indices are clipped once more as integers, so that a NaN cannot point outside the curve.
        Term At(Term whole) => curves.Graph.Add(
            layer.Inputs.Length == 2 ? "GatherElements" : "Gather",
            [curves, whole.To(DataType.Int64).Clip(0, last)],
            ("axis", layer.Curves.Value is null ? 0 : 1));

        Term first = At(below);
        return first + (inside - below) * (At(below + 1) - first);
    }

    /// <summary>See <see cref="Engine.Envelope"/>.</summary>
    public static Term Envelope(Term levels, Term widths, float[] grid)
    {
        int count = grid.Length / 2;
        Term centres = levels.Graph.Floats(grid[..count], count, 1);
        Term FromCentres(int edge) => levels.Graph.Floats(grid[(count + edge)..(2 * count + edge)], count) - centres;

        // [frames, band, other band]: how much of the other band is within half a width from the band's centre.
        Term half = (widths * 0.5).Reshape(-1, 1, 1);
        Term overlaps = (FromCentres(1).Apply("Min", half) - FromCentres(0).Apply("Max", half * -1)).Apply("Relu");
        Term powers = (levels * 2).Apply("Exp").Reshape(-1, count, 1);
        return (overlaps.Apply("MatMul", powers) / overlaps.Sum(axis: 2)).Apply("Log").Reshape(-1, count) * 0.5;
    }

    /// <summary>See <see cref="Engine.Peak"/>.</summary>
    public static Term Peak(Term logits, int classes)
    {
        OnnxGraph graph = logits.Graph;
        Term largest = graph.Add("ReduceMax", [logits], ("axes", new long[] { 1 }));
        Term best = (graph.Add("ArgMax", [logits], ("axis", 1)) with { Type = DataType.Int64 }).ToFloat();
        Term offsets = graph.Floats([.. Enumerable.Range(0, classes).Select(k => (float)k)], classes) - best;
        Term weights = (logits - largest).Apply("Exp");
        Term near = offsets.Apply("Abs").Above(Engine.Peak.Radius).Where(weights.Like(0), weights);
        Term place = best + (near * offsets).Sum(axis: 1) / near.Sum(axis: 1);
        return Term.Concat(axis: 1, place, largest, largest + weights.Sum(axis: 1).Apply("Log"));
    }

    /// <summary>See <see cref="Engine.FillGaps"/>. F0 is [frames, 1].</summary>
    public static Term FillGaps(Term f0)
    {
        OnnxGraph graph = f0.Graph;
        Term voiced = f0.Above(0), flags = voiced.Reshape(-1).To(DataType.Int64), count = flags.RunningSum(axis: 0);
        Term times = (f0 * 0 + 1).RunningSum(axis: 0);

        // The time and log F0 of the voiced frames, with a sentinel at each end that is too far away to have weight.
        Term known = graph.Add(
            "Compress", [Term.Concat(axis: 1, times, f0.Apply("Log")), voiced.Reshape(-1)], ("axis", 0));
        known = Term.Concat(axis: 0, graph.Floats([-1e30f, -200], 1, 2), known, graph.Floats([1e30f, -200], 1, 2));
        (Term start, Term before) = known.Apply("Gather", count).Halves(axis: 1);
        (Term end, Term after) = known.Apply("Gather", count + 1).Halves(axis: 1);
        return voiced.Where(
            f0, (before * ((end - times) / (end - start)) + after * ((times - start) / (end - start))).Apply("Exp"));
    }
}
