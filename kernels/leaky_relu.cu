// LeakyRelu and its gradient: a thread for each element.
#include "common.cuh"

struct LeakyRelu {
    const float* input;
    float* output;
    Index length;
    float slope;
};

extern "C" __global__ void leakyRelu(LeakyRelu op) {
    const Index i = threadInGrid();
    if (i >= op.length) return;
    const float x = op.input[i];
    op.output[i] = x > 0 ? x : op.slope * x;
}

struct LeakyReluBackward {
    const float *input, *outputGradient;
    float* inputGradient;
    Index length;
    float slope;
    int adds;
};

extern "C" __global__ void leakyReluBackward(LeakyReluBackward op) {
    const Index i = threadInGrid();
    if (i >= op.length) return;
    const float own = op.outputGradient[i] * (op.input[i] > 0 ? 1.0f : op.slope);
    op.inputGradient[i] = op.adds ? op.inputGradient[i] + own : own;
}
