/* Choosing a backend, once, by what the CPU can run. */
#include <stdlib.h>
#include <string.h>

#include "backend.h"

#define DECLARE(name)                                                                              \
    extern const dk_form dk_##name##_wide, dk_##name##_narrow, dk_##name##_jet, dk_##name##_slope; \
    extern dk_solar_kernel dk_##name##_solar;                                                      \
    extern const dk_point_form dk_##name##_point
#define BACKEND(name)                                                                              \
    {#name,                                                                                        \
     &dk_##name##_wide,                                                                            \
     &dk_##name##_narrow,                                                                          \
     &dk_##name##_jet,                                                                             \
     &dk_##name##_slope,                                                                           \
     &dk_##name##_point,                                                                           \
     dk_##name##_solar}

DECLARE(avx512);
DECLARE(avx2);
DECLARE(neon);
DECLARE(scalar);
#ifdef DK_LIGHT_SCALAR
#define dk_scalar_wide dk_scalar_narrow
#endif

/* Best first. A CPU that runs one runs all those after it. */
static const dk_backend_forms backends[] = {
#if defined(DK_X86)
    BACKEND(avx512),
    BACKEND(avx2),
#elif defined(DK_ARM)
    BACKEND(neon),
#endif
    BACKEND(scalar),
};
enum { COUNT = sizeof backends / sizeof *backends };

const dk_backend_forms *DK_ATOMIC dk_forms;

#ifdef DK_X86
/* The CPU is asked directly. __builtin_cpu_supports needs a run-time library, which MSVC lacks, and
   which in some toolchains says no to everything. */
typedef struct {
    uint32_t eax, ebx, ecx, edx;
} registers;

#ifdef DK_GNU
static registers cpuid(int leaf) {
    registers r;
    __asm__("cpuid" : "=a"(r.eax), "=b"(r.ebx), "=c"(r.ecx), "=d"(r.edx) : "a"(leaf), "c"(0));
    return r;
}

/* Volatile, since it faults unless the test for OSXSAVE has come first. */
static uint32_t saved_state(void) {
    uint32_t low;
    __asm__ volatile("xgetbv" : "=a"(low) : "c"(0) : "edx");
    return low;
}
#else
#include <intrin.h>

static registers cpuid(int leaf) {
    int r[4];
    __cpuidex(r, leaf, 0);
    return (registers){r[0], r[1], r[2], r[3]};
}

static uint32_t saved_state(void) { return (uint32_t)_xgetbv(0); }
#endif

static bool has_all(uint32_t bits, uint32_t wanted) { return (bits & wanted) == wanted; }

/* A backend needs its instructions, and an operating system that saves its registers. */
static int detect(void) {
    enum { USE_AVX512, USE_AVX2, USE_SCALAR };
    const uint32_t fma = 1u << 12, osxsave = 1u << 27, avx = 1u << 28;         /* leaf 1, ecx */
    const uint32_t avx2 = 1u << 5, f = 1u << 16, dq = 1u << 17, vl = 1u << 31; /* leaf 7, ebx */
    const uint32_t cd = 1u << 28, bw = 1u << 30; /* which MSVC's /arch:AVX512 may use as well */
    const uint32_t ymm = 0x06, zmm_and_masks = 0xe0;

    if (cpuid(0).eax < 7 || !has_all(cpuid(1).ecx, fma | osxsave | avx))
        return USE_SCALAR;
    const uint32_t features = cpuid(7).ebx, saved = saved_state();
    if (!has_all(features, avx2) || !has_all(saved, ymm))
        return USE_SCALAR;
    if (!has_all(features, f | dq | vl | cd | bw) || !has_all(saved, zmm_and_masks))
        return USE_AVX2;
    return USE_AVX512;
}
#else
static int detect(void) { return 0; }
#endif

/* The index of the best backend. It is kept, since cpuid is very slow in a virtual machine. */
static int best(void) {
    static DK_ATOMIC int found = -1;
    if (found < 0)
        found = detect();
    return found;
}

const char *dk_backend_name(int rank) {
    return rank >= 0 && best() + rank < COUNT ? backends[best() + rank].name : NULL;
}

bool dk_use_backend(const char *name) {
    for (int k = best(); k < COUNT; k++) {
        if (strcmp(name, backends[k].name) == 0) {
            dk_forms = &backends[k];
            return true;
        }
    }
    return false;
}

const dk_backend_forms *dk_active_backend(void) {
    if (!dk_forms) {
        const char *forced = getenv("DIODEKERN_BACKEND");
        dk_use_backend(forced && *forced ? forced : dk_backend_name(0));
    }
    return dk_forms;
}

const char *dk_backend(void) {
    const dk_backend_forms *backend = dk_active_backend();
    return backend ? backend->name : NULL;
}
