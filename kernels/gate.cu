// The gated activation as separate kernels, for layers too wide for gatedLayer or gatedLayerBackward.
#include "reduce.cuh"

struct Gate {
    const float *dilated, *condition;
    float* gated;
    int rows, gates, hop;
};

// A thread for each gate of each row.
extern "C" __global__ void gate(Gate op) {
    const Index i = threadInGrid(), row = i / op.gates;
    if (row >= op.rows) return;
    const int channel = i % op.gates;
    const float* u = op.dilated + row * 2 * op.gates + channel;
    const float* condition = op.condition + row / op.hop * 2 * op.gates + channel;
    op.gated[i] = fastTanh(u[0] + condition[0]) * sigmoid(u[op.gates] + condition[op.gates]);
}

struct GateBackward {
    const float *dilated, *condition, *gatedGradient;
    float *dilatedGradient, *conditionGradient;
    int gates, hop;
};

// A block for each frame (grid x) and strip of 32 gates (grid y), so that each element of the condition's gradient is
// summed by one block.
extern "C" __global__ void gateBackward(GateBackward op) {
    const int gates = op.gates, channel = stripColumn(blockIdx.y);
    const Index inFrame = Index(blockIdx.x) * 2 * gates + channel;
    float tanhSum = 0, sigmoidSum = 0;
    if (channel < gates) {
        const float tanhCondition = op.condition[inFrame], sigmoidCondition = op.condition[inFrame + gates];
        for (int t = stripe(); t < op.hop; t += STRIPES) {
            const Index row = Index(blockIdx.x) * op.hop + t, i = row * 2 * gates + channel;
            const float gradient = op.gatedGradient[row * gates + channel];
            const float a = fastTanh(op.dilated[i] + tanhCondition),
                        b = sigmoid(op.dilated[i + gates] + sigmoidCondition);
            tanhSum += op.dilatedGradient[i] = gradient * b * (1.0f - a * a);
            sigmoidSum += op.dilatedGradient[i + gates] = gradient * a * b * (1.0f - b);
        }
    }
    tanhSum = columnSum(tanhSum);
    sigmoidSum = columnSum(sigmoidSum);
    if (channel < gates && stripe() == 0) {
        op.conditionGradient[inFrame] += tanhSum;
        op.conditionGradient[inFrame + gates] += sigmoidSum;
    }
}
