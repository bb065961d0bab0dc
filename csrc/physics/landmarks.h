/* What the solvers, the limiter and the noise must know of a model, beyond its curve. */

/* Does the current jump back at -3*N*vt, where recombination stops? */
INLINE bool recombination_stops(const lanes *k) {
    return has(k, RECOMBINATION_STOPS) && uses(k, K_ISR);
}

/* The exponential that carries breakdown: i = -i0*e^(-(v + BV)/a), for the whole device. */
INLINE void breakdown_exponential(const lanes *k, real *i0, real *inv_a) {
    *i0 = get(k, K_IS);
    *inv_a = get(k, K_INV_AB);
    if (has(k, OWN_BREAKDOWN)) {
        const mask low_level = both(le(get(k, K_IBV), 0), gt(get(k, K_IBVL), 0));
        *i0 = pick(low_level, get(k, K_IBVL), get(k, K_IBV));
        *inv_a = pick(low_level, get(k, K_INV_ABL), *inv_a);
    }
    *i0 = mul(*i0, units(k));
}

/* How far a lag moves the rise of its exponential [V]. */
INLINE real lag_voltage(const lanes *k, int lag, int inv_a) {
    return RARELY(uses(k, lag)) ? quo(get(k, lag), get(k, inv_a)) : R(0);
}

/* The saturation current that sets the critical voltage, for the whole device. */
INLINE real critical_saturation(const lanes *k) {
    const real is = get(k, K_IS);
    return mul(units(k), has(k, CRITICAL_SIDEWALL) ? add(is, get(k, K_ISW)) : is);
}

/* Where IJTH or EXPLI makes an exponential of slope voltage a linear: a bias, or in breakdown a
   distance beyond BV [V]. */
INLINE real linear_from(const lanes *k, real a, bool in_breakdown) {
    if (k->d->model == DK_BSIM4)
        return in_breakdown ? sub(get(k, K_REV_V), get(k, K_BV)) : get(k, K_FWD_V);
    if (k->d->model != DK_MOS && !k->d->given[IN_EXPLI])
        return R(DK_NEVER);
    const real x = ln1p(quo(get(k, K_IMAX), at_least(get(k, K_IS), LEAST_SATURATION)));
    return mul(a, in_breakdown ? x : add(x, get(k, K_LAG)));
}

/* Positive where the curve has no seam about the current i, of the whole device. Forward they lie
   at 1e-18 A, where ngspice's knees start, and where an exponential turns linear, behind any knee.
 */
INLINE real smoothness(const lanes *k, real i) {
    if (!has(k, EXPONENTIAL) || k->d->model == DK_BSIM4)
        return R(0);
    const real knees = quo(add(get(k, K_INV_IKF), get(k, K_INV_IKP)), units(k));
    const real limit = mul(mul(0.25, get(k, K_IMAX)), units(k));
    return at_most(sub(i, 1e-12), nmad(i, mad(i, knees, 1), limit));
}

/* 1/scale^2, where `scale` is the least bias over which some term changes much, about a forward v:
   an exponential's a; or the distance p*sqrt(w) to the zeros of the layer's base, with a margin. */
INLINE real inverse_square_scale(const lanes *k, real v) {
    static const int others[][2] = {{K_ISR, K_INV_AR},      {K_ISW, K_INV_AS},
                                    {K_ITUN, K_INV_AT},     {K_ITUNSW, K_INV_AT},
                                    {K_IBV_REST, K_INV_AB}, {K_IBVL_REST, K_INV_ABL}};
    real inv_a = get(k, K_INV_A);
    for (size_t n = 0; n < sizeof others / sizeof *others; n++)
        if (uses(k, others[n][0]))
            inv_a = at_least(inv_a, pick(gt(get(k, others[n][0]), 0), get(k, others[n][1]), 0));
    if (!uses(k, K_ISR))
        return square(inv_a);
    const real layer = quo(mul(2, square(get(k, K_BOTTOM_INV_P))), layer_base(layer_x(k, v)));
    return at_least(square(inv_a), pick(gt(get(k, K_ISR), 0), layer, 0));
}
