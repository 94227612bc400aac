// The SOAP optimiser. One block takes one weight matrix through a whole step, as Soap.cs defines it.
#include "reduce.cuh"
#include "update.cuh"

// A row-major matrix, or the transpose of one.
struct View {
    float* data;
    int rows, columns, rowStride, columnStride;

    __device__ int length() const { return rows * columns; }
    __device__ float& at(int row, int column) const { return data[row * rowStride + column * columnStride]; }
    __device__ float& operator[](int i) const { return at(i / columns, i % columns); }
    __device__ View transposed() const { return {data, columns, rows, columnStride, rowStride}; }
};

__device__ inline View dense(float* data, int rows, int columns) { return {data, rows, columns, columns, 1}; }

// Each function below is called by the whole block, and returns once all threads can see what it wrote.

// result = keep * result + scale * left * right. The result is neither factor, and is not read if keep is 0.
__device__ void multiply(View left, View right, View result, float scale = 1, float keep = 0) {
    for (int i = threadIdx.x; i < result.length(); i += THREADS) {
        const int row = i / result.columns, column = i % result.columns;
        float sum = 0;
        for (int k = 0; k < left.columns; k++) sum = fmaf(left.at(row, k), right.at(k, column), sum);
        result[i] = scale * sum + (keep == 0 ? 0.0f : keep * result[i]);
    }
    __syncthreads();
}

__device__ void copy(View source, View target) {
    for (int i = threadIdx.x; i < target.length(); i += THREADS) target[i] = source[i];
    __syncthreads();
}

__device__ float sumOfSquares(View matrix) {
    float sum = 0;
    for (int i = threadIdx.x; i < matrix.length(); i += THREADS) sum += matrix[i] * matrix[i];
    return blockSum(sum);
}

// Gram-Schmidt on the rows. The second pass takes out what rounding left after the first.
__device__ void orthonormalise(View square, float* work) {
    const int size = square.rows;
    for (int i = 0; i < size; i++) {
        const View row = dense(square.data + i * size, 1, size), earlier = dense(square.data, i, size);
        const View overlaps = dense(work, 1, i);
        for (int pass = 0; pass < 2; pass++) {
            multiply(row, earlier.transposed(), overlaps);
            multiply(overlaps, earlier, row, -1, 1);
        }
        const float scale = 1.0f / sqrtf(sumOfSquares(row));
        for (int k = threadIdx.x; k < size; k += THREADS) row[k] *= scale;
        __syncthreads();
    }
}

// A layer's weights, with any bias as one more row, and the starts of their state and work space.
struct Matrix {
    int offset, weightRows, columns, bias, state, decays, work;

    __device__ int rows() const { return weightRows + (bias < 0 ? 0 : 1); }
    __device__ bool isWeight(int i) const { return i < weightRows * columns; }
    __device__ int inParameters(int i) const { return isWeight(i) ? offset + i : bias + i % columns; }
};

struct Soap {
    Update update;
    const Matrix* matrices;
    float *state, *work;
    float beta1, beta2, meanCorrection, varianceCorrection, epsilon, weightDecay, covarianceDecay, damping,
        leastDamping;
    int begins, updatesEigenbasis;
};

// The inputs or the outputs of a matrix.
struct Side {
    View basis, covariance;

    __device__ Side(float* state, int size)
        : basis(dense(state, size, size)), covariance(dense(state + size * size, size, size)) {}

    __device__ void begin(float variance) const {
        for (int i = threadIdx.x; i < basis.length(); i += THREADS) {
            basis[i] = i % (basis.rows + 1) == 0 ? 1.0f : 0.0f;
            covariance[i] = variance * basis[i];
        }
        __syncthreads();
    }

    __device__ float damping(const Soap& op) const {
        float largest = 0;
        for (int i = 0; i < basis.rows; i++) largest = fmaxf(largest, covariance.at(i, i));
        return op.damping * largest + op.leastDamping;
    }

    // whitened = p D^-1, where the columns of p belong to this side.
    __device__ void whiten(const Soap& op, View p, View whitened) const {
        const float added = damping(op);
        for (int i = threadIdx.x; i < p.length(); i += THREADS)
            whitened[i] = p[i] / (fmaxf(covariance.at(i % p.columns, i % p.columns), 0.0f) + added);
        __syncthreads();
    }

    // Turns the axes. The moments are given with this side as their rows.
    __device__ void rotate(const Soap& op, View mean, View variance, float* first, float* second) const {
        const int size = basis.rows;
        const View next = dense(first, size, size), turned = dense(second, size, size);

        // Dividing by the damping changes no direction, and keeps the squares within a float's range.
        copy(basis, next);
        multiply(covariance, basis, next, 1.0f / damping(op), 1);
        orthonormalise(next, second);
        multiply(next, basis.transposed(), turned);
        copy(next, basis);

        multiply(turned, covariance, next);
        multiply(next, turned.transposed(), covariance);
        const View moment = dense(first, size, mean.columns);
        multiply(turned, mean, moment);
        copy(moment, mean);
        for (int i = threadIdx.x; i < turned.length(); i += THREADS) turned[i] *= turned[i];
        __syncthreads();
        multiply(turned, variance, moment);
        copy(moment, variance);
    }
};

// A matrix's work space is three temporary matrices, each with room for its longer side squared.
extern "C" __global__ void soap(Soap op) {
    const Matrix matrix = op.matrices[blockIdx.x];
    if (!op.update.changes(matrix.offset)) return;
    const int rows = matrix.rows(), columns = matrix.columns, length = rows * columns;
    const int room = rows > columns ? rows * rows : columns * columns;
    float *state = op.state + matrix.state, *work = op.work + matrix.work;
    const View mean = dense(state, rows, columns), variance = dense(state + length, rows, columns);
    const Side inputs(state + 2 * length, rows), outputs(state + 2 * (length + rows * rows), columns);

    // p is the gradient, then P, then N, and then the direction of the step.
    const View p = dense(work, rows, columns), first = dense(work + room, rows, columns);
    const View second = dense(work + 2 * room, columns, rows);
    for (int i = threadIdx.x; i < length; i += THREADS) {
        p[i] = op.update.clippedGradient(matrix.inParameters(i));
        op.update.gradients[matrix.inParameters(i)] = 0;
        if (op.begins) mean[i] = variance[i] = 0;
    }
    __syncthreads();
    if (op.begins) {
        const float rms = sqrtf(sumOfSquares(p) / length);
        inputs.begin(rms);
        outputs.begin(rms);
    }
    multiply(inputs.basis, p, first);
    multiply(first, outputs.basis.transposed(), p);

    outputs.whiten(op, p, first);
    inputs.whiten(op, p.transposed(), second);
    multiply(first, p.transposed(), inputs.covariance, (1 - op.covarianceDecay) / columns, op.covarianceDecay);
    multiply(second, p, outputs.covariance, (1 - op.covarianceDecay) / rows, op.covarianceDecay);

    for (int i = threadIdx.x; i < length; i += THREADS) {
        const float g = p[i];
        mean[i] = op.beta1 * mean[i] + (1 - op.beta1) * g;
        variance[i] = op.beta2 * variance[i] + (1 - op.beta2) * g * g;
        const float ahead = (op.beta1 * mean[i] + (1 - op.beta1) * g) / op.meanCorrection;
        p[i] = ahead / (sqrtf(variance[i] / op.varianceCorrection) + op.epsilon);
    }
    __syncthreads();
    multiply(inputs.basis.transposed(), p, first);
    multiply(first, outputs.basis, p);
    for (int i = threadIdx.x; i < length; i += THREADS) {
        float& weight = op.update.parameters[matrix.inParameters(i)];
        const float decay = matrix.decays && matrix.isWeight(i) ? op.weightDecay : 0.0f;
        weight -= op.update.learningRate * (p[i] + decay * weight);
    }
    if (!op.updatesEigenbasis) return;
    inputs.rotate(op, mean, variance, first.data, second.data);
    outputs.rotate(op, mean.transposed(), variance.transposed(), first.data, second.data);
}
