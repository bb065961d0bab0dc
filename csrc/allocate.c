/* Memory for arrays. What is asked of the system here changes only the speed. */
#define _DEFAULT_SOURCE /* for posix_memalign and madvise */
#include <stdlib.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

#include "diode.h"

double *dk_allocate(size_t n) {
    if (n > SIZE_MAX / sizeof(double))
        return NULL;
    const size_t bytes = n * sizeof(double);
#ifdef _WIN32
    return malloc(bytes); /* its aligned memory cannot be given to free */
#else
    void *memory;
#ifdef MADV_HUGEPAGE
    /* Faulting a long row in by small pages takes longer than computing it. So it starts on a huge
       page, and is given the whole of its last one if it fills half. */
    const size_t page = (size_t)2 << 20;
    if (bytes >= 2 * page && bytes < SIZE_MAX - page) {
        const size_t huge = (bytes + page / 2) / page * page;
        if (posix_memalign(&memory, page, huge > bytes ? huge : bytes))
            return NULL;
        madvise(memory, huge, MADV_HUGEPAGE);
        return memory;
    }
#endif
    /* No register is to straddle two cache lines. */
    return posix_memalign(&memory, 64, bytes) ? NULL : memory;
#endif
}
