// Magnitude and its gradient: a thread for each bin of each frame.
#include "common.cuh"

struct Magnitude {
    const float* spectra;
    float* output;
    Index count;
    int bins;
};

extern "C" __global__ void magnitude(Magnitude op) {
    const Index i = threadInGrid();
    if (i >= op.count) return;
    const float real = op.spectra[firstHalf(i, op.bins)], imaginary = op.spectra[firstHalf(i, op.bins) + op.bins];
    op.output[i] = sqrtf(real * real + imaginary * imaginary);
}

struct MagnitudeBackward {
    const float *spectra, *output, *outputGradient;
    float* spectraGradient;
    Index count;
    int bins;
};

extern "C" __global__ void magnitudeBackward(MagnitudeBackward op) {
    const Index i = threadInGrid();
    if (i >= op.count) return;
    const Index real = firstHalf(i, op.bins), imaginary = real + op.bins;
    const float scale = op.output[i] > 0 ? op.outputGradient[i] / op.output[i] : 0.0f;
    op.spectraGradient[real] += scale * op.spectra[real];
    op.spectraGradient[imaginary] += scale * op.spectra[imaginary];
}
