// The last step of a GatedStack: the last rows of each layer's input go into its ring buffer, for the next chunk.
#include "common.cuh"

struct History {
    const float* rows;  // [count, channels]
    float* ring;        // [length, channels]
    int count, length, start, padding;
};

struct UpdateHistories {
    const History* layers;
    int channels;
};

// A thread for each float of each layer (grid y).
extern "C" __global__ void updateHistories(UpdateHistories op) {
    const History& layer = op.layers[blockIdx.y];
    const Index i = threadInGrid(), row = i / op.channels;
    if (row < layer.count)
        layer.ring[(layer.start + row) % layer.length * op.channels + i % op.channels] = layer.rows[i];
}
