// Lstm: a block walks through one sequence. In each step all threads multiply by the recurrent weights [H, 4H], a
// column each, and then the first H threads update the cells. The recurrent weights' gradient is left to
// convolveBackward.
// UNITS: the number of units H, which puts the weights in registers and the state in shared memory; or 0 for any H,
// with both in global memory.
#include "common.cuh"

constexpr int LSTM_THREADS = 128, GATES = 4, KEPT = 5, PEEPHOLES = 3, WORK_PER_UNIT = 12;
static_assert(UNITS == 0 || GATES * UNITS == LSTM_THREADS, "a thread holds the weights of one gate column");

struct Recurrence {
    const float *weights, *peepholes;
    float* kept;
    float* work;  // [batch, WORK_PER_UNIT * H], unless UNITS is given
    int time, anyUnits, isReversed, hasPeepholes;

    __device__ int units() const { return UNITS != 0 ? UNITS : anyUnits; }

    __device__ Index row(int step) const { return Index(blockIdx.x) * time + (isReversed ? time - 1 - step : step); }

    __device__ float peephole(int n, int unit) const { return hasPeepholes ? peepholes[n * units() + unit] : 0.0f; }

    __device__ float* workspace() const {
        __shared__ float shared[UNITS != 0 ? WORK_PER_UNIT * UNITS : 1];
        return UNITS != 0 ? shared : work + Index(blockIdx.x) * WORK_PER_UNIT * anyUnits;
    }
};

// The recurrent weights as 4H columns of H. Column (gate, unit) has the weights into that gate of that unit; if
// transposed, it has the weights from that unit into that gate of every unit.
template <bool IS_TRANSPOSED>
class GateColumns {
public:
    __device__ explicit GateColumns(const Recurrence& lstm) : weights(lstm.weights), units(lstm.units()) {
#pragma unroll
        for (int k = 0; k != UNITS; k++) held[k] = weight(threadIdx.x, k);
    }

    __device__ __forceinline__ float dot(int column, const float* vector) const {
        float sum = 0;
        if (UNITS == 0)
            for (int k = 0; k < units; k++) sum = fmaf(vector[k], weight(column, k), sum);
#pragma unroll
        for (int k = 0; k != UNITS; k++) sum = fmaf(vector[k], held[k], sum);
        return sum;
    }

private:
    __device__ float weight(int column, int k) const {
        const int unit = column % units;
        return weights[IS_TRANSPOSED ? unit * GATES * units + (column - unit) + k : k * GATES * units + column];
    }

    const float* const weights;
    const int units;
    float held[UNITS != 0 ? UNITS : 1];
};

template <class Action>
__device__ __forceinline__ void forEachThenSync(int count, Action action) {
    for (int i = threadIdx.x; i < count; i += LSTM_THREADS) action(i);
    __syncthreads();
}

struct Lstm {
    Recurrence lstm;
    const float* input;
    float *output, *state;
};

extern "C" __global__ void __launch_bounds__(LSTM_THREADS) lstm(Lstm op) {
    const Recurrence& lstm = op.lstm;
    const int H = lstm.units();
    const GateColumns<false> columns(lstm);
    float *const y = lstm.workspace(), *const c = y + H, *const gates = c + H;
    const Index state = Index(blockIdx.x) * 2 * H;

    forEachThenSync(2 * H, [&](int i) { y[i] = op.state ? op.state[state + i] : 0.0f; });
    for (int step = 0; step < lstm.time; step++) {
        const Index row = lstm.row(step);
        forEachThenSync(GATES * H, [&](int j) { gates[j] = op.input[row * GATES * H + j] + columns.dot(j, y); });
        forEachThenSync(H, [&](int unit) {
            const float z = fastTanh(gates[unit]);
            const float i = sigmoid(gates[H + unit] + lstm.peephole(0, unit) * c[unit]);
            const float f = sigmoid(gates[2 * H + unit] + lstm.peephole(1, unit) * c[unit]);
            const float cell = i * z + f * c[unit];
            const float o = sigmoid(gates[3 * H + unit] + lstm.peephole(2, unit) * cell);
            c[unit] = cell;
            op.output[row * H + unit] = y[unit] = o * fastTanh(cell);
            if (!lstm.kept) return;
            const float kept[KEPT] = {z, i, f, o, cell};
#pragma unroll
            for (int n = 0; n < KEPT; n++) lstm.kept[(row * KEPT + n) * H + unit] = kept[n];
        });
    }
    if (op.state) forEachThenSync(2 * H, [&](int i) { op.state[state + i] = y[i]; });
}

struct LstmBackward {
    Recurrence lstm;
    const float* outputGradient;
    float* inputGradient;
    float* peepholeParts;  // [batch, 3, H]
};

extern "C" __global__ void __launch_bounds__(LSTM_THREADS) lstmBackward(LstmBackward op) {
    const Recurrence& lstm = op.lstm;
    const int H = lstm.units();
    const GateColumns<true> columns(lstm);
    // The workspace holds the gradients of the gates, of the output y by way of each gate of the next step, of the cell
    // c, and of the peepholes.
    float *const gates = lstm.workspace(), *const through = gates + GATES * H;
    float *const cells = through + GATES * H, *const peepholes = cells + H;

    forEachThenSync(WORK_PER_UNIT * H, [&](int i) { gates[i] = 0; });
    for (int step = lstm.time - 1; step >= 0; step--) {
        const Index row = lstm.row(step);
        forEachThenSync(H, [&](int unit) {
            const float* kept = lstm.kept + row * KEPT * H + unit;
            const float z = kept[0], i = kept[H], f = kept[2 * H], o = kept[3 * H], c = kept[4 * H],
                        tanhCell = fastTanh(c);
            const float before = step > 0 ? lstm.kept[(lstm.row(step - 1) * KEPT + 4) * H + unit] : 0.0f;
            float dy = op.outputGradient[row * H + unit];
#pragma unroll
            for (int n = 0; n < GATES; n++) dy += through[n * H + unit];
            const float dO = dy * tanhCell * o * (1.0f - o);
            const float dc = cells[unit] + dy * o * (1.0f - tanhCell * tanhCell) + dO * lstm.peephole(2, unit);
            const float dI = dc * z * i * (1.0f - i), dF = dc * before * f * (1.0f - f);
            const float gradients[GATES] = {dc * i * (1.0f - z * z), dI, dF, dO};
#pragma unroll
            for (int n = 0; n < GATES; n++)
                op.inputGradient[(row * GATES + n) * H + unit] = gates[n * H + unit] = gradients[n];
            cells[unit] = dc * f + dI * lstm.peephole(0, unit) + dF * lstm.peephole(1, unit);
            peepholes[unit] += dI * before;
            peepholes[H + unit] += dF * before;
            peepholes[2 * H + unit] += dO * c;
        });
        forEachThenSync(GATES * H, [&](int j) { through[j] = columns.dot(j, gates + j / H * H); });
    }
    forEachThenSync(PEEPHOLES * H,
                    [&](int i) { op.peepholeParts[Index(blockIdx.x) * PEEPHOLES * H + i] = peepholes[i]; });
}
