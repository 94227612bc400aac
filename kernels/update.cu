// SGD and Adam: a thread for each parameter.
#include "update.cuh"

extern "C" __global__ void sgd(Update op) {
    const Index i = threadInGrid();
    if (op.changes(i)) op.parameters[i] -= op.learningRate * op.clippedGradient(i);
}

struct Adam {
    Update update;
    float *mean, *variance;
    float beta1, beta2, epsilon, meanCorrection, varianceCorrection;
};

extern "C" __global__ void adam(Adam op) {
    const Index i = threadInGrid();
    if (!op.update.changes(i)) return;
    const float g = op.update.clippedGradient(i);
    const float mean = op.beta1 * op.mean[i] + (1.0f - op.beta1) * g;
    const float variance = op.beta2 * op.variance[i] + (1.0f - op.beta2) * g * g;
    op.mean[i] = mean;
    op.variance[i] = variance;
    op.update.parameters[i] -=
        op.update.learningRate * (mean / op.meanCorrection) / (sqrtf(variance / op.varianceCorrection) + op.epsilon);
}
