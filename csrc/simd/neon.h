/* Primitives for NEON on 64-bit Arm. scalar.h says what each does. */
#include <arm_neon.h>

enum { HW_LANES = 2 };
typedef float64x2_t hw;
typedef uint64x2_t hw_mask;

INLINE hw hw_splat(double x) { return vdupq_n_f64(x); }
INLINE hw hw_load(const double *p) { return vld1q_f64(p); }
INLINE void hw_store(double *p, hw x) { vst1q_f64(p, x); }
INLINE hw hw_load_part(const double *p, size_t n) { return (void)n, hw_splat(*p); }
INLINE void hw_store_part(double *p, hw x, size_t n) { (void)n, *p = vgetq_lane_f64(x, 0); }
INLINE hw hw_load_within(const double *p, size_t at, size_t n) {
    return vcombine_f64(vld1_f64(p + (at < n ? at : 0)), vld1_f64(p + (at + 1 < n ? at + 1 : 0)));
}

INLINE hw hw_add(hw a, hw b) { return vaddq_f64(a, b); }
INLINE hw hw_sub(hw a, hw b) { return vsubq_f64(a, b); }
INLINE hw hw_mul(hw a, hw b) { return vmulq_f64(a, b); }
INLINE hw hw_div(hw a, hw b) { return vdivq_f64(a, b); }
INLINE hw hw_sqrt(hw a) { return vsqrtq_f64(a); }
INLINE hw hw_abs(hw a) { return vabsq_f64(a); }
INLINE hw hw_recip(hw a) { return hw_div(hw_splat(1), a); }
INLINE hw hw_rsqrt(hw a) { return hw_recip(hw_sqrt(a)); }
INLINE hw hw_mad(hw a, hw b, hw c) { return vfmaq_f64(c, a, b); }
INLINE hw hw_nmad(hw a, hw b, hw c) { return vfmsq_f64(c, a, b); }
INLINE hw hw_at_most(hw x, hw bound) { return vminq_f64(x, bound); }
INLINE hw hw_at_least(hw x, hw bound) { return vmaxq_f64(x, bound); }

INLINE hw_mask hw_lt(hw a, hw b) { return vcltq_f64(a, b); }
INLINE hw_mask hw_le(hw a, hw b) { return vcleq_f64(a, b); }
INLINE hw_mask hw_eq(hw a, hw b) { return vceqq_f64(a, b); }
INLINE hw_mask hw_both(hw_mask a, hw_mask b) { return vandq_u64(a, b); }
INLINE hw_mask hw_either(hw_mask a, hw_mask b) { return vorrq_u64(a, b); }
INLINE hw_mask hw_not(hw_mask a) { return veorq_u64(a, vdupq_n_u64(UINT64_MAX)); }
INLINE unsigned hw_bits(hw_mask a) {
    return (unsigned)((vgetq_lane_u64(a, 0) & 1) | (vgetq_lane_u64(a, 1) & 2));
}
INLINE hw hw_pick(hw_mask m, hw a, hw b) { return vbslq_f64(m, a, b); }

INLINE hw hw_low_bits_as_exponent(hw z) {
    return vreinterpretq_f64_u64(vshlq_n_u64(vreinterpretq_u64_f64(z), 52));
}
INLINE hw hw_flip_exponent(hw y) {
    const uint64x2_t field = vdupq_n_u64(UINT64_C(0x7ff) << 52);
    return vreinterpretq_f64_u64(vbicq_u64(field, vreinterpretq_u64_f64(y)));
}
INLINE hw hw_exponent(hw y) {
    return hw_sub(vcvtq_f64_u64(vshrq_n_u64(vreinterpretq_u64_f64(y), 52)), hw_splat(1023));
}
