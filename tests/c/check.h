/* What the C tests share. */
#include <stdio.h>
#include <stdlib.h>

#include "backend.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define CHECK(condition) ((condition) ? (void)0 : fail(#condition, __LINE__))

static char context[100];

static void fail(const char *condition, int line) {
    fprintf(stderr, "line %d, %s, %s: %s\n", line, dk_backend(), context, condition);
    exit(1);
}
