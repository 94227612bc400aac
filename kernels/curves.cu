// Interpolate, Envelope, Peak and FillGaps, which prepare a network's inputs.
#include "common.cuh"

struct Interpolate {
    const float *curves, *places;
    float* output;
    Index length;
    int count, last, curveStride, placeStride;  // a stride is 0 where one row serves all
};

// A thread for each float of the output.
extern "C" __global__ void interpolate(Interpolate op) {
    const Index i = threadInGrid(), row = i / op.count;
    if (i >= op.length) return;
    const float* curve = op.curves + row * op.curveStride;
    const float place = fminf(fmaxf(op.places[row * op.placeStride + i % op.count], 0.0f), float(op.last));
    const int below = int(place);
    op.output[i] = curve[below] + (place - below) * (curve[min(below + 1, op.last)] - curve[below]);
}

struct Envelope {
    const float *levels, *widths, *centres;  // the edges follow the centres
    float* output;
    Index length;
    int bands;
};

// A thread for each band of each frame.
extern "C" __global__ void envelope(Envelope op) {
    const Index i = threadInGrid(), row = i / op.bands;
    if (i >= op.length) return;
    const float* edges = op.centres + op.bands;
    int other = i % op.bands;
    const float centre = op.centres[other], half = op.widths[row] / 2;
    while (other > 0 && edges[other] - centre > -half) other--;
    float sum = 0, width = 0;
    for (; other < op.bands && edges[other] - centre < half; other++) {
        const float overlap = fminf(edges[other + 1] - centre, half) - fmaxf(edges[other] - centre, -half);
        sum += overlap * expf(2 * op.levels[row * op.bands + other]);
        width += overlap;
    }
    op.output[i] = 0.5f * logf(sum / width);
}

struct Peak {
    const float* logits;
    float* output;
    int rows, classes, radius;
};

// A thread for each row.
extern "C" __global__ void peak(Peak op) {
    const Index row = threadInGrid();
    if (row >= op.rows) return;
    const float* logits = op.logits + row * op.classes;
    int best = 0;
    for (int k = 1; k < op.classes; k++) best = logits[k] > logits[best] ? k : best;
    float total = 0, near = 0, moment = 0;
    for (int k = 0; k < op.classes; k++) {
        const float weight = expf(logits[k] - logits[best]);
        total += weight;
        if (k < best - op.radius || k > best + op.radius) continue;
        near += weight;
        moment += (k - best) * weight;
    }
    op.output[3 * row] = best + moment / near;
    op.output[3 * row + 1] = logits[best];
    op.output[3 * row + 2] = logits[best] + logf(total);
}

struct FillGaps {
    const float* input;
    float* output;
    int rows, frames;
};

// A thread for each frame, which looks for the voiced frames on both sides of it.
extern "C" __global__ void fillGaps(FillGaps op) {
    const Index row = threadInGrid();
    if (row >= op.rows) return;
    const int t = row % op.frames;
    const float* f0 = op.input + (row - t);
    int before = t, after = t;
    while (before >= 0 && f0[before] <= 0) before--;
    while (after < op.frames && f0[after] <= 0) after++;
    const float first = before >= 0 ? f0[before] : after < op.frames ? f0[after] : 0.0f;
    const bool isBetween = before >= 0 && after < op.frames && before < after;
    op.output[row] = isBetween ? first * expf(logf(f0[after] / first) * (t - before) / (after - before)) : first;
}
