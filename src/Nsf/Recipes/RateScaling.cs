using System.Numerics;
using Nsf.Signal;

namespace Nsf.Recipes;

/// <summary>
/// Keeps the durations of the losses' frames, the discriminators' and the training segment when the sample rate
/// changes.
/// </summary>
internal static class RateScaling
{
    /// <summary>Rescales those lengths for a sample rate that is <paramref name="ratio"/> times as high.</summary>
    public static RecipeSettings Rescale(RecipeSettings recipe, double ratio)
    {
        int Scaled(int samples, int least) => (int)Math.Clamp(Math.Round(samples * ratio), least, 1 << 24);

        int ScaledDft(int size, int leastLength) => Math.Max(
            1 << (int)Math.Round(Math.Log2(Scaled(size, least: 4))),
            (int)BitOperations.RoundUpToPowerOf2((uint)leastLength));

        // One that is not three sizes is left for the rules to refuse.
        IReadOnlyList<int> ScaledResolution(IReadOnlyList<int> sizes) => sizes is [int size, int hop, int window]
            ? [ScaledDft(size, Scaled(Math.Max(hop, window), 1)), Scaled(hop, 1), Scaled(window, 1)]
            : sizes;

        LossSettings ScaledLoss(LossSettings loss)
        {
            int length = Scaled(loss.FrameLength, least: 2), dftSize = ScaledDft(loss.DftSize, length);
            return loss with
            {
                DftSize = dftSize,
                FrameLength = length,
                FrameShift = Scaled(loss.FrameShift, least: 1),
                MelBands = Math.Min(loss.MelBands, dftSize / 2),
            };
        }

        return recipe with
        {
            Loss = [.. recipe.Loss.Select(ScaledLoss)],
            Training = recipe.Training with { SegmentLength = Scaled(recipe.Training.SegmentLength, least: 1) },
            Adversarial = recipe.Adversarial is { } adversarial
                ? adversarial with { Resolutions = [.. adversarial.Resolutions.Select(ScaledResolution)] }
                : null,
        };
    }

    /// <summary>
    /// The recipe for training on one log-mel convention alone. Its losses end where the convention's bands do, and
    /// their own bands keep their widths.
    /// </summary>
    public static RecipeSettings ToConvention(RecipeSettings recipe, FeatureSettings features)
    {
        double highest = features.HighestHz!.Value;
        LossSettings Confined(LossSettings loss)
        {
            double before = loss.HighestHz ?? recipe.Features.Shape.SampleRate / 2.0;
            double share = MelBank.ToMel(highest) / MelBank.ToMel(before);
            int bands = Math.Min((int)Math.Ceiling(loss.MelBands * share), loss.DftSize / 2);
            return loss.IsEnergyDistance ? loss with { HighestHz = highest, MelBands = bands } : loss;
        }

        RecipeSettings scaled = Rescale(recipe, (double)features.Shape.SampleRate / recipe.Features.Shape.SampleRate);
        return scaled with { Features = features, Loss = [.. scaled.Loss.Select(Confined)], Conventions = new() };
    }

    /// <summary>Shortens scaled frames that no longer fit a segment length or a DFT size that the user gave.</summary>
    public static RecipeSettings FitFrames(RecipeSettings recipe) => recipe with
    {
        Loss = [.. recipe.Loss.Select(loss => loss with
        {
            FrameLength = Math.Min(loss.FrameLength, Math.Min(loss.DftSize, recipe.Training.SegmentLength)),
        })],
    };
}
