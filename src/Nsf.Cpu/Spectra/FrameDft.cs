using System.Runtime.CompilerServices;

namespace Nsf.Cpu;

/// <summary>
/// The DFT of one real frame, vectorised within it, so that a stream's lone frame costs no more than one of many. It is
/// Bailey's four-step FFT. With W lanes and K = M W samples, lane l holds every W-th sample from sample l on. Each lane
/// takes its own DFT of M points, whose bin k is rotated by <c>-2 pi k l / K</c>. The DFT across the lanes then gives
/// the bins k, k + M, k + 2 M and so on. Those past K / 2 are the conjugates of the bins that are still missing.
/// </summary>
internal readonly unsafe struct FrameDft<T>
    where T : unmanaged, IFloats<T>
{
    private readonly nint rows, bins;

    // A frame that is too short is padded with zeros to so many times its size, which puts its bins so far apart.
    private readonly int spacing;
    private readonly RealDft<T> alongLanes;
    private readonly ComplexDft<T> acrossLanes = new(T.Width);
    private readonly T* rotations, spare;

    public FrameDft(int size, Scratch scratch)
    {
        int padded = Math.Max(size, LeastSize);
        (rows, bins, spacing, Size) = (padded / T.Width, padded / 2 + 1, padded / size, padded);
        alongLanes = new RealDft<T>(padded / T.Width);
        rotations = (T*)DftTables.Of<Rotations>(padded);
        Samples = scratch.Take(3 * (padded + 2 * T.Width));
        spare = (T*)Samples + rows + 2;
    }

    /// <summary>The lanes' bins are transposed a square at a time, so there must be enough of them for one.</summary>
    public static int LeastSize => 2 * T.Width * T.Width;

    /// <summary>The input of <see cref="Forward"/>, and the output of <see cref="Inverse"/>.</summary>
    public float* Samples { get; }

    /// <summary>The number of <see cref="Samples"/>, with any padding.</summary>
    public int Size { get; }

    private float* PaddedSpectrum => (float*)(spare + rows + 2);

    /// <param name="spectrum">Gets the real parts, and then the imaginary ones.</param>
    [MethodImpl(Jit.Optimize)]
    public void Forward(float* spectrum)
    {
        var lanes = (T*)Samples;
        float* whole = spacing > 1 ? PaddedSpectrum : spectrum;
        alongLanes.Forward(lanes, spare);
        for (T* point = lanes, rotation = rotations; point < lanes + rows; point += 2, rotation += 2)
        {
            T x = point[0], y = point[1], cos = rotation[0], sin = rotation[1];
            (point[0], point[1]) = (T.MultiplySubtract(y, sin, x * cos), T.MultiplyAdd(x, sin, y * cos));
        }
        Transpose(lanes, spare);
        acrossLanes.Forward(spare, lanes, rows / (2 * T.Width));
        StoreBins(lanes, whole);
        for (nint k = 0, count = bins / spacing + 1; spacing > 1 && k < count; k++)
            (spectrum[k], spectrum[count + k]) = (whole[k * spacing], whole[bins + k * spacing]);
    }

    /// <summary>The inverse DFT, without 1 / K, of the Hermitian spectrum that has these bins.</summary>
    /// <param name="spectrum">As <see cref="Forward"/> gives it.</param>
    /// <param name="edgeGain">Multiplies the first bin and the last.</param>
    [MethodImpl(Jit.Optimize)]
    public void Inverse(float* spectrum, float edgeGain)
    {
        var lanes = (T*)Samples;
        LoadBins(spacing > 1 ? Pad(spectrum) : spectrum, edgeGain, lanes);
        acrossLanes.Inverse(lanes, spare, rows / (2 * T.Width));
        Transpose(spare, lanes);
        for (T* point = lanes, rotation = rotations; point < lanes + rows; point += 2, rotation += 2)
        {
            T x = point[0], y = point[1], cos = rotation[0], sin = rotation[1];
            (point[0], point[1]) = (T.MultiplyAdd(y, sin, x * cos), T.MultiplySubtract(x, sin, y * cos));
        }
        alongLanes.Inverse(lanes, spare);
    }

    private float* Pad(float* spectrum)
    {
        new Span<float>(PaddedSpectrum, 2 * (int)bins).Clear();
        for (nint k = 0, count = bins / spacing + 1; k < count; k++)
            (PaddedSpectrum[k * spacing], PaddedSpectrum[bins + k * spacing]) = (spectrum[k], spectrum[count + k]);
        return PaddedSpectrum;
    }

    [MethodImpl(Jit.Optimize)]
    private void Transpose(T* source, T* target)
    {
        for (T* end = source + rows; source < end; source += 2 * T.Width, target += 2 * T.Width)
        {
            Transposition.CopyAlternate(source, target);
            Transposition.CopyAlternate(source + 1, target + 1);
        }
    }

    [MethodImpl(Jit.Optimize)]
    private void StoreBins(T* squares, float* spectrum)
    {
        (nint stride, nint count, nint half) = (rows, bins, rows / 2);
        for (nint k = 0; k < half; k += T.Width)
        {
            float* up = spectrum + k, down = spectrum + stride - k - (T.Width - 1);
            for (T* point = squares + 2 * k, mirror = point + 2 * T.Width - 2; point < mirror; point += 2, mirror -= 2)
            {
                point[0].Store(up);
                point[1].Store(up + count);
                T.Reverse(mirror[0]).Store(down);
                (0f - T.Reverse(mirror[1])).Store(down + count);
                up += stride;
                down += stride;
            }
        }

        // The lanes' last bin, which is real, is left over. A small matrix takes it across the lanes.
        T across = 0f;
        var last = (float*)(squares + stride);
        for (int lane = 0; lane < T.Width; lane++)
            across = T.MultiplyAdd(last[lane], rotations[stride + lane], across);
        across.Store(last);
        for (nint j = 0, k = half; j < T.Width; j += 2, k += stride)
            (spectrum[k], spectrum[count + k]) = (last[j], last[j + 1]);
        spectrum[count] = spectrum[2 * count - 1] = 0;
    }

    [MethodImpl(Jit.Optimize)]
    private void LoadBins(float* spectrum, float edgeGain, T* squares)
    {
        (nint stride, nint count, nint half) = (rows, bins, rows / 2);
        for (nint k = 0; k < half; k += T.Width)
        {
            float* up = spectrum + k, down = spectrum + stride - k - (T.Width - 1);
            for (T* point = squares + 2 * k, mirror = point + 2 * T.Width - 2; point < mirror; point += 2, mirror -= 2)
            {
                (point[0], point[1]) = (T.Load(up), T.Load(up + count));
                (mirror[0], mirror[1]) = (T.Reverse(T.Load(down)), 0f - T.Reverse(T.Load(down + count)));
                up += stride;
                down += stride;
            }
        }
        (*(float*)squares, *(float*)(squares + T.Width)) = (edgeGain * spectrum[0], edgeGain * spectrum[count - 1]);

        T last = 0f;
        T* transposed = rotations + stride + T.Width;
        for (nint j = 0, k = half; j < T.Width; j += 2, k += stride)
            last += T.MultiplyAdd(spectrum[k], transposed[j], transposed[j + 1] * spectrum[count + k]);
        squares[stride] = last + last;
    }

    /// <summary>
    /// For each k below M / 2: the cosines, and then the sines, of the lanes' rotations. Then the matrix from the
    /// lanes' bin M / 2 to the two parts of each bin that it gives, and then that matrix transposed.
    /// </summary>
    private struct Rotations : IDftTable
    {
        public static IEnumerable<float> For(int size)
        {
            (int width, int rows) = (T.Width, size / T.Width);
            float Part(int bin, int lane, int part) =>
                (float)double.CosPi(2.0 * bin * lane / size + part * 0.5);
            float Last(int lane, int j) => Part(j / 2 * rows + rows / 2, lane, j % 2);

            float[] table = new float[size + 2 * width * width];
            for (int i = 0; i < size; i++)
                table[i] = Part(i / width / 2, i % width, i / width % 2);
            for (int i = 0; i < width * width; i++)
                table[size + i] = table[size + (width + i % width) * width + i / width] = Last(i / width, i % width);
            return table;
        }
    }
}
