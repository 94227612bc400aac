// SincTaps makes a windowed-sinc low-pass and high-pass filter for each row's cut-off. A row has a warp and a tap a
// lane, so that accesses are coalesced and a row's sums are warp shuffles.
#include "reduce.cuh"

// One tap of both filters before they are scaled.
struct Tap {
    float low, high;
    float slope;  // the derivative of `low` by the cut-off; that of `high` is its negative
    float sign;   // (-1)^n

    __device__ Tap(float cutoff, int j, int length) {
        const int n = j - (length - 1) / 2;
        const float window = 0.54f + 0.46f * cospif(2.0f * n / length);
        float sine, cosine;
        sincospif(cutoff * n, &sine, &cosine);
        const float q = n == 0 ? cutoff : sine / (PI * n);
        low = q * window;
        high = ((n == 0 ? 1.0f : 0.0f) - q) * window;
        slope = cosine * window;
        sign = n % 2 == 0 ? 1.0f : -1.0f;
    }
};

// The gains that normalise the two filters, at 0 Hz and at the Nyquist frequency, and this lane's part of their
// derivatives by the cut-off.
struct Gains {
    float low = 0, high = 0, lowSlope = 0, highSlope = 0;

    __device__ Gains(float cutoff, int length) {
        for (int j = threadIdx.x % WARP; j < length; j += WARP) {
            const Tap tap(cutoff, j, length);
            low += tap.low;
            high += tap.sign * tap.high;
            lowSlope += tap.slope;
            highSlope -= tap.sign * tap.slope;
        }
        low = warpSum(low);
        high = warpSum(high);
    }
};

struct SincTaps {
    const float* cutoff;
    float *low, *high;
    int rows, length;
};

extern "C" __global__ void sincTaps(SincTaps op) {
    const Index row = threadInGrid() / WARP;
    if (row >= op.rows) return;
    const float cutoff = op.cutoff[row];
    const Gains gains(cutoff, op.length);
    for (int j = threadIdx.x % WARP; j < op.length; j += WARP) {
        const Tap tap(cutoff, j, op.length);
        op.low[row * op.length + j] = tap.low / gains.low;
        op.high[row * op.length + j] = tap.high / gains.high;
    }
}

struct SincTapsBackward {
    const float *cutoff, *lowGradient, *highGradient;
    float* cutoffGradient;
    int rows, length;
};

// Each tap is divided by its filter's gain, and both depend on the cut-off, so the gradient takes the quotient rule.
extern "C" __global__ void sincTapsBackward(SincTapsBackward op) {
    const Index row = threadInGrid() / WARP;
    if (row >= op.rows) return;
    const float cutoff = op.cutoff[row];
    const Gains gains(cutoff, op.length);
    const float lowGrowth = warpSum(gains.lowSlope) / gains.low, highGrowth = warpSum(gains.highSlope) / gains.high;
    float sum = 0;
    for (int j = threadIdx.x % WARP; j < op.length; j += WARP) {
        const Tap tap(cutoff, j, op.length);
        sum += op.lowGradient[row * op.length + j] * (tap.slope - tap.low * lowGrowth) / gains.low;
        sum -= op.highGradient[row * op.length + j] * (tap.slope + tap.high * highGrowth) / gains.high;
    }
    sum = warpSum(sum);
    if (threadIdx.x % WARP == 0) op.cutoffGradient[row] += sum;
}
