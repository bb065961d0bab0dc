/* Primitives in portable C. The other instruction sets supply the same, so they are explained here.
 * `hw` is one register of HW_LANES doubles, and `hw_mask` holds a truth value for each. */
#include <math.h>
#include <string.h>

enum { HW_LANES = 1 };
typedef double hw;
typedef bool hw_mask;

INLINE hw hw_splat(double x) { return x; }
INLINE hw hw_load(const double *p) { return *p; }
INLINE void hw_store(double *p, hw x) { *p = x; }

/* The first n < HW_LANES doubles only. The other lanes of a load repeat p[0]. */
INLINE hw hw_load_part(const double *p, size_t n) { return (void)n, *p; }
INLINE void hw_store_part(double *p, hw x, size_t n) { (void)n, *p = x; }

/* The register at p + at, in an array of n > 0 doubles. Lanes beyond its end repeat p[0]. */
INLINE hw hw_load_within(const double *p, size_t at, size_t n) { return p[at < n ? at : 0]; }

INLINE hw hw_add(hw a, hw b) { return a + b; }
INLINE hw hw_sub(hw a, hw b) { return a - b; }
INLINE hw hw_mul(hw a, hw b) { return a * b; }
INLINE hw hw_div(hw a, hw b) { return a / b; }
INLINE hw hw_abs(hw a) { return fabs(a); }

/* 1/a and 1/sqrt(a) for a positive normal number, within 2 ULP, and exact at 1. */
INLINE hw hw_recip(hw a) { return 1 / a; }
INLINE hw hw_rsqrt(hw a) { return 1 / sqrt(a); }

/* The root of 0 or of such a number, within 3 ULP. */
INLINE hw hw_sqrt(hw a) { return sqrt(a); }

/* a*b + c and c - a*b. Fused on the vector targets, but not here, where a CPU may lack it. */
INLINE hw hw_mad(hw a, hw b, hw c) { return a * b + c; }
INLINE hw hw_nmad(hw a, hw b, hw c) { return c - a * b; }

/* The minimum and the maximum. A NaN in x comes through. */
INLINE hw hw_at_most(hw x, hw bound) { return bound < x ? bound : x; }
INLINE hw hw_at_least(hw x, hw bound) { return bound > x ? bound : x; }

/* Comparisons are false for NaN. */
INLINE hw_mask hw_lt(hw a, hw b) { return a < b; }
INLINE hw_mask hw_le(hw a, hw b) { return a <= b; }
INLINE hw_mask hw_eq(hw a, hw b) { return a == b; }
INLINE hw_mask hw_both(hw_mask a, hw_mask b) { return a & b; }
INLINE hw_mask hw_either(hw_mask a, hw_mask b) { return a | b; }
INLINE hw_mask hw_not(hw_mask a) { return !a; }
INLINE unsigned hw_bits(hw_mask a) { return a; }
INLINE hw hw_pick(hw_mask m, hw a, hw b) { return m ? a : b; }

INLINE uint64_t to_bits(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

INLINE double from_bits(uint64_t bits) {
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* The lowest bits of z, moved into the exponent field. */
INLINE hw hw_low_bits_as_exponent(hw z) { return from_bits(to_bits(z) << 52); }

/* 2^(1 - floor(log2 y)): the exponent field complemented, and the rest cleared. */
INLINE hw hw_flip_exponent(hw y) { return from_bits(~to_bits(y) & UINT64_C(0x7ff) << 52); }

/* log2 of a positive power of two. */
INLINE hw hw_exponent(hw y) { return (int)(to_bits(y) >> 52) - 1023; }
