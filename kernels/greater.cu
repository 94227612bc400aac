// Greater: a thread for each element.
#include "common.cuh"

struct Greater {
    const float *input, *threshold;
    float* output;
    Index length;
};

extern "C" __global__ void greater(Greater op) {
    const Index i = threadInGrid();
    if (i < op.length) op.output[i] = op.input[i] > op.threshold[i] ? 1.0f : 0.0f;
}
