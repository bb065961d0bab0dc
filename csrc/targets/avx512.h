/* Compile one form of the kernel for avx512. The pragma does what a compiler flag would. */
#include "../backend.h"

#ifdef DK_X86
#include "../simd/compiler.h"
#include <immintrin.h>
BEGIN_TARGET("avx512f,avx512dq,avx512vl,avx2,fma")
#include "../simd/avx512.h"
#include "../ops/form.h"
END_TARGET
#endif
