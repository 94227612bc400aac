// Likelihood, the WaveNets' negative log-likelihood. Each sample gets a thread if the output distribution is Gaussian,
// and a warp if it is mu-law.
#include "prediction.cuh"

constexpr float TWO_PI = 6.283185307f;

struct Likelihood {
    const float *parameters, *natural;
    float* gradient;  // optional
    float* parts;     // one for each block
    int rows, classes;
    float meanScale, scale;  // scale is the weight over the rows
};

extern "C" __global__ void gaussianLikelihood(Likelihood op) {
    const Index row = threadInGrid();
    float loss = 0;
    if (row < op.rows) {
        const float learned = expf(2 * op.parameters[2 * row + 1]), variance = learned + LEAST_VARIANCE;
        const float error = op.meanScale * op.parameters[2 * row] - op.natural[row];
        const float standardSquare = error * error / variance;
        loss = 0.5f * (logf(TWO_PI * variance) + standardSquare);
        if (op.gradient) {
            op.gradient[2 * row] = op.meanScale * error / variance * op.scale;
            op.gradient[2 * row + 1] = (1 - standardSquare) * learned / variance * op.scale;
        }
    }
    loss = blockSum(loss);
    if (threadIdx.x == 0) op.parts[blockIdx.x] = loss;
}

extern "C" __global__ void muLawLikelihood(Likelihood op) {
    const Index row = threadInGrid() / WARP;
    float loss = 0;
    if (row < op.rows) {
        const Softmax softmax(op.parameters + row * op.classes, op.classes);
        const int natural = int(rintf(fminf(fmaxf(0.5f * (op.natural[row] + 1), 0.0f), 1.0f) * (op.classes - 1)));
        loss = logf(softmax.total) + (softmax.largest - softmax.logits[natural]);
        if (op.gradient) {
            for (int k = Softmax::lane(); k < op.classes; k += WARP)
                op.gradient[row * op.classes + k] = (softmax.weight(k) / softmax.total - (k == natural)) * op.scale;
        }
    }
    loss = columnSum(loss);
    if (threadIdx.x == 0) op.parts[blockIdx.x] = loss;
}
