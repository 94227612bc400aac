// Smooth, a moving average. A thread slides the window along `runLength` consecutive rows of one channel, which are its
// run. The sliding sum is a double, so the result does not depend on where the run began.
#include "common.cuh"

struct Smooth {
    const float* source;
    float* target;
    Index runs;  // the number of runs in all channels of all sequences
    int time, channels, runLength, width, back, holdsFirst, holdsLast;
    int before, after;  // the halo: further rows on each side of `source`
};

class SlidingWindow {
public:
    __device__ explicit SlidingWindow(const Smooth& op) : op(op) {
        const Index run = threadInGrid() / op.channels;
        const int runsPerSequence = divideUp(op.time, op.runLength);
        origin = run / runsPerSequence * op.time * op.channels + threadInGrid() % op.channels;
        first = run % runsPerSequence * op.runLength;
    }

    __device__ float source(int t, bool holds = false) const {
        const int inside = max(-op.before, min(t, op.time + op.after - 1));
        const bool isHeld = holds && (t < 0 ? op.holdsFirst : op.holdsLast);
        return isHeld || inside == t ? op.source[origin + Index(inside) * op.channels] : 0.0f;
    }

    // Calls use(t, target[t], the sum of the window that starts `back` rows before t).
    template <class Use>
    __device__ void slide(int back, bool holds, Use use) const {
        double sum = 0;
        for (int j = 0; j < op.width - 1; j++) sum += source(first - back + j, holds);
        for (int t = first; t < min(first + op.runLength, op.time); t++) {
            sum += source(t - back + op.width - 1, holds);
            use(t, op.target[origin + Index(t) * op.channels], float(sum));
            sum -= source(t - back, holds);
        }
    }

private:
    const Smooth op;
    Index origin;
    int first;
};

extern "C" __global__ void smooth(Smooth op) {
    if (threadInGrid() >= op.runs) return;
    SlidingWindow(op).slide(op.back, true, [&](int, float& output, float sum) { output = sum / op.width; });
}

// The gradient is a moving average with the window mirrored. Where the first or last row was repeated as padding, it
// also collects the gradient of each of its copies.
extern "C" __global__ void smoothBackward(Smooth op) {
    if (threadInGrid() >= op.runs) return;
    const SlidingWindow run(op);
    const int back = op.back, ahead = op.width - 1 - back, last = op.time - 1;
    run.slide(ahead, false, [&](int t, float& gradient, float sum) {
        if (op.holdsFirst && t == 0)
            for (int j = 0; j < back; j++) sum += (back - j) * run.source(j);
        if (op.holdsLast && t == last)
            for (int j = 0; j < ahead; j++) sum += (ahead - j) * run.source(last - j);
        gradient += sum / op.width;
    });
}
