// What the parts of the simulated GPU share.
#pragma once

#include <cstddef>
#include <functional>
#include <mutex>
#include <string>
#include <vector>

#define EXPORT extern "C" __attribute__((visibility("default")))

namespace simulator {

// The values of CUresult in cuda.h.
enum Result {
    SUCCESS = 0,
    INVALID_VALUE = 1,
    OUT_OF_MEMORY = 2,
    NOT_INITIALIZED = 3,
    NO_DEVICE = 100,
    INVALID_DEVICE = 101,
    INVALID_IMAGE = 200,
    INVALID_CONTEXT = 201,
    NO_BINARY_FOR_GPU = 209,
    INVALID_PTX = 218,
    INVALID_HANDLE = 400,
    NOT_FOUND = 500,
    ILLEGAL_ADDRESS = 700,
    LAUNCH_OUT_OF_RESOURCES = 701,
    LAUNCH_FAILED = 719,
};

struct Failure {
    Result result;
    std::string reason;
};

[[noreturn]] __attribute__((noinline)) inline void fail(Result result, const char* reason) {
    throw Failure{result, reason};
}

inline void require(bool condition, Result result, const char* reason) {
    if (!condition) fail(result, reason);
}

struct Dimensions {
    unsigned x, y, z;

    size_t count() const { return size_t(x) * y * z; }

    Dimensions at(size_t i) const { return {unsigned(i % x), unsigned(i / x % y), unsigned(i / x / y)}; }
};

struct Range {
    char* begin = nullptr;
    size_t bytes = 0;

    bool holds(const void* address, size_t size) const {
        const size_t offset = size_t(address) - size_t(begin);
        return offset < bytes && offset + size <= bytes;
    }
};

// A float or a double of these bytes is a NaN.
constexpr unsigned char POISON = 0xFF;

// settings.cpp. A setting starts as the environment variable SIMULATED_GPU_<name>, if there is one.
long long setting(const std::string& name);
void count(const std::string& event, long long change = 1);

// driver.cpp. Runs the body of a call under the one lock, if the calling thread has the context current.
Result inContext(const std::function<void()>& body);
// The same, for a call that makes or destroys something, which is counted.
Result acquire(const std::function<void()>& body);
Result giveBack(const std::function<void()>& body);

// Work waits in a stream until the host waits for it, which is as late as a GPU may run it.
struct Stream;
void enqueue(Stream* stream, std::function<void()> work);

// memory.cpp
void* allocate(size_t bytes);
void release(void* address);
size_t allocatedBytes();
void requireAllocated(const void* address, size_t bytes);
// The buffer that starts nearest before the address, which may or may not hold it.
Range bufferAt(const void* address);

}  // namespace simulator
