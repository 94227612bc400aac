// Device memory. A buffer is born as NaNs, and has a wide gap on each side so that a stray access meets no other.
#include <sys/mman.h>

#include <cstring>
#include <map>

#include "state.h"

namespace simulator {

constexpr size_t GAP_BYTES = 1 << 20;

static std::map<const void*, Range> allocations;
static size_t allocated;

// Under Windows and WSL the driver grants more than the GPU has, and keeps the excess in the system's memory.
void* allocate(size_t bytes) {
    require(bytes > 0, INVALID_VALUE, "an allocation of no bytes");
    require(setting("SPILLS") || allocated + bytes <= size_t(setting("MEMORY")), OUT_OF_MEMORY, "out of memory");
    void* region = mmap(nullptr, bytes + 2 * GAP_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    require(region != MAP_FAILED, OUT_OF_MEMORY, "the host is out of memory");
    char* const begin = static_cast<char*>(region) + GAP_BYTES;
    std::memset(begin, POISON, bytes);
    allocations[begin] = {begin, bytes};
    allocated += bytes;
    if (allocated > size_t(setting("MEMORY"))) count("spills");
    return begin;
}

void release(void* address) {
    const auto found = allocations.find(address);
    require(found != allocations.end(), INVALID_VALUE, "freeing what is not allocated");
    munmap(found->second.begin - GAP_BYTES, found->second.bytes + 2 * GAP_BYTES);
    allocated -= found->second.bytes;
    allocations.erase(found);
}

size_t allocatedBytes() { return allocated; }

Range bufferAt(const void* address) {
    const auto after = allocations.upper_bound(address);
    return after == allocations.begin() ? Range{} : std::prev(after)->second;
}

void requireAllocated(const void* address, size_t bytes) {
    require(bufferAt(address).holds(address, bytes), INVALID_VALUE, "a range that is not within one buffer");
}

}  // namespace simulator
