// NVRTC, as a front for NVIDIA's own. It passes the source and the options on unchanged, but always asks for PTX, since
// the simulated GPU cannot run machine code.
#include <dlfcn.h>

#include <cstring>

#include "state.h"

namespace simulator {

// The values of nvrtcResult in nvrtc.h.
enum NvrtcResult { NVRTC_SUCCESS = 0, NVRTC_INVALID_OPTION = 5, NVRTC_COMPILATION = 6, NVRTC_INTERNAL_ERROR = 11 };

constexpr int ARCHITECTURES[] = {50, 52, 53, 60, 61, 62, 70, 72, 75, 80, 86, 87, 89, 90};

struct Program {
    void* real;
    std::string log, cubin, ptx;
};

template <class... Arguments>
static NvrtcResult callReal(const char* function, Arguments... arguments) {
    static void* const library = [] {
        void* found = nullptr;
        for (const char* name : {"libnvrtc.so.11.2", "libnvrtc.so.12", "libnvrtc.so.13"})
            if (!found) found = dlopen(name, RTLD_NOW | RTLD_LOCAL);
        return found;
    }();
    void* const address = library ? dlsym(library, function) : nullptr;
    return address ? reinterpret_cast<NvrtcResult (*)(Arguments...)>(address)(arguments...) : NVRTC_INTERNAL_ERROR;
}

static std::string textOf(const Program& program, const std::string& getter) {
    size_t size = 0;
    callReal((getter + "Size").c_str(), program.real, &size);
    std::string text(size, '\0');
    callReal(getter.c_str(), program.real, text.data());
    return text;
}

static bool isKnown(const std::string& target) {
    for (const int architecture : ARCHITECTURES)
        for (const char* kind : {"sm_", "compute_"})
            if (target == kind + std::to_string(architecture)) return true;
    return false;
}

EXPORT NvrtcResult nvrtcCompileProgram(Program* program, int optionCount, const char* const* options) {
    const std::string targetOption = "--gpu-architecture=";
    std::vector<const char*> passed;
    std::string target;
    for (int i = 0; i < optionCount; i++) {
        if (std::string(options[i]).starts_with(targetOption))
            target = options[i] + targetOption.size();
        else
            passed.push_back(options[i]);
    }
    if (!isKnown(target)) return NVRTC_INVALID_OPTION;
    const std::string ptxTarget = "compute" + target.substr(target.find('_')), ptxOption = targetOption + ptxTarget;
    passed.push_back(ptxOption.c_str());
    const NvrtcResult result = callReal("nvrtcCompileProgram", program->real, int(passed.size()), passed.data());
    program->log = textOf(*program, "nvrtcGetProgramLog");
    if (result != NVRTC_SUCCESS) return result;
    const std::string ptx = textOf(*program, "nvrtcGetPTX");
    program->ptx = ptxTarget + '\n' + ptx;
    if (target != ptxTarget) program->cubin = target + '\n' + ptx;
    count("compilations");
    return NVRTC_SUCCESS;
}

EXPORT NvrtcResult nvrtcCreateProgram(Program** program, const char* source, const char* name, int headerCount,
                                      const char* const* headers, const char* const* headerNames) {
    *program = new Program{};
    return callReal("nvrtcCreateProgram", &(*program)->real, source, name, headerCount, headers, headerNames);
}

EXPORT NvrtcResult nvrtcDestroyProgram(Program** program) {
    const NvrtcResult result = callReal("nvrtcDestroyProgram", &(*program)->real);
    delete *program;
    *program = nullptr;
    return result;
}

template <class Value>
static NvrtcResult give(Value* target, const Value* source, size_t count) {
    std::memcpy(target, source, count * sizeof(Value));
    return NVRTC_SUCCESS;
}

template <class Value>
static NvrtcResult give(Value* target, Value value) {
    return give(target, &value, 1);
}

EXPORT NvrtcResult nvrtcGetProgramLogSize(Program* p, size_t* size) { return give(size, p->log.size() + 1); }
EXPORT NvrtcResult nvrtcGetProgramLog(Program* p, char* log) { return give(log, p->log.c_str(), p->log.size() + 1); }
EXPORT NvrtcResult nvrtcGetCUBINSize(Program* p, size_t* size) { return give(size, p->cubin.size()); }
EXPORT NvrtcResult nvrtcGetCUBIN(Program* p, char* cubin) { return give(cubin, p->cubin.data(), p->cubin.size()); }
EXPORT NvrtcResult nvrtcGetPTXSize(Program* p, size_t* size) { return give(size, p->ptx.size()); }
EXPORT NvrtcResult nvrtcGetPTX(Program* p, char* ptx) { return give(ptx, p->ptx.data(), p->ptx.size()); }
EXPORT NvrtcResult nvrtcGetNumSupportedArchs(int* count) { return give(count, int(std::size(ARCHITECTURES))); }
EXPORT NvrtcResult nvrtcGetSupportedArchs(int* list) { return give(list, ARCHITECTURES, std::size(ARCHITECTURES)); }

// Release 12, with the real one's version as its minor: 12.1108 for 11.8. So no two share an entry in a cache.
EXPORT NvrtcResult nvrtcVersion(int* major, int* minor) {
    const NvrtcResult result = callReal("nvrtcVersion", major, minor);
    *minor += 100 * *major;
    *major = 12;
    return result;
}

EXPORT const char* nvrtcGetErrorString(NvrtcResult result) {
    return result == NVRTC_COMPILATION      ? "NVRTC_ERROR_COMPILATION"
           : result == NVRTC_INVALID_OPTION ? "NVRTC_ERROR_INVALID_OPTION"
                                            : "NVRTC_ERROR_INTERNAL_ERROR";
}

}  // namespace simulator
