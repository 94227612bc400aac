// Transform, the affine transformation e * b + a that ends a filter stage (section 2.1.3): a thread for each sample.
#include "common.cuh"

struct Transform {
    const float *signal, *coefficients;
    float* output;
    Index length;
};

extern "C" __global__ void transform(Transform op) {
    const Index t = threadInGrid();
    if (t < op.length) op.output[t] = op.signal[t] * expf(op.coefficients[2 * t + 1]) + op.coefficients[2 * t];
}

struct TransformBackward {
    const float *signal, *coefficients, *outputGradient;
    float *signalGradient, *coefficientsGradient;
    Index length;
};

extern "C" __global__ void transformBackward(TransformBackward op) {
    const Index t = threadInGrid();
    if (t >= op.length) return;
    const float gradient = op.outputGradient[t], scaled = gradient * expf(op.coefficients[2 * t + 1]);
    op.coefficientsGradient[2 * t] += gradient;
    op.coefficientsGradient[2 * t + 1] += scaled * op.signal[t];
    if (op.signalGradient) op.signalGradient[t] += scaled;
}
