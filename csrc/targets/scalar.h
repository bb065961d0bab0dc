/* Compile one form of the kernel in portable C. */
#include "../backend.h"

#if defined(DK_LIGHT_SCALAR) && !defined(SOLAR)
#define LIGHT_FORM
#endif
#include "../simd/compiler.h"
#include "../simd/scalar.h"
#include "../ops/form.h"
