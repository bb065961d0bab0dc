/* Depletion charge. `part` is the first of a part's constants: bottom, sidewall or gate edge. */

typedef struct {
    real q; /* [C] */
    real c; /* dq/dv [F] */
} charge;

/* With x = 1 - v/p and L = ln x:   c = c0*x^-m,   q = -c0*p*expm1((1 - m)*L)/(1 - m).
   One exponential serves both, as x^-m = x^(1 - m)/x. */
INLINE charge power_law(const lanes *k, int part, graded x) {
    const real c0 = get(k, part + PART_C0), e = charge_exponent(get(k, part + PART_M));
    const real scale = neg(quo(c0, get(k, part + PART_INV_P)));
    return (charge){r_expm1_over(e, x.L, scale, x.y.expm1, get(k, part + PART_QSCALE)),
                    mul(mul(c0, x.inverse), x.y.exp)};
}

/* The power law up to vf = f*p, then the tangent of c, whose slope is m*c/(p*x). The power is the
   last thing to be known, so it enters last: `at` and `mean` are c at vf and c's mean beyond it,
   each over the power. */
INLINE charge depletion(const lanes *k, int part, real v) {
    const real past = sub(v, at_most(v, get(k, part + PART_VF)));
    const real half_m = mul(0.5, get(k, part + PART_M)), inv_p = get(k, part + PART_INV_P);
    const real lever = mul(mul(half_m, inv_p), past);
    const graded x = depletion_power(k, part, v);
    if (k->saturated)
        return power_law(k, part, x);
    const real half_rise = mul(lever, x.inverse); /* as a fraction of c */
    const real at = mul(get(k, part + PART_C0), x.inverse), mean = mad(at, half_rise, at);
    return (charge){mad(x.y.exp, mul(mean, past), power_law(k, part, x).q),
                    mul(x.y.exp, mad(at, half_rise, mean))};
}

/* DCAP 3, for v <= p, where x = 1 - v/p >= 0. The power law holds down to x = x1, and a parabola
   with the same value and slope rounds off its pole:
       c = c0*(peak - h*t^2),   t = x/x1,   h = peak*m/(2 + m).
   Its integral from vf is factored, so that nothing cancels when vf is 0. */
INLINE charge below_peak(const lanes *k, int part, real v, real x) {
    const real inv_p = get(k, part + PART_INV_P), x1 = get(k, part + PART_X1);
    const real vf = get(k, part + PART_VF), held = at_least(x, x1);
    const real L = pick(gt(held, 0.5), ln1p(nmad(at_most(v, vf), inv_p, 0)), ln(held));
    const real c0 = get(k, part + PART_C0), m = get(k, part + PART_M);
    const charge at =
        power_law(k, part, (graded){L, graded_power(k, L, charge_exponent(m)), recip(held)});

    const real peak = get(k, part + PART_PEAK), t = quo(at_most(x, x1), x1);
    const real h = pick(gt(m, 0), quo(mul(peak, m), add(2, m)), mul(0.5, m)); /* else x1 = 1 */
    const real mean = nmad(quo(h, 3), mad(t, add(t, 1), 1), peak);
    const mask capped = both(le(x, x1), gt(v, vf));
    return (charge){pick(capped, mad(mul(c0, mean), sub(v, vf), at.q), at.q),
                    pick(capped, mul(c0, nmad(h, square(t), peak)), at.c)};
}

/* DCAP 3: c is mirrored about v = p, so beyond it q(v) = 2*q(p) - q(2*p - v). */
OUTLINE charge peaked_depletion(const lanes *k, int part, real v) {
    const real inv_p = get(k, part + PART_INV_P), p = quo(1, inv_p), x = nmad(v, inv_p, 1);
    const mask beyond = lt(x, 0);
    charge b = below_peak(k, part, pick(beyond, sub(add(p, p), v), v), magnitude(x));
    if (any(beyond))
        b.q = pick(beyond, sub(mul(2, below_peak(k, part, p, R(0)).q), b.q), b.q);
    return b;
}

/* All the charge of one unit that is not in transit: each depletion part, and a fixed capacitor. */
INLINE charge static_charge(const lanes *k, real v) {
    const bool peaked = k->d->value[IN_DCAP] == 3;
    const real cfix = get(k, K_CFIX);
    charge sum = {mul(cfix, v), cfix};
    UNROLLED_FOR_A_POINT
    for (int part = K_BOTTOM_C0; part <= K_GATE_C0; part += K_SIDE_C0 - K_BOTTOM_C0) {
        if (!wants_charge(k) || !uses(k, part + PART_C0))
            continue;
        const lanes copy = unshared(k); /* so that *k itself can stay in registers */
        const charge one =
            RARELY(peaked) ? peaked_depletion(&copy, part, v) : depletion(k, part, v);
        sum = (charge){add(sum.q, one.q), add(sum.c, one.c)};
    }
    return sum;
}
