// Pointwise, a function of one or two operands that may be broadcast, and its gradient: a thread for each float.
#include "common.cuh"

// In the order of the engine's Function.
enum Function { ADD, SUBTRACT, MULTIPLY, DIVIDE, MIN, MAX, GREATER, ELSE, EXP, LOG, TANH };

struct Operand {
    const float* values;  // without them, every float is `number`
    Index rowStride;
    int channelStride;
    float number;

    __device__ float at(Index i, int channels) const {
        return values ? values[i / channels * rowStride + i % channels * channelStride] : number;
    }
};

struct Pointwise {
    Operand a, b;
    float* output;
    const float* outputGradient;  // backward only, as is the next
    float* aGradient;
    Index length;
    int channels, function;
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
    if (i < op.length) op.output[i] = evaluate(op.function, op.a.at(i, op.channels), op.b.at(i, op.channels));
}

extern "C" __global__ void pointwiseBackward(Pointwise op) {
    const Index i = threadInGrid();
    if (i >= op.length) return;
    op.aGradient[i] += op.outputGradient[i] * (op.function == TANH ? tanhSlope(op.output[i]) : op.b.at(i, op.channels));
}
