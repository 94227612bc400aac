using System.Numerics;
using Nsf.Signal;

namespace Nsf.Recipes;

/// <summary>
/// Keeps the durations of the losses' frames and of the training segment when the sample rate changes.
/// </summary>
internal static class RateScaling
{
    /// <summary>Rescales those lengths for a sample rate that is <paramref name="ratio"/> times as high.</summary>
    public static RecipeSettings Rescale(RecipeSettings recipe, double ratio)
    {
        int Scaled(int samples, int least) => (int)Math.Clamp(Math.Round(samples * ratio), least, 1 << 24);

        LossSettings ScaledLoss(LossSettings loss)
        {
            int length = Scaled(loss.FrameLength, least: 2);
            int nearestDft = 1 << (int)Math.Round(Math.Log2(Scaled(loss.DftSize, least: 4)));
            int dftSize = Math.Max(nearestDft, (int)BitOperations.RoundUpToPowerOf2((uint)length));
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
