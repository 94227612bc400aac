// A sum too large for one block takes two launches: blocks write partial sums (parts), and one of the kernels here adds
// those in a fixed order.
#include "reduce.cuh"

struct Parts {
    const float* parts;  // [count, length + biases]
    float* target;       // [length], added to
    float* bias;         // [biases], added to. Optional.
    int count, length, biases;
    float scale;
};

struct SumParts {
    Parts first, second, third;
};

// A block for each strip of columns (grid x) of up to three sums (grid y).
extern "C" __global__ void sumParts(SumParts all) {
    const Parts op = blockIdx.y == 0 ? all.first : blockIdx.y == 1 ? all.second : all.third;
    const int column = stripColumn(blockIdx.x), width = op.length + op.biases;
    float sum = 0;
    if (column < width) {
#pragma unroll 4
        for (int part = stripe(); part < op.count; part += STRIPES) sum += op.parts[Index(part) * width + column];
    }
    sum = op.scale * columnSum(sum);
    if (stripe() != 0 || column >= width) return;
    if (column < op.length)
        op.target[column] += sum;
    else if (op.bias)
        op.bias[column - op.length] += sum;
}

struct Total {
    const float* parts;
    float* total;  // one float, set
    int count;
    float scale;
};

// One block.
extern "C" __global__ void total(Total op) {
    double sum = 0;
    for (int i = threadIdx.x; i < op.count; i += THREADS) sum += op.parts[i];
    sum = blockSum(sum);
    if (threadIdx.x == 0) *op.total = float(op.scale * sum);
}

struct SumOfSquares {
    const float* input;
    float* parts;  // one for each block
    Index length;
};

extern "C" __global__ void sumOfSquares(SumOfSquares op) {
    float sum = 0;
    for (Index i = threadInGrid(); i < op.length; i += Index(gridDim.x) * THREADS) sum += op.input[i] * op.input[i];
    sum = blockSum(sum);
    if (threadIdx.x == 0) op.parts[blockIdx.x] = sum;
}
