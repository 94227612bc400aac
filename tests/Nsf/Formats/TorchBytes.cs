using static Nsf.Tests.TinyCheckpoint;

namespace Nsf.Tests;

/// <summary>Writes one tensor as <c>torch.save(tensor, path)</c> does.</summary>
internal static class TorchBytes
{
    public static byte[] Of(float[] values, int[] shape, int[] strides)
    {
        static byte[] Number(int value) => [(byte)'J', .. BitConverter.GetBytes(value)];
        static byte[] Numbers(int[] numbers) => [(byte)'(', .. numbers.SelectMany(Number), (byte)'t'];
        byte[] storage =
        [
            (byte)'(', .. Text("storage"), .. Global("torch", "FloatStorage"), .. Text("0"), .. Text("cpu"),
            .. Number(values.Length), .. "tQ"u8,
        ];
        byte[] tensor =
            Call(Global("torch._utils", "_rebuild_tensor_v2"), storage, Number(0), Numbers(shape), Numbers(strides));
        return Zip(Pickle(tensor), ("0", NpyBytes.Raw(values)));
    }
}
