// WeightNorm and its gradient: a block for each strip of columns.
#include "reduce.cuh"

struct WeightNorm {
    const float *direction, *gains;
    float* output;
    int rows, columns;
};

// The dot product of this thread's column in two matrices.
__device__ inline float columnDot(const float* a, const float* b, int rows, int columns) {
    const int column = stripColumn(blockIdx.x);
    float sum = 0;
    if (column < columns) {
#pragma unroll 4
        for (int row = stripe(); row < rows; row += STRIPES)
            sum = fmaf(a[Index(row) * columns + column], b[Index(row) * columns + column], sum);
    }
    return columnSum(sum);
}

extern "C" __global__ void weightNorm(WeightNorm op) {
    const float square = columnDot(op.direction, op.direction, op.rows, op.columns);
    const int column = stripColumn(blockIdx.x);
    if (column >= op.columns) return;
    const float scale = op.gains[column] / sqrtf(square);
    for (int row = stripe(); row < op.rows; row += STRIPES) {
        const Index i = Index(row) * op.columns + column;
        op.output[i] = scale * op.direction[i];
    }
}

struct WeightNormBackward {
    const float *direction, *gains, *outputGradient;
    float *directionGradient, *gainsGradient;
    int rows, columns;
};

// The gain takes the gradient's part along the direction, and the direction takes the rest.
extern "C" __global__ void weightNormBackward(WeightNormBackward op) {
    const float square = columnDot(op.direction, op.direction, op.rows, op.columns);
    const float along = columnDot(op.direction, op.outputGradient, op.rows, op.columns);
    const int column = stripColumn(blockIdx.x);
    if (column >= op.columns) return;
    const float length = sqrtf(square), scale = op.gains[column] / length, share = along / square;
    if (stripe() == 0) op.gainsGradient[column] += along / length;
    for (int row = stripe(); row < op.rows; row += STRIPES) {
        const Index i = Index(row) * op.columns + column;
        op.directionGradient[i] += scale * (op.outputGradient[i] - share * op.direction[i]);
    }
}
