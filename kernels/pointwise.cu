// Pointwise, a chain of functions of operands that may be broadcast, and Concatenate: a thread for each float.
#include "common.cuh"

// In the order of the engine's Function.
enum Function { ADD, SUBTRACT, MULTIPLY, DIVIDE, MIN, MAX, GREATER, ELSE, EXP, LOG, TANH };

constexpr int MOST_STEPS = 6;

struct Operand {
    const float* values;  // without them, the operand is `number` alone
    int rowStride, channelStride;
    float number;
    int code;  // in a chain, twice the function, plus 1 if its arguments are swapped; in a concatenation, the channels

    __device__ float at(Index row, int channel) const {
        return values ? number * values[row * rowStride + channel * channelStride] : number;
    }
};

struct Pointwise {
    float* output;
    Index length;
    int channels, count;
    Operand start, steps[MOST_STEPS];
};

__device__ inline float evaluate(int function, float a, float b) {
    if (function == ADD) return a + b;
    if (function == SUBTRACT) return a - b;
    if (function == MULTIPLY) return a * b;
    if (function == DIVIDE) return a / b;
    if (function == MIN) return b < a ? b : a;
    if (function == MAX) return a < b ? b : a;
    if (function == GREATER) return a > b ? 1.0f : 0.0f;
    if (function == ELSE) return a > 0 ? a : b;
    return function == EXP ? expf(a) : function == LOG ? logf(a) : fastTanh(a);
}

extern "C" __global__ void pointwise(Pointwise op) {
    const Index i = threadInGrid();
    if (i >= op.length) return;
    const Index row = i / op.channels;
    const int channel = i % op.channels;
    float result = op.start.at(row, channel);
#pragma unroll
    for (int k = 0; k < MOST_STEPS; k++) {
        if (k >= op.count) break;
        const Operand& step = op.steps[k];
        const float operand = step.at(row, channel);
        const bool isSwapped = step.code % 2 != 0;
        result = evaluate(step.code / 2, isSwapped ? operand : result, isSwapped ? result : operand);
    }
    op.output[i] = result;
}

struct Concatenate {
    float* output;
    Index length;
    int channels, outputStride;
    Operand parts[MOST_STEPS + 1];
};

extern "C" __global__ void concatenate(Concatenate op) {
    const Index i = threadInGrid();
    if (i >= op.length) return;
    const Index row = i / op.channels;
    int channel = i % op.channels;
    float* const target = op.output + row * op.outputStride + channel;
#pragma unroll
    for (int k = 0; k <= MOST_STEPS; k++) {
        if (channel >= 0 && channel < op.parts[k].code) *target = op.parts[k].at(row, channel);
        channel -= op.parts[k].code;
    }
}
