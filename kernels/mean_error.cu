// MeanError. Each block leaves a partial sum, which total in sum.cu adds up.
#include "reduce.cuh"

struct MeanError {
    const float *values, *targets;
    float *gradient, *parts;
    Index length;
    float target;  // serves where there are no targets
    float share;
    int isSquared;
};

extern "C" __global__ void meanError(MeanError op) {
    float sum = 0;
    for (Index i = threadInGrid(); i < op.length; i += Index(gridDim.x) * THREADS) {
        const float error = op.values[i] - (op.targets ? op.targets[i] : op.target);
        const float slope = op.isSquared ? error : error > 0 ? 1.0f : error < 0 ? -1.0f : 0.0f;
        sum = fmaf(error, slope, sum);
        if (op.gradient) op.gradient[i] += (op.isSquared ? 2 : 1) * op.share * slope;
    }
    sum = blockSum(sum);
    if (threadIdx.x == 0) op.parts[blockIdx.x] = sum;
}
