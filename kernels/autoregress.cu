// Autoregress generates a WaveNet's samples, from `first` up to `end`. Each depends on the one before, so one block
// makes them all, with a barrier where separate kernels would need a launch. Every product is a vector times a matrix.
#include "prediction.cuh"

struct RingLayer {
    Weights dilated, residual, skip;
    const float* condition;
    float* ring;  // [ringLength, channels]: the layer's input at sample n is row n mod ringLength
    int ringLength, ringStart, dilation;
    float skipScale;
};

struct Autoregress {
    const RingLayer* layers;
    Weights expand, hidden, head;
    const float *noise, *oneBest;
    float *code, *samples;
    float *v, *g, *output, *sum, *hiddenRow, *parameters;  // scratch, a row each
    int count, first, end, conditionHop, hop, taps, channels, gates, skips, hiddens, classes, isMuLaw;
    float meanScale;
};

// In a product, a thread works on one of 64 columns, and adds every SLICES-th term of that column's sum.
constexpr int COLUMNS = 64, SLICES = THREADS / COLUMNS;

// Calls finish(column, bias + sum over the taps of rowOf(tap) * matrix[tap]) once for each column.
template <class Rows, class Finish>
__device__ __forceinline__ void multiplyRow(Rows rowOf, Weights weights, int taps, int depth, int columns,
                                            Finish finish) {
    __shared__ float slices[SLICES][COLUMNS];
    const int slice = threadIdx.x / COLUMNS, place = threadIdx.x % COLUMNS;
#pragma unroll 1
    for (int column = place; column - place < columns; column += COLUMNS) {
        float sum = 0;
#pragma unroll 1
        for (int tap = 0; tap < taps && column < columns; tap++) {
            const float *row = rowOf(tap), *matrix = weights.matrix + Index(tap) * depth * columns + column;
#pragma unroll 8
            for (int k = slice; k < depth; k += SLICES) sum = fmaf(row[k], matrix[Index(k) * columns], sum);
        }
        slices[slice][place] = sum;
        __syncthreads();
        if (slice == 0 && column < columns) {
#pragma unroll
            for (int other = 1; other < SLICES; other++) sum += slices[other][place];
            finish(column, sum + weights.bias[column]);
        }
        __syncthreads();
    }
}

template <class Finish>
__device__ __forceinline__ void dense(const float* row, Weights weights, int depth, int columns, Finish finish) {
    multiplyRow([=](int) { return row; }, weights, 1, depth, columns, finish);
}

// Layer k's input, `back` samples before sample t of the chunk. For k = count, it is the last layer's output.
__device__ inline float* inputOf(const Autoregress& op, int k, int t, int back = 0) {
    if (k == op.count) return op.output;
    const RingLayer& layer = op.layers[k];
    const int row = (layer.ringStart + t % layer.ringLength + layer.ringLength - back) % layer.ringLength;
    return layer.ring + Index(row) * op.channels;
}

__device__ __forceinline__ void runLayer(const Autoregress& op, int k, int t) {
    const RingLayer layer = op.layers[k];
    const float *input = inputOf(op, k, t), *condition = layer.condition + Index(t / op.conditionHop) * 2 * op.gates;
    float* const output = inputOf(op, k + 1, t);
    multiplyRow([&](int tap) { return inputOf(op, k, t, (op.taps - 1 - tap) * layer.dilation); }, layer.dilated,
                op.taps, op.channels, 2 * op.gates, [&](int c, float u) { op.v[c] = fastTanh(u) + condition[c]; });
    for (int c = threadIdx.x; c < op.gates; c += THREADS) op.g[c] = fastTanh(op.v[c]) * sigmoid(op.v[op.gates + c]);
    __syncthreads();
    dense(op.g, layer.residual, op.gates, op.channels, [&](int c, float p) { output[c] = input[c] + fastTanh(p); });
    dense(output, layer.skip, op.channels, op.skips,
          [&](int c, float r) { op.sum[c] = fmaf(layer.skipScale, fastTanh(r), k == 0 ? 0.0f : op.sum[c]); });
}

extern "C" __global__ void __launch_bounds__(THREADS, 1) autoregress(Autoregress op) {
#pragma unroll 1
    for (int t = op.first; t < op.end; t++) {
        float* const first = inputOf(op, 0, t);
        dense(op.code, op.expand, 1, op.channels, [&](int c, float x) { first[c] = fastTanh(x); });
#pragma unroll 1
        for (int k = 0; k < op.count; k++) runLayer(op, k, t);
        dense(op.sum, op.hidden, op.skips, op.hiddens, [&](int c, float x) { op.hiddenRow[c] = fastTanh(x); });
        dense(op.hiddenRow, op.head, op.hiddens, op.classes, [&](int c, float x) { op.parameters[c] = x; });
        if (threadIdx.x < WARP) {
            const bool isOneBest = op.oneBest[t / op.hop] > 0;
            const Draw draw = op.isMuLaw ? drawMuLaw(op.parameters, op.classes, op.noise[t], isOneBest)
                                         : drawGaussian(op.parameters, op.meanScale, op.noise[t], isOneBest);
            if (threadIdx.x == 0) draw.store(op.code, op.samples + t);
        }
        __syncthreads();
    }
}
