// The DFT of one real frame by a whole block, in shared memory. K samples are taken as K / 2 complex points, which go
// through a radix-2 FFT from bit-reversed order.
#ifndef NSF_FRAME_DFT_CUH
#define NSF_FRAME_DFT_CUH

#include "common.cuh"

constexpr int LONGEST_FRAME = 4096;

struct FrameDft {
    float2* const points;  // in shared memory
    const int half;        // K / 2

    // Calls store(k, bin) for each bin of the DFT of sampleAt(m).
    template <class Samples, class Store>
    __device__ __forceinline__ void forward(Samples sampleAt, Store store) const {
        for (int n = threadIdx.x; n < half; n += THREADS)
            points[reversed(n)] = make_float2(sampleAt(2 * n), sampleAt(2 * n + 1));
        transform(-1);
        for (int k = threadIdx.x; k <= half; k += THREADS) {
            const float2 bin = split(points[k & (half - 1)], points[(half - k) & (half - 1)], k, -1);
            store(k, make_float2(0.5f * bin.x, 0.5f * bin.y));
        }
    }

    // The inverse DFT of binAt(k), without 1 / K. It returns the samples, which the next call overwrites.
    template <class Bins>
    __device__ __forceinline__ const float* inverse(Bins binAt) const {
        __syncthreads();  // the last samples have been read
        for (int k = threadIdx.x; k < half; k += THREADS) points[reversed(k)] = split(binAt(k), binAt(half - k), k, 1);
        transform(1);
        return reinterpret_cast<const float*>(points);
    }

    __device__ int reversed(int n) const { return __brev(n) >> 1 >> __clz(half); }

    // z times exp(j pi halfCycles)
    __device__ static float2 rotate(float2 z, float halfCycles) {
        float sine, cosine;
        sincospif(halfCycles, &sine, &cosine);
        return make_float2(z.x * cosine - z.y * sine, z.x * sine + z.y * cosine);
    }

    // Converts between the frame's spectrum and that of the points, given the values at k and at K / 2 - k. The sign is
    // -1 towards the frame's, which comes out doubled.
    __device__ float2 split(float2 own, float2 mirror, int k, float sign) const {
        const float2 odd = rotate(make_float2(own.x - mirror.x, own.y + mirror.y), sign * k / half);
        return make_float2(own.x + mirror.x - sign * odd.y, own.y - mirror.y + sign * odd.x);
    }

    __device__ void transform(float sign) const {
        float step = sign;
        for (int span = 1; span < half; span *= 2, step *= 0.5f) {
            __syncthreads();
            for (int i = threadIdx.x; i < half / 2; i += THREADS) {
                const int k = i & (span - 1), first = 2 * i - k;
                const float2 a = points[first], b = rotate(points[first + span], step * k);
                points[first] = make_float2(a.x + b.x, a.y + b.y);
                points[first + span] = make_float2(a.x - b.x, a.y - b.y);
            }
        }
        __syncthreads();
    }
};

#endif
