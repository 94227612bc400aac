// Fill and Copy: a thread for each float.
#include "common.cuh"

struct Fill {
    float* target;
    Index length;
    float value;
};

extern "C" __global__ void fill(Fill op) {
    const Index i = threadInGrid();
    if (i < op.length) op.target[i] = op.value;
}

struct Copy {
    const float* source;
    float* target;
    Index length;
    int channels, sourceWidth, sourceChannel, targetWidth, targetChannel;
    float scale, targetScale;
};

extern "C" __global__ void copy(Copy op) {
    const Index i = threadInGrid();
    if (i >= op.length) return;
    const Index row = i / op.channels, channel = i % op.channels;
    const float value = op.scale * op.source[row * op.sourceWidth + op.sourceChannel + channel];
    float& target = op.target[row * op.targetWidth + op.targetChannel + channel];
    target = op.targetScale == 0 ? value : fmaf(op.targetScale, target, value);
}
