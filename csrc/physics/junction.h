/* The current of one unit of a junction, in each dialect. GMIN is added later. */

/* HSPICE: one exponential for all v, its mirror image beyond -BV, and tunnelling. The knee acts on
   their sum. The current is continuous; its slope steps by is/a at -BV. */
INLINE branch hspice_current(const lanes *k, real v) {
    const real is = get(k, K_IS), inv_a = get(k, K_INV_A);
    branch b = forward_shockley(k, v, K_IS, K_INV_A, K_LAG);

    const real past = neg(add(v, get(k, K_BV)));
    const mask broken = gt(past, 0);
    if (any(broken))
        b = opposed(b, only_where(broken, shockley(k, past, is, inv_a)));
    b = with_tunnelling(k, v, b, K_ITUN);
    if (uses(k, K_INV_IKF) || uses(k, K_INV_IKR))
        b = knee(b, pick(gt(b.i, 0), get(k, K_INV_IKF), get(k, K_INV_IKR)));
    return b;
}

/* PSpice's knee: i*K, with K = 1/sqrt(1 + i/ikf). Its slope is g*K*(1 + K^2)/2. */
INLINE branch pspice_knee(const lanes *k, branch b, mask reverse) {
    if (!uses(k, K_INV_IKF))
        return b;
    const real K = rsqrt(mad(b.i, pick(reverse, get(k, K_INV_IKR), get(k, K_INV_IKF)), 1));
    return (branch){mul(b.i, K), mul(mul(b.g, K), mad(mul(0.5, K), K, 0.5))};
}

/* PSpice, without breakdown: diffusion behind its knee, and recombination. */
INLINE branch pspice_forward(const lanes *k, real v) {
    const branch b = k->saturated ? pspice_knee(k, saturation_current(k, K_IS), lt(0, 1))
                                  : pspice_knee(k, injected(k, v, K_IS, K_INV_A), lt(v, 0));
    return uses(k, K_ISR) ? in_parallel(b, recombination(k, v)) : b;
}

/* A bias below which neither of those exponentials changes a bit, so that they need not be
   computed. Past 39 e-folds each current is exactly -i0. The slope is then that of the widening
   layer, at least isr*m/(p - v), and theirs are at most 2.2*is/a and isr/ar times e^(v/a), for the
   larger a. So they are under 2^-54 = e^-37.4 of it from z = -v/a = 37.6 + ln(ratio) on, provided z
   <= 100. The charges follow their power laws there. It is 0 if there is no such bias. */
INLINE real saturation_edge(const lanes *k) {
    const real nowhere = R(0), m = get(k, K_BOTTOM_M);
    if ((k->d->model != DK_PSPICE && k->d->model != DK_LTSPICE) || !uses(k, K_ISR))
        return nowhere;
    const real inv_a = get(k, K_INV_A), inv_ar = get(k, K_INV_AR),
               a = quo(1, at_most(inv_a, inv_ar));
    const real theirs = at_least(quo(mul(mul(2.2, get(k, K_IS)), inv_a), get(k, K_ISR)), inv_ar);
    const real ratio = quo(mul(theirs, mad(100, a, quo(1, get(k, K_BOTTOM_INV_P)))), m);
    const real z = add(37.6, rough_ln(at_least(ratio, 5)));
    const real tangent =
        at_most(get(k, K_BOTTOM_VF), at_most(get(k, K_SIDE_VF), get(k, K_GATE_VF)));
    return pick(both(gt(ratio, 0), lt(ratio, 1e27)), at_most(neg(mul(z, a)), tangent), nowhere);
}

/* b - (ibv*e^(-(v + BV)/a) - rest), where `rest` is the exponential's value at 0 V. Within a of 0 V
   that difference cancels, so it is taken as rest*(e^(-v/a) - 1). With a high BV the rest is 0, and
   so is the exponential far from breakdown, where it is skipped. */
INLINE branch with_breakdown_term(const lanes *k, real v, branch b, int ibv, int inv_a, int rest) {
    if (!uses(k, ibv))
        return b;
    const real rate = neg(get(k, inv_a)), x = mul(add(v, get(k, K_BV)), rate);
    if (!uses(k, rest) && !any(gt(x, -EXP_RANGE)))
        return b;
    const real at_rest = get(k, rest), y = mul(v, rate);
    const mask near = lt(magnitude(y), 1);
    const growth e = limited_exp(k, pick(near, y, x), pick(near, at_rest, get(k, ibv)));
    return opposed(
        b, (branch){pick(near, e.rise, sub(e.whole, at_rest)), mul(e.slope, get(k, inv_a))});
}

/* PSpice and LTspice: two breakdown terms that hold at every bias. Only LTspice has a sidewall. */
INLINE branch pspice_current(const lanes *k, real v) {
    branch b = pspice_forward(k, v);
    if (RARELY(uses(k, K_ISW)))
        b = in_parallel(b, forward_shockley(k, v, K_ISW, K_INV_AS, K_LAG_S));
    b = with_breakdown_term(k, v, b, K_IBV, K_INV_AB, K_IBV_REST);
    return with_breakdown_term(k, v, b, K_IBVL, K_INV_ABL, K_IBVL_REST);
}

/* SPICE3's three regions, with x = v/a:
       x >= -3:    i = i0*(e^x - 1)
       v >= -BV:   i = -i0*(1 + y),   y = (3/(e*x))^3,   g = 3*i0*y/v
       otherwise:  i = -i0*e^(-(v + BV)/ab)
   A lane needs at most one of the two exponentials, so they share one evaluation. */
INLINE branch three_regions(const lanes *k, real v, real i0, real inv_a, int lag) {
    const real x = mul(v, inv_a), past = neg(add(v, get(k, K_BV))), inv_ab = get(k, K_INV_AB);
    const mask reverse = lt(x, -3), flat = both(reverse, le(past, 0));
    branch steep = {x, x};
    if (any(opposite(flat))) {
        const growth e = limited_exp(k, pick(reverse, mul(past, inv_ab), lagging(k, x, lag)), i0);
        steep = (branch){pick(reverse, neg(e.whole), e.rise),
                         mul(e.slope, pick(reverse, inv_ab, inv_a))};
    }
    if (!any(flat))
        return steep;

    const double cube_of_3_over_e = 1.3442508459323265;
    const real t = recip(neg(x)), drop = mul(mul(mul(i0, cube_of_3_over_e), t), square(t));
    return (branch){pick(flat, sub(drop, i0), steep.i),
                    pick(flat, mul(mul(mul(3, inv_a), t), drop), steep.g)};
}

/* ngspice's knees act once the whole device carries 1e-18 A. The reverse one starts at -3*N*vt. */
INLINE branch with_ngspice_knees(const lanes *k, branch b, mask forward) {
    if (!uses(k, K_INV_IKF) && !uses(k, K_INV_IKR))
        return b;
    const real total = mul(b.i, units(k));
    const real inv_ikf = pick(gt(total, 1e-18), get(k, K_INV_IKF), 0);
    const real inv_ikr = pick(lt(total, -1e-18), get(k, K_INV_IKR), 0);
    return knee(b, pick(forward, inv_ikf, inv_ikr));
}

/* ngspice 39. Recombination stops and the reverse knee starts at -3*N*vt, so the current jumps
   there; it also jumps by i0*y at -BV. These are the simulator's numbers, so they are kept. */
INLINE branch ngspice_current(const lanes *k, real v) {
    const mask forward = ge(mul(v, get(k, K_INV_A)), -3);
    branch b = three_regions(k, v, get(k, K_IS), get(k, K_INV_A), K_LAG);
    if (uses(k, K_ISW))
        b = in_parallel(b, three_regions(k, v, get(k, K_ISW), get(k, K_INV_AS), K_LAG_S));
    b = with_tunnelling(k, v, b, K_ITUN);
    if (uses(k, K_ISR) && any(forward))
        b = in_parallel(b, only_where(forward, recombination(k, v)));
    return with_ngspice_knees(k, b, forward);
}

/* The three regions of ngspice 46. A sidewall that does not break down carries nothing there. */
INLINE branch up_to_breakdown(const lanes *k, real v, int i0, int inv_a, int lag, int ends) {
    const branch b = three_regions(k, v, get(k, i0), get(k, inv_a), lag);
    if (!uses(k, ends))
        return b;
    const mask broken = both(lt(mul(v, get(k, inv_a)), -3), lt(add(v, get(k, K_BV)), 0));
    return only_where(opposite(both(broken, gt(get(k, ends), 0))), b);
}

/* ngspice 46. Recombination is held below -3*N*vt, and the sidewall has a knee of its own. */
INLINE branch ngspice46_current(const lanes *k, real v) {
    const mask forward = ge(mul(v, get(k, K_INV_A)), -3);
    branch b = up_to_breakdown(k, v, K_IS, K_INV_A, K_LAG, K_IS_ENDS);
    if (uses(k, K_ISR)) {
        const branch r = recombination(k, layer_bias(k, v));
        b = in_parallel(b, (branch){r.i, pick(forward, r.g, 0)});
    }
    b = with_ngspice_knees(k, with_tunnelling(k, v, b, K_ITUN), forward);
    if (!uses(k, K_ISW) && !uses(k, K_ITUNSW))
        return b;

    branch side = up_to_breakdown(k, v, K_ISW, K_INV_AS, K_LAG_S, K_ISW_ENDS);
    side = with_tunnelling(k, v, side, K_ITUNSW);
    if (uses(k, K_INV_IKP))
        side = knee(side, pick(gt(mul(side.i, units(k)), 1e-18), get(k, K_INV_IKP), 0));
    return in_parallel(b, side);
}

/* BSIM3: a single exponential, which is linear above IJTH. */
INLINE branch mos_current(const lanes *k, real v) {
    return shockley(k, v, get(k, K_IS), get(k, K_INV_A));
}
