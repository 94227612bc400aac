// Moments and Normalize. The forward and the backward pass each need two sums over time for each channel of each
// sequence. A block sums one part of one sequence (grid x) for a strip of 32 channels (grid y), in double precision,
// and a second kernel adds the partial sums.
#include "reduce.cuh"

struct TimeSums {
    double* parts;  // [batch, count, 2, channels]
    int batch, time, channels, count;

    // terms(element, sequence, channel) gives what one element adds to the two sums.
    template <class Terms>
    __device__ void sumPart(Terms terms) const {
        const int sequence = blockIdx.x / count, channel = stripColumn(blockIdx.y);
        double first = 0, second = 0;
        for (int t = blockIdx.x % count * STRIPES + stripe(); t < time && channel < channels; t += count * STRIPES) {
            const double2 term = terms((Index(sequence) * time + t) * channels + channel, sequence, channel);
            first += term.x;
            second += term.y;
        }
        first = columnSum(first);
        second = columnSum(second);
        if (stripe() != 0 || channel >= channels) return;
        parts[Index(blockIdx.x) * 2 * channels + channel] = first;
        parts[Index(blockIdx.x) * 2 * channels + channels + channel] = second;
    }

    __device__ double2 total(int sequence, int channel) const {
        const double* part = parts + Index(sequence) * count * 2 * channels + channel;
        double2 sum = make_double2(0, 0);
        for (int i = 0; i < count; i++, part += 2 * channels)
            sum = make_double2(sum.x + part[0], sum.y + part[channels]);
        return sum;
    }

    __device__ Index pairAt(int sequence, int channel) const { return Index(sequence) * 2 * channels + channel; }
};

struct Moments {
    TimeSums sums;
    const float* input;
    float* output;
    float epsilon;
};

extern "C" __global__ void momentsParts(Moments op) {
    op.sums.sumPart([&](Index i, int, int) { return make_double2(op.input[i], double(op.input[i]) * op.input[i]); });
}

// A thread for each channel of each sequence.
extern "C" __global__ void moments(Moments op) {
    const int channels = op.sums.channels, sequence = threadInGrid() / channels, channel = threadInGrid() % channels;
    if (sequence >= op.sums.batch) return;
    const double2 sum = op.sums.total(sequence, channel);
    const double mean = sum.x / op.sums.time, variance = fmax(sum.y / op.sums.time - mean * mean, 0.0);
    op.output[op.sums.pairAt(sequence, channel)] = float(mean);
    op.output[op.sums.pairAt(sequence, channel) + channels] = float(1.0 / sqrt(variance + op.epsilon));
}

struct Normalize {
    const float *input, *moments, *gain, *shift;
    float* output;
    Index length;
    int time, channels;

    __device__ Index momentOf(Index i) const { return i / channels / time * 2 * channels + i % channels; }

    __device__ float standardized(Index i, Index moment) const {
        return (input[i] - moments[moment]) * moments[moment + channels];
    }
};

// A thread for each float.
extern "C" __global__ void normalize(Normalize op) {
    const Index i = threadInGrid();
    if (i >= op.length) return;
    const int channel = i % op.channels;
    op.output[i] = fastTanh(op.gain[channel] * op.standardized(i, op.momentOf(i)) + op.shift[channel]);
}

// With d the gradient before the tanh and z the standardised input, the sums are of d and of d z.
struct NormalizeBackward {
    TimeSums sums;
    Normalize forward;
    const float* outputGradient;
    float* means;  // [batch, 2, channels]: the means over time of d and of d z
    float *inputGradient, *gainGradient, *shiftGradient;

    __device__ float delta(Index i) const { return outputGradient[i] * (1.0f - forward.output[i] * forward.output[i]); }
};

extern "C" __global__ void normalizeBackwardParts(NormalizeBackward op) {
    op.sums.sumPart([&](Index i, int sequence, int channel) {
        const float d = op.delta(i);
        return make_double2(d, d * op.forward.standardized(i, op.sums.pairAt(sequence, channel)));
    });
}

// A thread for each channel.
extern "C" __global__ void normalizeBackwardMeans(NormalizeBackward op) {
    const int channel = threadInGrid();
    if (channel >= op.sums.channels) return;
    double shift = 0, gain = 0;
    for (int sequence = 0; sequence < op.sums.batch; sequence++) {
        const double2 sum = op.sums.total(sequence, channel);
        op.means[op.sums.pairAt(sequence, channel)] = float(sum.x / op.sums.time);
        op.means[op.sums.pairAt(sequence, channel) + op.sums.channels] = float(sum.y / op.sums.time);
        shift += sum.x;
        gain += sum.y;
    }
    op.shiftGradient[channel] += float(shift);
    op.gainGradient[channel] += float(gain);
}

// A thread for each float: the input's gradient is gain / deviation * (d - mean of d - z * mean of d z).
extern "C" __global__ void normalizeBackward(NormalizeBackward op) {
    const Normalize& forward = op.forward;
    const Index i = threadInGrid();
    if (i >= forward.length) return;
    const Index first = forward.momentOf(i), second = first + forward.channels;
    const float centred = op.delta(i) - op.means[first] - forward.standardized(i, first) * op.means[second];
    op.inputGradient[i] += forward.gain[i % forward.channels] * forward.moments[second] * centred;
}
