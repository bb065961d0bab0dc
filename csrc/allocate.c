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
    if (posix_memalign(&memory, 64, bytes)) /* so that no register straddles two cache lines */
        return NULL;
#ifdef MADV_HUGEPAGE
    /* Faulting a long row in by small pages takes longer than computing it. */
    const size_t page = 4096, skip = page - (uintptr_t)memory % page;
    if (bytes >= 1024 * page)
        madvise((char *)memory + skip, bytes - skip, MADV_HUGEPAGE);
#endif
    return memory;
#endif
}
