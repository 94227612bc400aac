// FoldSignal and its gradient: a thread for each sample that they write.
#include "common.cuh"

struct FoldSignal {
    float *input, *output;  // or their gradients
    Index count;
    int time, trim, before, period, rows;

    __device__ int stretchLength() const { return time - 2 * trim; }

    // The output's value for sample t of the padded stretch, or 0 if it has no such sample.
    __device__ float folded(Index sequence, int t) const {
        t += before;
        return t >= 0 && t < period * rows ? output[(sequence * period + t % period) * rows + t / period] : 0.0f;
    }
};

extern "C" __global__ void foldSignal(FoldSignal op) {
    const Index i = threadInGrid(), sequence = i / (op.period * op.rows);
    if (i >= op.count) return;
    const int place = i % (op.period * op.rows), last = op.stretchLength() - 1;
    const int t = place % op.rows * op.period + place / op.rows - op.before;
    op.output[i] = op.input[sequence * op.time + op.trim + (t < 0 ? -t : t > last ? 2 * last - t : t)];
}

// A sample gathers from its own place and from its two mirror images.
extern "C" __global__ void foldSignalBackward(FoldSignal op) {
    const Index i = threadInGrid(), sequence = i / op.stretchLength();
    if (i >= op.count) return;
    const int t = i % op.stretchLength(), last = op.stretchLength() - 1;
    float sum = op.folded(sequence, t);
    if (t > 0) sum += op.folded(sequence, -t);
    if (t < last) sum += op.folded(sequence, 2 * last - t);
    op.input[sequence * op.time + op.trim + t] += sum;
}
