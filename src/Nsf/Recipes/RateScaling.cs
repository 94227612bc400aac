using System.Numerics;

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

    /// <summary>Shortens scaled frames that no longer fit a segment length or a DFT size that the user gave.</summary>
    public static RecipeSettings FitFrames(RecipeSettings recipe) => recipe with
    {
        Loss = [.. recipe.Loss.Select(loss => loss with
        {
            FrameLength = Math.Min(loss.FrameLength, Math.Min(loss.DftSize, recipe.Training.SegmentLength)),
        })],
    };
}
