/* exp and log by polynomials alone, with no tables and no branches. vmath.h has the contracts. */

/* x = k*ln 2 + r with |r| <= ln(2)/2, and p = e^r - 1 = r + r^2*P(r). With s = 2^k,
 *     e^x = s*p + s,    e^x - 1 = s*p + (s - 1).
 * Each has a last step of its own, since neither can be had from the other: e^x - 1 cancels near 0,
 * and expm1(x) + 1 cancels for x << 0.
 */
INLINE v_exponential v_exp(vec x) {
    /* Adding 1.5*2^52 rounds to an integer, and leaves k + 1023 in the lowest bits. */
    const vec shift = v_splat(0x1.8p52 + 1023);
    const vec z = v_mad(x, v_splat(LOG2_E), shift), k = v_sub(z, shift);
    /* LN2_HIGH ends in zeros, so its product with k is exact even where mad is not fused. */
    const vec r = v_nmad(k, v_splat(LN2_LOW), v_nmad(k, v_splat(LN2_HIGH), x));
    const vec p = v_mad(v_mul(r, r), exp_polynomial(r), r);
    const vec s = v_low_bits_as_exponent(z);
    /* Unfused, s*p would be flushed to zero while e^x is still a normal number. */
    const vec whole = HW_LANES == 1 ? v_mul(s, v_add(p, v_splat(1))) : v_mad(s, p, s);
    return (v_exponential){whole, v_mad(s, p, v_sub(s, v_splat(1)))};
}

/* The same, with Taylor's series to r^5. */
INLINE v_exponential v_rough_exp(vec x) {
    const vec shift = v_splat(0x1.8p52 + 1023), z = v_mad(x, v_splat(LOG2_E), shift);
    const vec r = v_nmad(v_sub(z, shift), v_splat(LN2), x), one = v_splat(1);
    vec p = v_mad(v_mad(v_splat(1.0 / 120), r, v_splat(1.0 / 24)), r, v_splat(1.0 / 6));
    p = v_mad(v_mad(v_mad(p, r, v_splat(0.5)), r, one), r, one);
    const vec whole = v_mul(v_low_bits_as_exponent(z), p);
    return (v_exponential){whole, v_sub(whole, one)};
}

/* A power of two scales shift + u to 1 + f, in [sqrt(1/2), sqrt(2)]. With s = f/(2 + f),
 *     ln(1 + f) = 2*atanh(s) = 2*s + s^3*P(s^2).
 * Writing 2*s as f - s*f makes the leading term exact, so the division rounds only a correction.
 * The polynomial is the last thing to be known, so it is added last.
 */
INLINE vec v_log_shifted(vec u, vec shift, bool shifted) {
    const vec stretch = v_splat(2 * SQRT2);
    const vec scale =
        v_flip_exponent(shifted ? v_mad(u, stretch, v_mul(shift, stretch)) : v_mul(u, stretch));
    const vec f = v_mad(u, scale, shifted ? v_mad(scale, shift, v_splat(-1)) : v_splat(-1));
    const vec sum = v_mad(u, scale, shifted ? v_mad(scale, shift, v_splat(1)) : v_splat(1));
    const vec s = v_div(f, sum), s2 = v_mul(s, s);
    const vec most = v_nmad(v_exponent(scale), v_splat(LN2), v_nmad(s, f, f));
    return v_mad(v_mul(s, s2), log_polynomial(s2), most);
}
