// Polar, the complex exponential: a thread for each bin of each row.
#include "common.cuh"

struct Polar {
    const float* input;
    float* output;
    Index count;
    int bins;
};

extern "C" __global__ void polar(Polar op) {
    if (threadInGrid() >= op.count) return;
    const Index first = firstHalf(threadInGrid(), op.bins), second = first + op.bins;
    const float amplitude = expf(op.input[first]);
    float sine, cosine;
    sincosf(op.input[second], &sine, &cosine);
    op.output[first] = amplitude * cosine;
    op.output[second] = amplitude * sine;
}

struct PolarBackward {
    const float *output, *outputGradient;
    float* inputGradient;
    Index count;
    int bins;
};

extern "C" __global__ void polarBackward(PolarBackward op) {
    if (threadInGrid() >= op.count) return;
    const Index first = firstHalf(threadInGrid(), op.bins), second = first + op.bins;
    const float real = op.output[first], imaginary = op.output[second];
    const float byReal = op.outputGradient[first], byImaginary = op.outputGradient[second];
    op.inputGradient[first] += byReal * real + byImaginary * imaginary;
    op.inputGradient[second] += byImaginary * real - byReal * imaginary;
}
