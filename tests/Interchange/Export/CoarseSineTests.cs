using Google.Protobuf;
using Nsf.Interchange;
using Nsf.Models;
using Nsf.Synthesis;
using Onnx;

namespace Nsf.Tests;

/// <summary>
/// Exported graphs under the worst sine and cosine that DirectML allows: wrong by up to 8e-4 within 100 pi of zero,
/// and useless beyond.
/// </summary>
internal sealed class CoarseSineTests
{
    private const double LargestError = 8e-4, LargestAngle = 100 * Math.PI;

    [TestCase("full-band")]
    [TestCase("source.kind=pulse noise_branch.merge=envelope")]
    [TestCase("noise_branch.merge=sinc source.kind=cyclic-noise")]
    public void The_waveform_stays_finite_and_close(string kind)
    {
        Model model = kind == "full-band" ? ModelChoice.ReadBundled(kind) : TinyModel.Create(kind.Split(' '));
        Features speech = FeatureExtractor.Extract(Audio.Load(TinyModel.Speech()).Waveform, model.Recipe.Features);
        ModelProto onnx = OnnxExporter.Export(model, new() { DrawsAsInputs = true, HasFloatSamples = true });
        using var exact = new OnnxRun(onnx.ToByteArray());
        using var coarse = new OnnxRun(Coarsened(onnx).ToByteArray());
        Dictionary<string, float[]> inputs =
            new() { ["mel"] = speech.Spectral.ToArray(), ["f0"] = speech.F0.ToArray() };
        using var backend = Cpu.CpuBackend.Create(threads: 1);
        var ours = new Recorded(kind, model, new FeatureFrames(speech.Spectral, speech.F0));
        foreach (string draws in exact.Session.InputNames.Skip(2))
            inputs[draws] = ours.WithOutput(draws).Generate(backend, MemoryMode.Save);

        Assert.That(Difference.RelativeL2(exact.Generate(inputs), coarse.Generate(inputs)), Is.InRange(1e-7, 0.01));
    }

    [Test]
    public void Small_and_large_angles_are_right()
    {
        float[] turns = [1e-12f, -3e-7f, 1e-3f, 0.4f, 0.5f, -0.75f, 1.001f, 2.5f, -333.25f, 1000.1f];
        float[] Run(Func<Term, Term> function)
        {
            var graph = new OnnxGraph();
            var onnx = new ModelProto
            {
                IrVersion = 8,
                OpsetImport = { new OperatorSetIdProto { Version = 17 } },
                Graph = graph.Build(function(graph.Input("x", 1, "n")), "waveform", 1, "n"),
            };
            using var run = new OnnxRun(Coarsened(onnx).ToByteArray());
            return run.Generate(new() { ["x"] = turns });
        }

        float[] sines = Array.ConvertAll(turns, x => (float)double.SinPi(x));
        Assert.That(Run(x => x.SinPi()), Is.EqualTo(sines).Within(1e-4).Percent);
        Assert.That(Difference.Largest([.. turns.Select(MathF.Sin)], Run(x => x.SinCos().Sin)), Is.LessThan(1e-3));
        Assert.That(Difference.Largest([.. turns.Select(MathF.Cos)], Run(x => x.SinCos().Cos)), Is.LessThan(1e-3));
    }

    /// <summary>Rounds every sine and cosine, which makes small ones 0, and gives NaN for a large angle.</summary>
    private static ModelProto Coarsened(ModelProto original)
    {
        ModelProto model = original.Clone();
        model.Graph.Node.Clear();
        foreach (NodeProto node in original.Graph.Node)
        {
            if (node.OpType is not ("Sin" or "Cos"))
            {
                model.Graph.Node.Add(node);
                continue;
            }
            var graph = new OnnxGraph { Scope = node.Name };
            Term angle = new(graph, node.Input[0], TensorProto.Types.DataType.Float);
            Term rounded = (angle.Apply(node.OpType) * (0.5 / LargestError)).Apply("Round") * (2 * LargestError);
            GraphProto patch = graph.Build(
                angle.Apply("Abs").Above(LargestAngle).Where(angle.Like(double.NaN), rounded), node.Output[0]);
            model.Graph.Node.Add(patch.Node);
            model.Graph.Initializer.Add(patch.Initializer);
        }
        return model;
    }
}
