/* exp, expm1, log and log1p on a vec.
 *
 * tools/generate_coefficients.py makes the polynomials and tables. test_vector_maths.py
 * holds the error of each function, on every backend, to the bound given here.
 */
#include "coefficients.h"

typedef struct {
    vec exp, expm1;
} v_exponential;

/* e^x (1.5 ULP) and e^x - 1 (3 ULP), for x in [-709, 709]. e^x is 0 at the lower end. */
INLINE v_exponential v_exp(vec x);

/* The same within 4e-6 of e^x, for first guesses. */
INLINE v_exponential v_rough_exp(vec x);

/* ln(shift + u), where shift is 0 or 1. The sum is never rounded, so a tiny u keeps its digits.
   Unless `shifted`, it is 0 in every lane, which saves an operation and changes no bit. */
INLINE vec v_log_shifted(vec u, vec shift, bool shifted);

#ifdef HW_TABLES
#include "math_tables.h"
#else
#include "math_series.h"
#endif

/* ln x (2.5 ULP), for x in [1e-307, 1e307]. */
INLINE vec v_log(vec x) { return v_log_shifted(x, v_splat(0), false); }

/* ln(1 + u) (2.5 ULP), for u in (-1, 1e307]. */
INLINE vec v_log1p(vec u) { return v_log_shifted(u, v_splat(1), true); }

/* ln x within 0.004, for first guesses. A power of two scales x to m in [2, 4), where a parabola
   follows ln m. Any other x than a positive normal number gives a meaningless result. */
INLINE vec v_rough_log(vec x) {
    const vec scale = v_flip_exponent(x), m = v_mul(x, scale);
    const vec log_m = v_mad(v_mad(v_splat(-0.0589), m, v_splat(0.6964)), m, v_splat(-0.4603));
    return v_nmad(v_exponent(scale), v_splat(LN2), log_m);
}
