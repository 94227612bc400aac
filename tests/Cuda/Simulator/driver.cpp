// The driver API, as far as the product calls it. Every GPU is the same one, with one primary context.
#include <chrono>
#include <cstdlib>
#include <cstring>
#include <map>
#include <optional>
#include <set>

#include "ptx.h"

namespace simulator {

struct Stream {
    std::vector<std::function<void()>> work;
    std::optional<Failure> failure;  // sticks, as it does to a real context
};

struct Event {
    Stream* stream = nullptr;
    std::optional<std::chrono::steady_clock::time_point> time;  // once the stream has reached it
};

struct Function {
    Module* module;
    const Kernel* kernel;
};

struct LoadedModule {
    Module* module;
    std::map<std::string, Function> functions;
};

static std::recursive_mutex driverLock;
static bool isInitialized;
static std::set<Stream*> streams;
static std::map<const char*, size_t> pinned;
static thread_local std::string lastReason;

static char primaryContext;  // only its address matters
static thread_local const void* currentContext;

static Result attempt(const std::function<void()>& body) {
    std::lock_guard lock(driverLock);
    try {
        require(isInitialized, NOT_INITIALIZED, "cuInit has not succeeded");
        body();
        return SUCCESS;
    } catch (const Failure& failure) {
        lastReason = failure.reason;
        return failure.result;
    }
}

Result inContext(const std::function<void()>& body) {
    return attempt([&] {
        require(currentContext, INVALID_CONTEXT, "this thread has no current context");
        body();
    });
}

static Result onDevice(int device, const std::function<void()>& body) {
    return attempt([&] {
        require(device >= 0 && device < setting("COUNT"), INVALID_DEVICE, "no such device");
        body();
    });
}

void enqueue(Stream* stream, std::function<void()> work) {
    require(streams.count(stream), INVALID_HANDLE, "not a stream that was created");
    if (stream->failure) throw *stream->failure;
    stream->work.push_back(std::move(work));
}

static void drain(Stream* stream) {
    enqueue(stream, [] {});  // checks the stream
    try {
        for (const auto& work : stream->work) work();
    } catch (const Failure& failure) {
        stream->failure = failure;
    }
    stream->work.clear();
    if (stream->failure) throw *stream->failure;
}

static bool isPinned(const void* address) {
    auto after = pinned.upper_bound(static_cast<const char*>(address));
    return after != pinned.begin() && (--after, address < after->first + after->second);
}

EXPORT Result cuInit(unsigned) {
    std::lock_guard lock(driverLock);
    isInitialized = true;
    return attempt([] { require(setting("COUNT") > 0, NO_DEVICE, "no CUDA-capable device is detected"); });
}

// Unlike the real one, it tells what went wrong in the calling thread's last failure.
EXPORT Result cuGetErrorString(Result, const char** text) {
    *text = lastReason.c_str();
    return SUCCESS;
}

EXPORT Result cuDriverGetVersion(int* version) {
    return attempt([&] { *version = setting("DRIVER"); });
}

EXPORT Result cuDeviceGetCount(int* devices) {
    return attempt([&] { *devices = setting("COUNT"); });
}

EXPORT Result cuDeviceGet(int* device, int ordinal) {
    return onDevice(ordinal, [&] { *device = ordinal; });
}

EXPORT Result cuDeviceGetName(char* name, int length, int device) {
    return onDevice(device, [&] { std::strncpy(name, "Simulated GPU", length); });
}

EXPORT Result cuDeviceTotalMem_v2(size_t* bytes, int device) {
    return onDevice(device, [&] { *bytes = setting("MEMORY"); });
}

EXPORT Result cuDeviceGetAttribute(int* value, int attribute, int device) {
    constexpr int CAPABILITY_MAJOR = 75, CAPABILITY_MINOR = 76;
    return onDevice(device, [&] {
        require(attribute == CAPABILITY_MAJOR || attribute == CAPABILITY_MINOR, INVALID_VALUE, "unknown attribute");
        *value = attribute == CAPABILITY_MAJOR ? setting("ARCHITECTURE") / 10 : setting("ARCHITECTURE") % 10;
    });
}

EXPORT Result cuDevicePrimaryCtxRetain(const void** context, int device) {
    return onDevice(device, [&] { *context = &primaryContext; });
}

EXPORT Result cuCtxSetCurrent(const void* context) {
    return attempt([&] {
        require(!context || context == &primaryContext, INVALID_CONTEXT, "not a context that was retained");
        currentContext = context;
    });
}

Result acquire(const std::function<void()>& body) {
    return inContext([&] {
        body();
        count("allocations");
        count("resources");
    });
}

Result giveBack(const std::function<void()>& body) {
    return inContext([&] {
        body();
        count("resources", -1);
    });
}

EXPORT Result cuStreamCreate(Stream** stream, unsigned) {
    return acquire([&] { streams.insert(*stream = new Stream); });
}

EXPORT Result cuStreamDestroy_v2(Stream* stream) {
    return giveBack([&] {
        require(streams.erase(stream), INVALID_HANDLE, "not a stream that was created");
        delete stream;
    });
}

EXPORT Result cuStreamSynchronize(Stream* stream) {
    count("synchronisations");
    return inContext([&] { drain(stream); });
}

EXPORT Result cuEventCreate(Event** event, unsigned) {
    return acquire([&] { *event = new Event; });
}

EXPORT Result cuEventDestroy_v2(Event* event) {
    return giveBack([&] { delete event; });
}

EXPORT Result cuEventRecord(Event* event, Stream* stream) {
    return inContext([&] {
        *event = {stream, {}};
        enqueue(stream, [=] { event->time = std::chrono::steady_clock::now(); });
    });
}

EXPORT Result cuEventSynchronize(Event* event) { return cuStreamSynchronize(event->stream); }

EXPORT Result cuEventElapsedTime(float* milliseconds, Event* start, Event* end) {
    return inContext([&] {
        require(start->time && end->time, INVALID_HANDLE, "an event that the stream has not reached");
        *milliseconds = std::chrono::duration<float, std::milli>(*end->time - *start->time).count();
    });
}

EXPORT Result cuMemGetInfo_v2(size_t* free, size_t* total) {
    return inContext([&] {
        *total = setting("MEMORY");
        *free = *total > allocatedBytes() ? *total - allocatedBytes() : 0;
    });
}

EXPORT Result cuMemAlloc_v2(void** address, size_t bytes) {
    return acquire([&] { *address = allocate(bytes); });
}

// It does not wait for work that still needs the buffer.
EXPORT Result cuMemFree_v2(void* address) {
    return giveBack([&] { release(address); });
}

EXPORT Result cuMemAllocHost_v2(char** address, size_t bytes) {
    return acquire([&] { pinned[*address = new char[bytes]] = bytes; });
}

EXPORT Result cuMemFreeHost(char* address) {
    return giveBack([&] {
        require(pinned.erase(address), INVALID_VALUE, "freeing what is not pinned");
        delete[] address;
    });
}

static void enqueueCopy(Stream* stream, void* target, const void* source, const void* onDevice, size_t bytes) {
    requireAllocated(onDevice, bytes);
    enqueue(stream, [=] {
        requireAllocated(onDevice, bytes);
        std::memcpy(target, source, bytes);
    });
}

// A copy from pageable memory may make the real driver wait for the stream, so here it is refused.
EXPORT Result cuMemcpyHtoDAsync_v2(void* target, const void* source, size_t bytes, Stream* stream) {
    return inContext([&] {
        require(isPinned(source), INVALID_VALUE, "an upload from memory that is not pinned");
        enqueueCopy(stream, target, source, target, bytes);
    });
}

EXPORT Result cuMemcpyDtoHAsync_v2(void* target, const void* source, size_t bytes, Stream* stream) {
    return inContext([&] { enqueueCopy(stream, target, source, source, bytes); });
}

EXPORT Result cuModuleLoadData(LoadedModule** module, const char* image) {
    return acquire([&] { *module = new LoadedModule{loadImage(image), {}}; });
}

EXPORT Result cuModuleUnload(LoadedModule* module) {
    return giveBack([&] { delete module; });
}

EXPORT Result cuModuleGetFunction(Function** function, LoadedModule* loaded, const char* name) {
    return inContext([&] {
        require(loaded->module->kernels.contains(name), NOT_FOUND, "no kernel of that name");
        *function = &(loaded->functions[name] = {loaded->module, &loaded->module->kernels[name]});
    });
}

// The limits of every GPU since sm_60. Blocks of part of a warp are legal there, but waste lanes.
static void requireLaunchable(const Kernel& kernel, Dimensions grid, Dimensions block, unsigned dynamicSharedBytes) {
    const size_t threads = block.count();
    require(grid.x >= 1 && grid.x < 1u << 31 && grid.y >= 1 && grid.y <= 65535 && grid.z >= 1 && grid.z <= 65535,
            INVALID_VALUE, "a grid beyond the limits");
    require(threads >= 1 && threads <= 1024 && block.z <= 64, INVALID_VALUE, "a block beyond the limits");
    require(threads % 32 == 0, INVALID_VALUE, "a block that is not whole warps");
    require(threads <= kernel.mostThreads, LAUNCH_OUT_OF_RESOURCES, "a block beyond the kernel's launch bounds");
    require(kernel.sharedBytes + dynamicSharedBytes <= 48 << 10, LAUNCH_OUT_OF_RESOURCES,
            "more than 48 KiB of shared memory");
    require(kernel.argumentBytes <= 4096, INVALID_VALUE, "more than 4 KiB of arguments");
}

EXPORT Result cuLaunchKernel(Function* function, unsigned gridX, unsigned gridY, unsigned gridZ, unsigned blockX,
                             unsigned blockY, unsigned blockZ, unsigned sharedBytes, Stream* stream, char** parameters,
                             void** extra) {
    return inContext([&] {
        const Dimensions grid{gridX, gridY, gridZ}, block{blockX, blockY, blockZ};
        require(parameters && !extra, INVALID_VALUE, "arguments that are not in kernelParams");
        requireLaunchable(*function->kernel, grid, block, sharedBytes);
        const std::vector<char> arguments(parameters[0], parameters[0] + function->kernel->argumentBytes);
        enqueue(stream, [=, function = *function] {
            try {
                runGrid(*function.module, *function.kernel, grid, block, arguments);
            } catch (const Failure& failure) {
                throw Failure{failure.result, failure.reason + " in " + function.kernel->name};
            }
        });
        count("launches");
    });
}

}  // namespace simulator
