// libnsf itself, on Linux and macOS. It passes each call on to an engine: our C#, compiled ahead of time for one
// instruction set, in a library beside this one. Two things cannot be done inside an engine:
// - Choosing the instruction set. .NET aborts the process on a processor that lacks the one it was compiled for.
// - Surviving fork(). The child has none of the runtime's threads, and any of its locks may be held. So the child
//   leaves the inherited engine alone, and loads a copy.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/sendfile.h>
#endif

#include "nsf.h"

// Each function of nsf.h that returns a status: its name, its parameters, and the arguments to pass on.
// clang-format off
#define FUNCTIONS(X) \
    X(nsf_free, (void* a), (a)) \
    X(nsf_cancellation_create, (nsf_cancellation** a), (a)) \
    X(nsf_cancel, (nsf_cancellation* a), (a)) \
    X(nsf_vocoder_load, (const char* a, const char* b, const nsf_device* c, nsf_vocoder** d), (a, b, c, d)) \
    X(nsf_vocoder_describe, (nsf_vocoder* a, nsf_description* b), (a, b)) \
    X(nsf_vocoder_extract, (nsf_vocoder* a, const nsf_audio* b, nsf_cancellation* c, nsf_buffer* d, nsf_buffer* e), \
      (a, b, c, d, e)) \
    X(nsf_vocoder_synthesize, \
      (nsf_vocoder* a, const nsf_features* b, const nsf_synthesis_options* c, nsf_cancellation* d, nsf_buffer* e), \
      (a, b, c, d, e)) \
    X(nsf_stream_open, (nsf_vocoder* a, uint64_t b, nsf_stream** c), (a, b, c)) \
    X(nsf_stream_push, (nsf_stream* a, const nsf_features* b, nsf_buffer* c), (a, b, c)) \
    X(nsf_stream_finish, (nsf_stream* a, nsf_buffer* b), (a, b)) \
    X(nsf_editor_create, (const nsf_device* a, nsf_editor** b), (a, b)) \
    X(nsf_editor_edit, \
      (nsf_editor* a, const nsf_audio* b, const nsf_edit_options* c, nsf_cancellation* d, nsf_buffer* e), \
      (a, b, c, d, e)) \
    X(nsf_live_create, (int64_t a, const char* b, uint64_t c, const nsf_device* d, nsf_live** e), (a, b, c, d, e)) \
    X(nsf_live_latency, (nsf_live* a, int64_t* b), (a, b)) \
    X(nsf_live_set, (nsf_live* a, const nsf_live_options* b), (a, b)) \
    X(nsf_live_process, (nsf_live* a, const float* b, float* c, size_t d), (a, b, c, d))
// clang-format on

#define DECLARE(name, ...) __typeof__(name)* name;
static struct {
    FUNCTIONS(DECLARE)
    DECLARE(nsf_last_error, )
    DECLARE(nsf_last_notes, )
} engine;

static char folder[PATH_MAX];         // this library's
static char problem[PATH_MAX + 512];  // why there is no engine; empty if there is one
static pthread_once_t loading = PTHREAD_ONCE_INIT;
static bool is_in_process;  // whether this process, or one that it was forked from, has loaded the engine's file

#define FAIL(...) ((void)snprintf(problem, sizeof problem, __VA_ARGS__))

// The engine with the widest vectors that this processor has, or null if it is too old for any.
static const char* engine_name(void) {
#ifdef __x86_64__
#define HAS __builtin_cpu_supports
    if (HAS("avx512f") && HAS("avx512bw") && HAS("avx512cd") && HAS("avx512dq") && HAS("avx512vl")) return "avx512";
    return HAS("avx2") && HAS("fma") && HAS("bmi2") ? "avx2" : NULL;
#else
    return "arm64";
#endif
}

// dlopen gives the library that it already has for a file, so a second engine must come from another: one in memory.
static void* open_copy(const char* path) {
    void* library = NULL;
#ifdef __linux__
    int file = open(path, O_RDONLY | O_CLOEXEC), copy = memfd_create("nsf", MFD_CLOEXEC);
    ssize_t sent;
    do sent = sendfile(copy, file, NULL, 1 << 30);
    while (sent > 0 || (sent < 0 && errno == EINTR));

    // dlopen remembers names too, so this one must differ from that of a parent's copy.
    char name[64];
    snprintf(name, sizeof name, "/proc/%d/fd/%d", (int)getpid(), copy);
    if (sent == 0) library = dlopen(name, RTLD_NOW | RTLD_LOCAL);
    close(file);
    close(copy);
#endif
    if (!library) FAIL("%s cannot be loaded again after a fork. Start this process with spawn, not fork.", path);
    return library;
}

static void* open_engine(void) {
    const char* name = engine_name();
    if (!name) {
        FAIL(
            "This processor is too old for nsf's native library, which needs AVX2 and FMA. Use a newer one, or the "
            "nsf command, which runs on any.");
        return NULL;
    }
    char path[PATH_MAX + 64];
    snprintf(path, sizeof path, "%s/libnsf-%s%s", folder, name, LIBRARY_EXTENSION);
    if (is_in_process) return open_copy(path);

    is_in_process = true;
    void* library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!library) FAIL("%s. Keep all of nsf's libraries in one folder.", dlerror());
    return library;
}

static void load(void) {
    problem[0] = 0;
    void* library = open_engine();
    if (!library) return;
#define FIND(name, ...) \
    if (!(engine.name = dlsym(library, #name))) FAIL("The engine in %s lacks " #name ". Install nsf again.", folder);
    FUNCTIONS(FIND)
    FIND(nsf_last_error, )
    FIND(nsf_last_notes, )
}

static void forget_engine(void) { loading = (pthread_once_t)PTHREAD_ONCE_INIT; }

// The folder is found at once, as a relative path would be wrong after the program changes its directory.
__attribute__((constructor)) static void start(void) {
    Dl_info self;
    if (dladdr(folder, &self) && realpath(self.dli_fname, folder)) *strrchr(folder, '/') = 0;
    pthread_atfork(NULL, NULL, forget_engine);
}

static bool has_engine(void) {
    pthread_once(&loading, load);
    return !problem[0];
}

const char* nsf_last_error(void) { return has_engine() ? engine.nsf_last_error() : problem; }

const char* nsf_last_notes(void) { return has_engine() ? engine.nsf_last_notes() : ""; }

#define FORWARD(name, parameters, arguments) \
    nsf_status name parameters { return has_engine() ? engine.name arguments : NSF_DEVICE_ERROR; }
FUNCTIONS(FORWARD)
