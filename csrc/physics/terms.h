/* The terms that junction currents are built from. Each gives its slope beside its value. */

typedef struct {
    real i; /* [A] */
    real g; /* di/dv [S] */
} branch;

INLINE branch in_parallel(branch a, branch b) { return (branch){add(a.i, b.i), add(a.g, b.g)}; }

/* a, less a current b that was computed as a function of -v. */
INLINE branch opposed(branch a, branch b) { return (branch){sub(a.i, b.i), add(a.g, b.g)}; }

typedef struct {
    real rise;  /* i0*(e^x - 1) [A] */
    real whole; /* i0*e^x */
    real slope; /* their derivative by x */
} growth;

/* The tangent of i0*(e^x - 1) from where it reaches imax, at x = log1p(imax/i0). */
OUTLINE real tangent(real x, real i0, real imax) {
    return mad(add(imax, i0), sub(x, ln1p(quo(imax, i0))), imax);
}

/* An exponential current that follows its tangent once it reaches imax. Value and slope are
   continuous there, and no finite bias overflows. */
INLINE growth capped(const lanes *k, real x, exponential e, real i0) {
    e = (exponential){where_used(i0, e.exp), where_used(i0, e.expm1)};
    const real imax = get(k, K_IMAX), rise = mul(i0, e.expm1), whole = mul(i0, e.exp);
    const mask beyond = gt(rise, imax);
    if (!RARELY(any(beyond)))
        return (growth){rise, whole, whole};

    const real line = tangent(x, i0, imax);
    return (growth){pick(beyond, line, rise), pick(beyond, add(line, i0), whole),
                    pick(beyond, add(imax, i0), whole)};
}

INLINE growth limited_exp(const lanes *k, real x, real i0) { return capped(k, x, e_to(x), i0); }

/* i = i0*(e^(u/a) - 1), where a = n*vt [V]. */
INLINE branch shockley(const lanes *k, real u, real i0, real inv_a) {
    const growth e = limited_exp(k, mul(u, inv_a), i0);
    return (branch){e.rise, mul(e.slope, inv_a)};
}

/* The same for a current that grows in forward bias, and may lag. */
INLINE branch forward_shockley(const lanes *k, real v, int i0, int inv_a, int lag) {
    const growth e = limited_exp(k, lagging(k, mul(v, get(k, inv_a)), lag), get(k, i0));
    return (branch){e.rise, mul(e.slope, get(k, inv_a))};
}

/* The same for diffusion or recombination, whose exponentials powers.h supplies. */
INLINE branch injected(const lanes *k, real v, int i0, int inv_a) {
    const growth e = capped(k, injection(k, v, inv_a), rising(k, v, inv_a), get(k, i0));
    return (branch){e.rise, mul(e.slope, get(k, inv_a))};
}

/* What is left of that where the lanes are saturated. */
INLINE branch saturation_current(const lanes *k, int i0) { return (branch){neg(get(k, i0)), R(0)}; }

/* SPICE3's high-injection knee: i = i1/(1 + s), with s = sqrt(|i1|/ik). inv_ik = 0 is off.
   The slope is g1*(1 + s/2)/(1 + s)^2 = g1*r*(1 + r)/2, with r = 1/(1 + s). */
INLINE branch knee(branch b, real inv_ik) {
    const real r = recip(add(1, root(mul(magnitude(b.i), inv_ik))));
    return (branch){mul(b.i, r), mul(mul(b.g, r), mad(0.5, r, 0.5))};
}

/* Recombination in the depletion layer, whose width the factor K follows:
       i = isr*(e^(v/a) - 1)*K,   K = w^(m/2),   w = x^2 + 0.005,   x = 1 - v/p,
       dK/dv = -K*m*x/(p*w).
   The slope's sum is not fused, so that a term below its last bit changes nothing. */
INLINE branch recombination(const lanes *k, real v) {
    const real m = get(k, K_BOTTOM_M), inv_p = get(k, K_BOTTOM_INV_P);
    const graded w = layer_power(k, v);
    const real K = w.y.exp, fall = mul(mul(mul(m, inv_p), layer_x(k, v)), w.inverse);
    const branch b = k->saturated ? saturation_current(k, K_ISR) : injected(k, v, K_ISR, K_INV_AR);
    return (branch){mul(b.i, K), mul(sub(b.g, mul(b.i, fall)), K)};
}

/* Trap-assisted tunnelling, which grows in reverse bias: b - i0*(e^(-v/a) - 1). */
INLINE branch with_tunnelling(const lanes *k, real v, branch b, int i0) {
    return uses(k, i0) ? opposed(b, shockley(k, neg(v), get(k, i0), get(k, K_INV_AT))) : b;
}

INLINE branch only_where(mask where, branch b) {
    return (branch){pick(where, b.i, 0), pick(where, b.g, 0)};
}
