// The part of Convolve2d that convolve.cu cannot do. unfoldLines gives each pixel of an output line the channels of all
// its taps down, side by side, which leaves a plain convolution along the lines. Its backward kernel gathers, and so
// needs no atomics. Both have a thread for each float that they write.
#include "common.cuh"

struct UnfoldLines {
    float* images;    // [images, height, width, channels]
    float* unfolded;  // [images, outputHeight, width, taps, channels]
    Index length;
    int height, outputHeight, width, channels, taps, stride;
    int adds;  // backwards only
};

// An index, taken apart from its fastest axis to its slowest.
struct Axes {
    Index rest;

    __device__ int next(int size) {
        const int index = rest % size;
        rest /= size;
        return index;
    }
};

extern "C" __global__ void unfoldLines(UnfoldLines op) {
    const Index i = threadInGrid();
    if (i >= op.length) return;
    Axes axes{i};
    const int channel = axes.next(op.channels), tap = axes.next(op.taps), x = axes.next(op.width);
    const int y = axes.next(op.outputHeight) * op.stride + tap - op.taps / 2;
    const Index pixel = (axes.rest * op.height + y) * op.width + x;
    op.unfolded[i] = y >= 0 && y < op.height ? op.images[pixel * op.channels + channel] : 0.0f;
}

extern "C" __global__ void unfoldLinesBackward(UnfoldLines op) {
    const Index i = threadInGrid();
    if (i >= op.length) return;
    Axes axes{i};
    const int channel = axes.next(op.channels), x = axes.next(op.width), y = axes.next(op.height) + op.taps / 2;
    float sum = op.adds ? op.images[i] : 0.0f;
    for (int tap = y % op.stride, line = y / op.stride; tap < op.taps && line >= 0; tap += op.stride, line--) {
        const Index pixel = (axes.rest * op.outputHeight + line) * op.width + x;
        if (line < op.outputHeight) sum += op.unfolded[(pixel * op.taps + tap) * op.channels + channel];
    }
    op.images[i] = sum;
}

struct LeakyRelu {
    const float *signs, *source;
    float* target;
    Index length;
    float slope;
};

// A thread for each float. With the signs as its source it is the rectifier, and with a gradient it is the rectifier's.
extern "C" __global__ void leakyRelu(LeakyRelu op) {
    const Index i = threadInGrid();
    if (i < op.length) op.target[i] = op.source[i] * (op.signs[i] > 0 ? 1.0f : op.slope);
}
