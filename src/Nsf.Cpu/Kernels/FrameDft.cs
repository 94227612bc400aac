using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Nsf.Cpu;

/// <summary>
/// The DFT of one real frame, vectorised within it, so that a stream's lone frame costs no more than one of many. It is
/// Bailey's four-step FFT. With W lanes and K = M W samples, lane l holds every W-th sample from sample l on. Each lane
/// takes its own DFT of M points, whose bin k is turned by <c>-2 pi k l / K</c>. The DFT across the lanes then gives
/// the bins k, k + M, k + 2 M and so on. Those past K / 2 are the conjugates of the bins that are still missing.
/// </summary>
internal readonly unsafe struct FrameDft<T>(int size)
    where T : unmanaged, IFloats<T>
{
    private static readonly float[]?[] Tables = new float[32][];

    private readonly int rows = size / T.Width, bins = size / 2 + 1;
    private readonly RealDft<T> alongLanes = new(size / T.Width), acrossLanes = new(2 * T.Width);

    // For each k up to M / 2: the cosines, and then the sines, of the lanes' turns.
    private readonly T* twiddles = TwiddlesFor(size);

    /// <summary>The floats that a frame needs while it is transformed.</summary>
    public int Room => size + 2 * T.Width;

    /// <summary>The lanes' bins are transposed a square at a time, so there must be enough of them for one.</summary>
    public static bool Suits(int size) => size >= 2 * T.Width * T.Width;

    /// <param name="frame">The samples, with <see cref="Room"/>. They are overwritten.</param>
    /// <param name="spectrum">Gets the real parts, and then the imaginary ones.</param>
    [MethodImpl(Jit.Optimize)]
    public void Forward(float* frame, float* spectrum)
    {
        (int width, int half) = (T.Width, rows / 2);
        T* lanes = (T*)frame;
        alongLanes.Forward(lanes);
        Turn(lanes, direction: 1);
        float* block = stackalloc float[2 * width * width];
        T* points = (T*)block;
        for (int k = 0; k < half; k += width)
        {
            Transpose(lanes + 2 * k, points);
            acrossLanes.ForwardComplex(points);
            for (int j = 0; j < width / 2; j++)
            {
                T* mirrored = points + 2 * (width - 1 - j);
                float* up = spectrum + j * rows + k, down = spectrum + (j + 1) * rows - k - (width - 1);
                T.Reverse(mirrored[0]).Store(down);
                (0f - T.Reverse(mirrored[1])).Store(down + bins);
                points[2 * j].Store(up);
                points[2 * j + 1].Store(up + bins);
            }
        }

        // The lanes' last bin is left over, and takes a DFT by itself.
        for (int l = 0; l < width; l++)
            (points[2 * l], points[2 * l + 1]) = (frame[rows * width + l], frame[(rows + 1) * width + l]);
        acrossLanes.ForwardComplex(points);
        for (int j = 0; j < width / 2; j++)
        {
            (spectrum[j * rows + half], spectrum[bins + j * rows + half]) =
                (block[2 * j * width], block[(2 * j + 1) * width]);
        }
        spectrum[bins] = spectrum[2 * bins - 1] = 0;
    }

    /// <summary>The inverse DFT, without 1 / K, of the Hermitian spectrum that has these bins.</summary>
    /// <param name="spectrum">As <see cref="Forward"/> gives it.</param>
    /// <param name="edgeGain">Multiplies the first bin and the last.</param>
    /// <param name="frame">Gets the samples, and must have <see cref="Room"/>.</param>
    [MethodImpl(Jit.Optimize)]
    public void Inverse(float* spectrum, float edgeGain, float* frame)
    {
        (int width, int half) = (T.Width, rows / 2);
        T* lanes = (T*)frame;
        float* block = stackalloc float[2 * width * width];
        T* points = (T*)block;
        for (int k = 0; k < half; k += width)
        {
            for (int j = 0; j < width / 2; j++)
            {
                T* mirrored = points + 2 * (width - 1 - j);
                float* up = spectrum + j * rows + k, down = spectrum + (j + 1) * rows - k - (width - 1);
                (points[2 * j], points[2 * j + 1]) = (T.Load(up), T.Load(up + bins));
                (mirrored[0], mirrored[1]) = (T.Reverse(T.Load(down)), 0f - T.Reverse(T.Load(down + bins)));
            }
            if (k == 0)
                (block[0], block[width * width]) = (edgeGain * spectrum[0], edgeGain * spectrum[bins - 1]);
            acrossLanes.InverseComplex(points);
            Transpose(points, lanes + 2 * k);
        }

        for (int j = 0; j < width / 2; j++)
        {
            (float real, float imaginary) = (spectrum[j * rows + half], spectrum[bins + j * rows + half]);
            (points[2 * j], points[2 * j + 1]) = (real, imaginary);
            (points[2 * (width - 1 - j)], points[2 * (width - 1 - j) + 1]) = (real, -imaginary);
        }
        acrossLanes.InverseComplex(points);
        for (int l = 0; l < width; l++)
        {
            (frame[rows * width + l], frame[(rows + 1) * width + l]) =
                (block[2 * l * width], block[(2 * l + 1) * width]);
        }
        Turn(lanes, direction: -1);
        alongLanes.Inverse(lanes);
    }

    /// <summary>Transposes a square of complex numbers, whose rows of real and imaginary parts alternate.</summary>
    [MethodImpl(Jit.Inline)]
    private static void Transpose(T* source, T* target)
    {
        int stride = 2 * T.Width;
        Transposition.Copy(new Strided((float*)source, stride), new Strided((float*)target, stride), T.Width, T.Width);
        Transposition.Copy(
            new Strided((float*)(source + 1), stride), new Strided((float*)(target + 1), stride), T.Width, T.Width);
    }

    private static T* TwiddlesFor(int size)
    {
        ref float[]? table = ref Tables[BitOperations.Log2((uint)size)];
        if (table is null)
        {
            float[] made = GC.AllocateUninitializedArray<float>(size + 2 * T.Width, pinned: true);
            for (int i = 0; i < made.Length / 2; i++)
            {
                (int k, int lane) = Math.DivRem(i, T.Width);
                (double sin, double cos) = double.SinCosPi(-2.0 * k * lane / size);
                (made[2 * k * T.Width + lane], made[(2 * k + 1) * T.Width + lane]) = ((float)cos, (float)sin);
            }
            Interlocked.CompareExchange(ref table, made, null);
        }
        return (T*)Unsafe.AsPointer(ref MemoryMarshal.GetArrayDataReference(table));
    }

    [MethodImpl(Jit.Inline)]
    private void Turn(T* lanes, float direction)
    {
        for (int i = 0; i <= rows; i += 2)
        {
            T real = lanes[i], imaginary = lanes[i + 1], cos = twiddles[i], sin = twiddles[i + 1] * direction;
            (lanes[i], lanes[i + 1]) = (real * cos - imaginary * sin, T.MultiplyAdd(real, sin, imaginary * cos));
        }
    }
}
