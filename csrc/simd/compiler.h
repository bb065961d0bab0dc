/* What the kernel asks of the compiler. */
#include <float.h>

#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__ || defined(__ASSOCIATIVE_MATH__) ||             \
    defined(__RECIPROCAL_MATH__) || defined(__NO_SIGNED_ZEROS__) || defined(_M_FP_FAST)
#error "diodekern needs IEEE arithmetic: build it without -ffast-math or any part of it"
#endif
_Static_assert(sizeof 0.1 == sizeof(double), "diodekern needs IEEE arithmetic in double precision");
#if FLT_EVAL_METHOD == 2
#error "diodekern needs double arithmetic rounded to double: on 32-bit x86, use -mfpmath=sse"
#endif

/* Every fused multiply-add is written out, so that all forms of a backend round alike. */
#if defined(__clang__)
#if defined(__x86_64__) || __clang_major__ >= 16
#pragma float_control(precise, on) /* clang has no macro for most unsafe flags, so undo them */
#endif
#pragma STDC FP_CONTRACT OFF
#elif defined(__GNUC__) && !defined(__STRICT_ANSI__)
#pragma GCC optimize("fp-contract=off")
#elif defined(_MSC_VER)
#pragma fp_contract(off)
#endif

/* On x86 gcc orders instructions only after it has allotted registers. Doing so before as well
   interleaves the chains better, for a tenth less time. Older versions let the pragma undo flags.
 */
#if defined(__GNUC__) && __GNUC__ >= 12 && !defined(__clang__) && defined(DK_X86)
#pragma GCC optimize("schedule-insns", "sched-pressure")

/* The passes below take a third of the time to compile, and leave the arithmetic as it is. */
#pragma GCC optimize("no-code-hoisting", "no-gcse", "no-tree-sink", "no-dse", "no-tree-bit-ccp")
#pragma GCC optimize("no-tree-pta", "no-ipa-modref", "no-ipa-icf", "no-tree-tail-merge")
#pragma GCC optimize("no-crossjumping", "no-cse-follow-jumps", "no-rerun-cse-after-loop")
#pragma GCC optimize("no-tree-vectorize", "no-store-merging", "no-tree-reassoc")

/* These save branches, which shows in the narrow form: it has little arithmetic to hide them. */
#if REGISTERS > 1 || defined(POINT) || defined(JETS) || defined(LIGHT_FORM)
#pragma GCC optimize("no-tree-pre", "no-tree-vrp", "no-thread-jumps", "no-tree-dominator-opts")
#endif
#endif

/* DK_LIGHT_BUILD is for sanitizers, under which forced inlining takes minutes for each file. */
#if defined(DK_LIGHT_BUILD)
#define INLINE MAY_INLINE
#elif defined(DK_GNU)
#define INLINE static inline __attribute__((always_inline, unused))
#else
#define INLINE static __forceinline
#endif

#if defined(DK_GNU)
#define MAY_INLINE static inline __attribute__((unused))
#define OUTLINE static __attribute__((noinline, unused))
#define PREFETCH(address) __builtin_prefetch((const void *)(address))
#define RARELY(condition) __builtin_expect(condition, 0)
#else
#define MAY_INLINE static inline
#define OUTLINE static __declspec(noinline)
#define RARELY(condition) (condition)
#ifdef DK_X86
#include <xmmintrin.h>
#define PREFETCH(address) _mm_prefetch((const char *)(address), _MM_HINT_T0)
#else
#define PREFETCH(address) ((void)(address))
#endif
#endif

/* Keep the compiler from putting off a vector's computation until its first use. */
#if defined(DK_GNU) && defined(DK_X86)
#define START_NOW(x) __asm__ volatile("" : : "v"(x))
#else
#define START_NOW(x) ((void)0)
#endif

/* On Windows gcc aligns the stack to 16 bytes only, yet keeps wider vectors there with moves that
   fault unless aligned. These assembler macros put the unaligned move in the place of each. */
#if defined(_WIN32) && defined(DK_X86) && defined(__GNUC__) && !defined(__clang__)
#define RENAME(from, to) ".macro " #from " operands:vararg\n" #to " \\operands\n.endm\n"
__asm__(RENAME(vmovapd, vmovupd) RENAME(vmovaps, vmovups) RENAME(vmovdqa, vmovdqu));
__asm__(RENAME(vmovdqa32, vmovdqu32) RENAME(vmovdqa64, vmovdqu64));
#endif

#define PRAGMA(text) _Pragma(#text)
#if defined(SHARED_POWERS) && defined(DK_GNU)
#define UNROLLED_FOR_A_POINT PRAGMA(GCC unroll 3) /* so that each lane's number is a constant */
#else
#define UNROLLED_FOR_A_POINT
#endif

/* Ask for an instruction set. MSVC, and clang in its place, need a flag instead: see setup.py. */
#if defined(_MSC_VER)
#define BEGIN_TARGET(isa)
#define END_TARGET
#elif defined(__clang__)
#define BEGIN_TARGET(isa)                                                                          \
    PRAGMA(clang attribute push(__attribute__((target(isa))), apply_to = function))
#define END_TARGET PRAGMA(clang attribute pop)
#else
#define BEGIN_TARGET(isa) PRAGMA(GCC target(isa))
#define END_TARGET
#endif
