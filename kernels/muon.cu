// The Muon optimiser. Each launch takes every weight matrix through one step, and blockIdx.y is the matrix's index.
#include "reduce.cuh"
#include "update.cuh"

// A weight matrix's place among the parameters, and the start of its work space. X is the matrix's update, which is
// being orthogonalised. The work space holds two copies of X, as [longSide, shortSide], and then the Gram matrix G = X'
// X and the factor linear + cubic G + quintic G G, each [shortSide, shortSide].
struct Matrix {
    int offset, rows, columns, work;

    __device__ int length() const { return rows * columns; }
    __device__ int longSide() const { return rows > columns ? rows : columns; }
    __device__ int shortSide() const { return rows > columns ? columns : rows; }

    // The index in X of element i of the matrix. A matrix with more columns than rows is transposed.
    __device__ int inX(int i) const { return rows >= columns ? i : i % columns * rows + i / columns; }
};

struct MuonDirection {
    Update update;
    const Matrix* matrices;
    float *work, *momentum;
    float beta, epsilon;
};

// One block for each matrix.
extern "C" __global__ void muonDirection(MuonDirection op) {
    const Matrix matrix = op.matrices[blockIdx.y];
    const bool changes = op.update.changes(matrix.offset);
    float* x = op.work + matrix.work;
    float squares = 0;
    for (int i = threadIdx.x; i < matrix.length(); i += THREADS) {
        const int at = matrix.offset + i;
        float direction = 0;
        if (changes) {
            const float g = op.update.clippedGradient(at), momentum = op.beta * op.momentum[at] + g;
            op.update.gradients[at] = 0;
            op.momentum[at] = momentum;
            direction = g + op.beta * momentum;
        }
        x[matrix.inX(i)] = direction;
        squares += direction * direction;
    }
    const float scale = 1.0f / (sqrtf(blockSum(squares)) + op.epsilon);
    for (int i = threadIdx.x; i < matrix.length(); i += THREADS) x[matrix.inX(i)] *= scale;
}

// The three matrix products of a Newton-Schulz iteration.
constexpr int GRAM = 0, FACTOR = 1, NEXT_X = 2;

// A block computes one SIDE by SIDE square of the result at a time, with a thread for each element.
constexpr int SIDE = 16;

struct MuonProduct {
    const Matrix* matrices;
    float* work;
    int product, current;  // which of the two copies of X is read
    float linear, cubic, quintic;
};

extern "C" __global__ void muonProduct(MuonProduct op) {
    __shared__ float lefts[SIDE][SIDE + 1], rights[SIDE][SIDE];
    const Matrix matrix = op.matrices[blockIdx.y];
    const int width = matrix.shortSide();
    float* work = op.work + matrix.work;
    float *x = work + op.current * matrix.length(), *next = work + (1 - op.current) * matrix.length();
    float *gram = work + 2 * matrix.length(), *factor = gram + width * width;

    const float* left = op.product == FACTOR ? gram : x;
    const float* right = op.product == GRAM ? x : op.product == FACTOR ? gram : factor;
    float* result = op.product == GRAM ? gram : op.product == FACTOR ? factor : next;
    const int rows = op.product == NEXT_X ? matrix.longSide() : width;
    const int depth = op.product == GRAM ? matrix.longSide() : width;

    const int down = threadIdx.x / SIDE, across = threadIdx.x % SIDE, squaresAcross = divideUp(width, SIDE);
    for (int square = blockIdx.x; square < divideUp(rows, SIDE) * squaresAcross; square += gridDim.x) {
        const int top = square / squaresAcross * SIDE, row = top + down;
        const int column = square % squaresAcross * SIDE + across;
        float sum = 0;
        for (int k = 0; k < depth; k += SIDE) {
            // The Gram matrix's left factor is X transposed. X is read along its rows, and transposed here.
            if (op.product == GRAM)
                lefts[across][down] =
                    top + across < rows && k + down < depth ? left[(k + down) * width + top + across] : 0;
            else
                lefts[down][across] = row < rows && k + across < depth ? left[row * width + k + across] : 0;
            rights[down][across] = k + down < depth && column < width ? right[(k + down) * width + column] : 0;
            __syncthreads();
#pragma unroll
            for (int j = 0; j < SIDE; j++) sum = fmaf(lefts[down][j], rights[j][across], sum);
            __syncthreads();
        }
        if (row >= rows || column >= width) continue;
        const int at = row * width + column;
        if (op.product == FACTOR) sum = op.cubic * gram[at] + op.quintic * sum + (row == column ? op.linear : 0.0f);
        result[at] = sum;
    }
}

struct MuonMove {
    Update update;
    const Matrix* matrices;
    const float* work;
    int current;
    float stepSize, weightDecay;
};

extern "C" __global__ void muonMove(MuonMove op) {
    const Matrix matrix = op.matrices[blockIdx.y];
    if (!op.update.changes(matrix.offset)) return;
    const float* x = op.work + matrix.work + op.current * matrix.length();
    float* weights = op.update.parameters + matrix.offset;
    const float size = op.stepSize * sqrtf(float(matrix.longSide()));
    for (int i = int(threadInGrid()); i < matrix.length(); i += gridDim.x * THREADS)
        weights[i] -= op.update.learningRate * (size * x[matrix.inX(i)] + op.weightDecay * weights[i]);
}
