// cuFFT's batched real transforms of a power of two. It takes every liberty that the real one may: it overwrites its
// work area, destroys the input of an inverse transform, and answers input that is not Hermitian with garbage.
#include <cmath>
#include <cstdint>
#include <cstring>
#include <map>

#include "state.h"

namespace simulator {

// The values of cufftResult and cufftType in cufft.h.
enum CufftResult { CUFFT_SUCCESS = 0, CUFFT_INVALID_VALUE = 4 };
enum CufftType { CUFFT_R2C = 0x2a, CUFFT_C2R = 0x2c };

struct Complex {
    double real, imaginary;
};

struct Plan {
    bool allocatesWork = true;
    int type = 0, size = 0, batch = 0;
    Stream* stream = nullptr;
    void* work = nullptr;

    int bins() const { return size / 2 + 1; }
    size_t realBytes() const { return sizeof(float) * size * batch; }
    size_t complexBytes() const { return 2 * sizeof(float) * bins() * batch; }
};

static std::map<int, Plan> plans;

// Radix 2, in double precision.
class Fft {
public:
    std::vector<Complex> values;

    Fft(int size, int sign) : values(size), size(size) {
        for (int k = 0; k < size / 2; k++)
            twiddles.push_back({std::cos(2 * M_PI * k / size), sign * std::sin(2 * M_PI * k / size)});
    }

    void run() {
        for (int i = 1, j = 0; i < size; i++) {
            for (int bit = size / 2; !((j ^= bit) & bit);) bit /= 2;
            if (i < j) std::swap(values[i], values[j]);
        }
        for (int half = 1, stride = size / 2; half < size; half *= 2, stride /= 2)
            for (int start = 0; start < size; start += 2 * half)
                for (int k = 0; k < half; k++)
                    butterfly(values[start + k], values[start + half + k], twiddles[k * stride]);
    }

private:
    static void butterfly(Complex& a, Complex& b, Complex w) {
        const Complex turned{b.real * w.real - b.imaginary * w.imaginary, b.real * w.imaginary + b.imaginary * w.real};
        b = {a.real - turned.real, a.imaginary - turned.imaginary};
        a = {a.real + turned.real, a.imaginary + turned.imaginary};
    }

    const int size;
    std::vector<Complex> twiddles;
};

static void forward(const Plan& plan, float* input, float* output) {
    Fft fft(plan.size, -1);
    for (int frame = 0; frame < plan.batch; frame++) {
        for (Complex& value : fft.values) value = {*input++, 0};
        fft.run();
        for (int k = 0; k < plan.bins(); k++) {
            *output++ = fft.values[k].real;
            *output++ = fft.values[k].imaginary;
        }
    }
}

static void inverse(const Plan& plan, float* input, float* output) {
    Fft fft(plan.size, 1);
    for (int frame = 0; frame < plan.batch; frame++) {
        const float* bins = input + size_t(frame) * 2 * plan.bins();
        for (int k = 0; k < plan.bins(); k++) {
            fft.values[(plan.size - k) % plan.size] = {bins[2 * k], -bins[2 * k + 1]};
            fft.values[k] = {bins[2 * k], bins[2 * k + 1]};
        }
        const bool isHermitian = bins[1] == 0 && bins[plan.size + 1] == 0;
        fft.run();
        for (const Complex& value : fft.values) *output++ = isHermitian ? value.real : NAN;
    }
    std::memset(input, POISON, plan.complexBytes());
}

static CufftResult asCufft(Result result) { return result == SUCCESS ? CUFFT_SUCCESS : CUFFT_INVALID_VALUE; }

static CufftResult withPlan(int handle, const std::function<void(Plan&)>& body) {
    return asCufft(inContext([&] {
        require(plans.count(handle), INVALID_HANDLE, "no such plan");
        body(plans[handle]);
    }));
}

static CufftResult execute(int handle, CufftType type, float* input, float* output) {
    return withPlan(handle, [&](Plan& plan) {
        const bool isForward = type == CUFFT_R2C;
        require(plan.type == type, INVALID_VALUE, "a plan of another type");
        require((reinterpret_cast<uintptr_t>(input) | reinterpret_cast<uintptr_t>(output)) % (2 * sizeof(float)) == 0,
                INVALID_VALUE, "data that is not aligned as cufftComplex");
        enqueue(plan.stream, [=] {
            requireAllocated(isForward ? input : output, plan.realBytes());
            requireAllocated(isForward ? output : input, plan.complexBytes());
            requireAllocated(plan.work, plan.realBytes());
            std::memset(plan.work, POISON, plan.realBytes());
            (isForward ? forward : inverse)(plan, input, output);
        });
    });
}

EXPORT CufftResult cufftGetVersion(int* version) {
    count("cuFFT loads");
    *version = setting("CUFFT");
    return CUFFT_SUCCESS;
}

EXPORT CufftResult cufftCreate(int* handle) {
    static int last;
    return asCufft(acquire([&] { plans[*handle = ++last] = {}; }));
}

EXPORT CufftResult cufftDestroy(int handle) {
    return asCufft(giveBack([&] { require(plans.erase(handle), INVALID_HANDLE, "no such plan"); }));
}

EXPORT CufftResult cufftSetAutoAllocation(int handle, int allocates) {
    return withPlan(handle, [&](Plan& plan) { plan.allocatesWork = allocates; });
}

EXPORT CufftResult cufftMakePlanMany(int handle, int rank, int* sizes, int* inputEmbedding, int, int,
                                     int* outputEmbedding, int, int, int type, int batch, size_t* workBytes) {
    return withPlan(handle, [&](Plan& plan) {
        require(plan.size == 0 && !plan.allocatesWork, INVALID_VALUE, "a plan made twice, or with its own work area");
        require(rank == 1 && !inputEmbedding && !outputEmbedding, INVALID_VALUE, "a layout that is not dense");
        require(*sizes >= 2 && (*sizes & (*sizes - 1)) == 0 && batch >= 1, INVALID_VALUE, "an unsupported size");
        plan.type = type;
        plan.size = *sizes;
        plan.batch = batch;
        *workBytes = plan.realBytes();
    });
}

EXPORT CufftResult cufftSetStream(int handle, Stream* stream) {
    return withPlan(handle, [&](Plan& plan) { plan.stream = stream; });
}

EXPORT CufftResult cufftSetWorkArea(int handle, void* work) {
    return withPlan(handle, [&](Plan& plan) { plan.work = work; });
}

EXPORT CufftResult cufftExecR2C(int handle, float* input, float* output) {
    return execute(handle, CUFFT_R2C, input, output);
}

EXPORT CufftResult cufftExecC2R(int handle, float* input, float* output) {
    return execute(handle, CUFFT_C2R, input, output);
}

}  // namespace simulator
