// What every kernel shares. A kernel takes one struct, which the host fills field by field in the order declared.
// An optional tensor is a null pointer where it is absent.
#ifndef NSF_COMMON_CUH
#define NSF_COMMON_CUH

// A tensor may hold more than 2^31 floats, though not that many rows.
using Index = long long;

constexpr float PI = 3.14159265358979f;

constexpr int WARP = 32;
constexpr unsigned WHOLE_WARP = 0xFFFFFFFFu;

// The threads of a block, in every kernel whose launch bounds do not say otherwise.
constexpr int THREADS = 256;

// A matrix [taps, inputs, outputs] and its bias.
struct Weights {
    const float *matrix, *bias;
};

__device__ inline Index threadInGrid() { return Index(blockIdx.x) * THREADS + threadIdx.x; }

__device__ inline int divideUp(int count, int size) { return (count + size - 1) / size; }

// The index of a bin's log amplitude or real part in [rows, 2 * bins]. Its phase or imaginary part is `bins` later.
__device__ inline Index firstHalf(Index i, int bins) { return i + i / bins * bins; }

__device__ inline float sigmoid(float x) { return __fdividef(1.0f, 1.0f + __expf(-x)); }

// The library's tanhf branches, which would stop a thread's many tanhs from overlapping. This has no branch, and takes
// the Taylor series near zero, where the exponential form cancels. Its relative error is about 1e-6.
__device__ inline float fastTanh(float x) {
    const float square = x * x;
    const float series = x * fmaf(square, fmaf(square, fmaf(square, -17.0f / 315, 2.0f / 15), -1.0f / 3), 1.0f);
    const float exponential = fmaf(2.0f, sigmoid(2.0f * x), -1.0f);
    return square < 0.0625f ? series : exponential;
}

// The derivative of tanh where its value is y.
__device__ inline float tanhSlope(float y) { return 1.0f - y * y; }

#endif
