// Loads what the simulated NVRTC made, by CUDA's rules for which GPU can load which. An image is a line with its
// target, such as sm_60 where it stands for a CUBIN or compute_90 for PTX, and then the real NVRTC's PTX.
#include <cstdio>
#include <cstring>

#include "ptx.h"

namespace simulator {

static void requireLoadable(const char* image) {
    const int gpu = setting("ARCHITECTURE");
    int target;
    if (std::sscanf(image, "sm_%d", &target) == 1) {
        require(target <= gpu && target / 10 == gpu / 10, NO_BINARY_FOR_GPU, "a CUBIN for another architecture");
        return;
    }
    require(std::sscanf(image, "compute_%d", &target) == 1, INVALID_IMAGE, "neither CUBIN nor PTX");
    require(target <= gpu, NO_BINARY_FOR_GPU, "PTX for a newer architecture");
    count("PTX loads");
}

Module* loadImage(const char* image) {
    static std::map<std::string, Module> loaded;
    requireLoadable(image);
    const char* const ptx = std::strchr(image, '\n');
    require(ptx, INVALID_IMAGE, "a damaged image");
    if (const auto found = loaded.find(ptx); found != loaded.end()) return &found->second;
    Module module;
    parse(ptx, module);
    return &(loaded[ptx] = std::move(module));
}

}  // namespace simulator
