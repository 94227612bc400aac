using Nsf.Cpu;
using Nsf.Engine;
using Nsf.Models;
using Nsf.Recipes;

namespace Nsf.Tests;

/// <summary>The bundled recipes train, and the ablations are those of the paper's table of them.</summary>
internal sealed class ExperimentRecipeTests
{
    private static readonly RecipeSettings Base = Recipe.Load("nsf").Settings;

    private static readonly Dictionary<string, RecipeSettings> Ablations = new()
    {
        ["L1"] = Base with { Loss = [Base.Loss[0], Base.Loss[1]] },
        ["L2"] = Base with { Loss = [Base.Loss[0], Base.Loss[2]] },
        ["L3"] = Base with { Loss = [Base.Loss[0]] },
        ["L4"] = Base with { Loss = [.. Base.Loss, .. LossesOf(Distance.Phase)] },
        ["L5"] = Base with { Loss = [.. LossesOf(Distance.AmplitudeKld)] },
        ["S1"] = With(Base.Network.Source with { Harmonics = 0 }),
        ["S2"] = With(Base.Network.Source with { Harmonics = 0, BestPhase = false }),
        ["S3"] = With(Base.Network.Source with { Kind = SourceKind.Noise }),
        ["N1"] = With(Base.Network.Paper.Filter with { Transform = StageTransform.Shift }),
        ["N2"] = With(Base.Network.Paper.Filter with { Transform = StageTransform.Replace }),
    };

    public static IEnumerable<string> AblationNames => Ablations.Keys;

    [TestCaseSource(nameof(AblationNames))]
    public void An_ablation_differs_from_nsf_as_the_paper_says_and_in_nothing_else(string name) => Assert.That(
        Recipe.Load($"ablations/{name}").ToToml(),
        Is.EqualTo(Recipe.From(Ablations[name]).ToToml()).And.Not.EqualTo(Recipe.From(Base).ToToml()));

    [TestCase("wavenet-mulaw", 1024)]
    [TestCase("wavenet-gaussian", 2)]
    public void A_WaveNet_has_forty_dilated_blocks_and_the_condition_module_of_nsf(string name, int parameters)
    {
        var recipe = Recipe.Load(name);
        Graph graph = new Network(recipe.Network, recipe.Features.Shape).ForTraining().Graph;

        Assert.That(
            graph.Layers.OfType<GatedBlock>().Select(block => block.Dilation),
            Is.EqualTo(Enumerable.Range(0, 40).Select(k => 1 << (k % 10))));
        Assert.That(graph.Output.Channels, Is.EqualTo(parameters));
        Assert.That(RecipeChanges.Compare(recipe.Network.Paper.Condition, Base.Network.Paper.Condition, ""), Is.Empty);
    }

    [TestCase("loss=[{weight=1}]", "loss = []")]
    [TestCase("filter.block=simple", "filter.block to be gated")]
    [TestCase("filter.stages=0", "filter.stages is 0")]
    [TestCase("filter.normalize=true", "filter.normalize to be false")]
    [TestCase("noise_branch.merge=fixed", "noise_branch.merge to be none")]
    [TestCase("wavenet.bits=13", "from 1 to 12")]
    [TestCase("wavenet.mean_scale=0", "wavenet.mean_scale")]
    [TestCase("wavenet.output=none", "loss is empty")]
    public void A_WaveNet_refuses_what_it_cannot_do(string assignment, string remedy) => Assert.That(
        () => Recipe.Load("wavenet-mulaw", assignment),
        Throws.TypeOf<InvalidDataException>().With.Message.Contains(remedy));

    [TestCaseSource(typeof(Recipe), nameof(Recipe.BundledNames))]
    public void A_training_step_at_reduced_size_lowers_the_loss(string name)
    {
        var tiny = TinyNetwork.WithItsOwnLosses(name);
        var shape = new BatchShape(Sequences: 2, Frames: 260);
        Batch batch = tiny.Batch(shape);
        using IBackend backend = CpuBackend.Create(threads: 1);
        using Backpropagator tested = tiny.Backpropagator(backend, shape);
        Tensor norm = tested.Scalars with { Offset = tested.Scalars.Length - 1, Channels = 1 };
        float[] before = new float[tested.Scalars.Length], after = new float[tested.Scalars.Length];

        tested.ForwardBackward(batch);
        backend.Run(new SumOfSquares(tested.Gradients, norm));
        backend.Download(tested.Scalars, before);
        backend.Run(new Sgd(new Update(tested.Parameters, tested.Gradients, norm, ClipNorm: 1, LearningRate: 1e-3f)));
        tested.Forward(batch);
        backend.Download(tested.Scalars, after);

        Assert.That(before[..^1].Sum() - after[..^1].Sum(), Is.InRange(1e-7f, 10f));
    }

    private static IEnumerable<LossSettings> LossesOf(Distance distance) =>
        Base.Loss.Select(loss => loss with { Distance = distance });

    private static RecipeSettings With(SourceSettings source) =>
        Base with { Network = Base.Network with { Source = source } };

    private static RecipeSettings With(FilterSettings filter) =>
        Base with { Network = Base.Network with { Paper = Base.Network.Paper with { Filter = filter } } };
}
