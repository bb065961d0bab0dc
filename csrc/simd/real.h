/* The arithmetic that the physics is written in.
 *
 * A `real` is a number in each of LANES lanes: a plain value, or a jet that carries derivatives.
 * Any argument below may also be an ordinary C number, which then stands in every lane.
 * Lanes never mix. Where a term is skipped because no lane needs it, computing it would have given
 * the same bits, so a result does not depend on its neighbours.
 */
#include "vec.h"
#include "vmath.h"
#ifdef JETS
#include "real_jet.h"
#else
#include "real_plain.h"
#endif

INLINE real r_number(double x) { return r_from(v_splat(x)); }
INLINE real r_same(real x) { return x; }
#define R(x) _Generic((x), real: r_same, default: r_number)(x)

#define add(a, b) r_add(R(a), R(b))
#define sub(a, b) r_sub(R(a), R(b))
#define mul(a, b) r_mul(R(a), R(b))
#define quo(a, b) r_div(R(a), R(b))
#define mad(a, b, c) r_mad(R(a), R(b), R(c))   /* a*b + c */
#define nmad(a, b, c) r_nmad(R(a), R(b), R(c)) /* c - a*b */
#define at_most(x, bound) r_at_most(R(x), R(bound))
#define at_least(x, bound) r_at_least(R(x), R(bound))
#define clamp(x, low, high) r_at_most(r_at_least(R(x), R(low)), R(high))
#define pick(m, a, b) r_pick(m, R(a), R(b)) /* m ? a : b */

#define lt(a, b) v_lt(r_value(R(a)), r_value(R(b)))
#define le(a, b) v_le(r_value(R(a)), r_value(R(b)))
#define eq(a, b) v_eq(r_value(R(a)), r_value(R(b)))
#define gt(a, b) lt(b, a)
#define ge(a, b) le(b, a)

INLINE real neg(real x) { return sub(0, x); }
INLINE real square(real x) { return mul(x, x); }
INLINE real magnitude(real x) { return r_abs(x); }
INLINE real root(real x) { return r_sqrt(x); }
INLINE real recip(real x) { return r_recip(x); } /* x positive and normal */
INLINE real rsqrt(real x) { return r_rsqrt(x); } /* likewise */
INLINE real ln(real x) { return r_log(x); }
INLINE real ln1p(real x) { return r_log1p(x); }
INLINE real rough_ln(real x) { return r_from(v_rough_log(r_value(x))); } /* has no derivatives */

/* Below -EXP_RANGE an exponential is exactly 0. Above +EXP_RANGE it grows no further. */
#define EXP_RANGE 709.0
INLINE exponential e_to(real x) { return r_exp(clamp(x, -EXP_RANGE, EXP_RANGE)); }

#ifndef JETS
INLINE exponential rough_e_to(real x) { return v_rough_exp(clamp(x, -EXP_RANGE, EXP_RANGE)); }
#endif

/* x^e, from L = ln x. The caller keeps |e*L| within EXP_RANGE, so nothing is clamped. */
INLINE exponential power(real L, real e) { return r_exp(mul(e, L)); }
