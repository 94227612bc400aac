// The knobs and counters of the simulated GPU, which tests reach through two functions of its own.
#include <cstdlib>
#include <map>

#include "state.h"

namespace simulator {

static std::mutex numbersLock;
static std::map<std::string, long long> counts, settings = [] {
    std::map<std::string, long long> values = {
        {"COUNT", 1},           // of GPUs
        {"ARCHITECTURE", 60},   // sm_60, as the paper's P100
        {"DRIVER", 12040},      // CUDA 12.4
        {"MEMORY", 4LL << 30},  // bytes
        {"SPILLS", 0},          // 1 grants allocations beyond the memory, as the driver does under Windows
        {"CUFFT", 11000},       // what cufftGetVersion gives
        {"ORDER", 2},           // of turns: 0 is rising, 1 falling, and others seed a scramble
    };
    for (auto& [name, value] : values)
        if (const char* text = std::getenv(("SIMULATED_GPU_" + name).c_str())) value = std::atoll(text);
    return values;
}();

long long setting(const std::string& name) {
    std::lock_guard lock(numbersLock);
    return settings.at(name);
}

void count(const std::string& event, long long change) {
    std::lock_guard lock(numbersLock);
    counts[event] += change;
}

// Returns the value before.
EXPORT long long simulatorSet(const char* name, long long value) {
    std::lock_guard lock(numbersLock);
    std::swap(settings.at(name), value);
    return value;
}

EXPORT long long simulatorCount(const char* event) {
    std::lock_guard lock(numbersLock);
    return counts[event];
}

}  // namespace simulator
