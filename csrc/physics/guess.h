/* Where the solvers of solve.h start. A guess affects their time, and not how close they get. */
#include "omega.h"

/* An estimate for the terminal voltage V. Past -BV, the same equation serves in mirror image. */
INLINE estimate guess_terminal(const lanes *k, real V) {
    const real past = neg(add(V, get(k, K_BV)));
    const mask broken = gt(at_most(past, neg(V)), 0); /* a matched BV can be below 0 */
    const real onset = lag_voltage(k, K_LAG, K_INV_A), drive = sub(V, onset);
    const real rs_i0 = mul(get(k, K_RS), get(k, K_IS)), inv_a = get(k, K_INV_A);
    if (!any(broken)) /* then one diode's lanes share a logarithm and a division */
        return behind_resistor(drive, rs_i0, inv_a, onset);
    real i0, inv_ab;
    breakdown_exponential(k, &i0, &inv_ab);
    return behind_resistor(pick(broken, past, drive),
                           pick(broken, mul(series_resistance(k), i0), rs_i0),
                           pick(broken, inv_ab, inv_a), pick(broken, get(k, K_BV), onset));
}

/* Where a knee or recombination makes the plain exponential a poor guide. */
INLINE mask is_bent(const lanes *k) {
    return either(gt(get(k, K_INV_IKF), 0), gt(get(k, K_ISR), 0));
}

/* The bias at which one unit carries the forward current i, within about n*vt: the lower of those
   at which diffusion alone would, and recombination alone. In PSpice that is outside the knee. */
INLINE real bent_bias(const lanes *k, real i) {
    const real injected = mul(i, mad(i, get(k, K_INV_IKF), 1));
    const bool is_outside = k->d->model == DK_PSPICE || k->d->model == DK_LTSPICE;
    const real x = mul(injected, quo(1, at_least(get(k, K_IS), LEAST_SATURATION)));
    const real y =
        mad(is_outside ? i : injected, quo(1, at_least(get(k, K_ISR), LEAST_SATURATION)), 1);
    const real a = quo(1, get(k, K_INV_A)), ar = quo(1, get(k, K_INV_AR));
    const real diffusion = mad(rough_ln(clamp(x, 1, 1e300)), a, mul(get(k, K_LAG), a));
    const real recombination = mad(rough_ln(clamp(y, 1, 1e300)), ar, mul(get(k, K_LAG_R), ar));
    /* Where they are level each carries half, which lowers the bias by a*ln 2. */
    const real overlap =
        at_least(nmad(0.2, magnitude(sub(diffusion, recombination)), mul(0.7, a)), 0);
    return pick(gt(get(k, K_ISR), 0), sub(at_most(diffusion, recombination), overlap), diffusion);
}

/* The |v| of an estimate. A bent curve carries the estimate's current w*a/rs at another bias, and
   the root moves towards that as far as the load line lets it. */
INLINE real estimated_bias(const lanes *k, real V, const estimate *e) {
    const real u = mad(e->a, e->x, e->onset), w = sub(add(e->D, e->K), e->x);
    if (!uses(k, K_INV_IKF) && !uses(k, K_ISR))
        return magnitude(u);
    const mask moves = both(is_bent(k), gt(at_most(V, sub(w, 0.5)), 0));
    if (!any(moves))
        return magnitude(u);
    const real bias = bent_bias(k, mul(w, quo(1, mul(get(k, K_INV_A), get(k, K_RS)))));
    return magnitude(pick(moves, mad(sub(bias, u), quo(w, add(w, 1.4)), u), u));
}

/* A first |v| for the current I. Leakage is approached from 0 V, which finds the nearest root. */
INLINE real guess_voltage(const lanes *k, real I) {
    const mask reverse = lt(I, 0);
    if (k->d->model == DK_FOWLER_NORDHEIM)
        return mul(0.05, pick(reverse, get(k, K_BR), get(k, K_BF)));
    if (!has(k, EXPONENTIAL))
        return R(0);

    const real is = mul(units(k), get(k, K_IS)), size = magnitude(I);
    const mask bent = both(is_bent(k), gt(I, mul(8, is)));
    const real forward = any(bent) ? bent_bias(k, quo(size, units(k))) : R(0);
    if (!any(opposite(bent)))
        return forward;

    real i0, inv_a;
    breakdown_exponential(k, &i0, &inv_a);
    const real ratio = quo(size, at_least(pick(reverse, i0, is), LEAST_SATURATION));
    const real x = ln(clamp(add(ratio, pick(reverse, 0, 1)), 1e-300, 1e300));
    const real leakage = mul(units(k), add(add(get(k, K_IS), get(k, K_ISW)), get(k, K_ISR)));
    const mask broken = both(lt(get(k, K_BV), DK_NEVER), gt(size, mul(2, leakage)));
    return pick(reverse, pick(broken, add(get(k, K_BV), quo(x, inv_a)), 0),
                pick(bent, forward, quo(add(x, get(k, K_LAG)), get(k, K_INV_A))));
}
