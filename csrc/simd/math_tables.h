/* exp and log for an instruction set that can hold a table of 16 in registers. The tables shorten
   the polynomials, and spare log its division. vmath.h has the contracts. */

/* x = k*ln 2 + r, where k is a whole number of sixteenths, and p = e^r - 1 = r + r^2*P(r).
 * With s = 2^k from the table,
 *     e^x = s*p + s,    e^x - 1 = s*(p + tail) + (s - 1).
 * `tail` is the rounding error of the table's entry, which s - 1 would magnify up to 46 times.
 */
INLINE v_exponential v_exp(vec x) {
    /* Adding 1.5*2^48 rounds to sixteenths, and leaves their count in the lowest bits. */
    const vec shift = v_splat(0x1.8p48);
    const vec z = v_mad(x, v_splat(LOG2_E), shift), k = v_sub(z, shift);
    const vec r = v_nmad(k, v_splat(LN2_LOW), v_nmad(k, v_splat(LN2_HIGH), x));
    const vec p = v_mad(v_mul(r, r), exp_polynomial(r), r);
    const vec s = v_times_power_of_two(v_lookup(exp_powers, z), k), tail = v_lookup(exp_tails, z);
    return (v_exponential){v_mad(s, p, s), v_mad(s, v_add(p, tail), v_sub(s, v_splat(1)))};
}

/* With a table, the polynomial is short as it is. */
INLINE v_exponential v_rough_exp(vec x) { return v_exp(x); }

/* A power of two and one of 16 reciprocals make a factor t, such that r = (shift + u)*t - 1 is at
   most 1/33. Then ln(shift + u) = ln(1 + r) - ln t, and ln(1 + r) = r + r^2*P(r). */
INLINE vec v_log_shifted(vec u, vec shift, bool shifted) {
    const vec stretch = v_splat(2 * LOG_STRETCH);
    const vec y = shifted ? v_mad(u, stretch, v_mul(shift, stretch)) : v_mul(u, stretch);
    const vec scale = v_flip_exponent(y), entry = v_top_of_fraction(y);
    const vec t = v_mul(scale, v_lookup(log_reciprocals, entry));
    const vec r = v_mad(u, t, shifted ? v_mad(t, shift, v_splat(-1)) : v_splat(-1));
    const vec whole = v_nmad(v_exponent(scale), v_splat(LN2), v_lookup(log_values, entry));
    return v_add(whole, v_mad(v_mul(r, r), log_polynomial(r), r));
}
