/* Where a diode's curve meets a load line:  alpha*v + beta*i(v) = gamma.
 *
 * (1, rs, V) finds the junction voltage behind a series resistance, and (0, 1, I) finds the voltage
 * for a current. Every model's i(v) has the sign of v, so the side of the root is known, and
 * a bracket around it makes the search safe on curves that jump or turn back.
 */
#include "landmarks.h"
#include "guess.h"

/* `voltage` looks no further than this [V]. */
#define FARTHEST 1e12

typedef struct {
    real v;
    branch b;    /* at v */
    mask failed; /* v and b are NaN there */
} solution;

/* Where the diode's part y of the equation was last seen: its slope there, and a = y/slope [V]. */
typedef struct {
    real u, slope, a;
} trail;

/* The search for one tile's roots. It works with u = |v|, on the side where each lies. Its steps
   are one chain of dependent operations, so the caller takes several tiles' steps in turns. */
typedef struct {
    real beta, sign, goal; /* gamma = sign*goal */
    real u, low, high;
    trail last;
    mask active, converged, near;  /* see is_near */
    bool is_terminal, has_reverse; /* alpha is 1 if `is_terminal`, and else 0 */
} search;

/* Newton's steps are trusted for FREE_STEPS, as long as they stay in the bracket. After that every
   other step halves it, and MOST_STEPS are enough to close any bracket to rounding. Before
   FIRST_NEAR so few are near their roots that it does not pay to look. */
enum { FIRST_NEAR = 2, FREE_STEPS = 24, MOST_STEPS = 300 };

/* Newton's method moves down an exponential by only one e-fold a step, and up it by far too much.
   So y is treated as y*e^(du/a), with the local a = y/slope. Where y is over 4 times from the part
   `wanted` of it, go the whole way at once. Nearer, take Halley's step, which triples the digits:
       du = newton/(1 + newton*y''/(2*total_slope)),   y'' = slope*(1 - da/du)/a,
   with da/du from the last two points. A curve that is not steep keeps Newton's step. */
INLINE real exponential_step(search *s, real newton, real y, real slope, real wanted, int step) {
    const real u = s->u, alpha = R(s->is_terminal);
    const real a = quo(y, slope);
    const real drift = step == 0 ? R(0) : quo(sub(a, s->last.a), sub(u, s->last.u));
    trail here = {u, slope, a};
    if (step >= FIRST_NEAR) /* a lane that is near its root keeps the point before */
        here = (trail){pick(s->near, s->last.u, u), pick(s->near, s->last.slope, slope),
                       pick(s->near, s->last.a, a)};
    s->last = here;
    const real stiffness = mul(a, add(alpha, slope));
    const real bent = mad(mul(newton, slope), nmad(0.5, drift, 0.5), stiffness);
    const mask steep = gt(at_most(at_most(a, nmad(4, a, u)), nmad(0.25, stiffness, bent)), 0);
    const real du = pick(steep, quo(mul(newton, stiffness), bent), newton);

    mask far = both(s->active, gt(at_least(nmad(4, wanted, y), nmad(4, y, wanted)), 0));
    if (!any(far))
        return du;
    far = both(far, gt(at_most(y, nmad(2, alpha, slope)), 0));
    if (!any(far))
        return du;
    const real aim = at_least(wanted, mul(alpha, a));
    return pick(far, mul(a, ln(clamp(quo(aim, y), 1e-300, 1e300))), du);
}

INLINE void begin_search(search *s, real beta, real gamma, real high, real u) {
    s->beta = beta;
    s->sign = pick(lt(gamma, 0), -1, 1), s->goal = mul(s->sign, gamma);
    s->low = R(0), s->high = high, s->u = pick(eq(gamma, 0), 0, clamp(u, 0, high));
    s->active = lt(s->goal, DBL_MAX), s->near = lt(0, 0);
}

/* `e` is the refined estimate for V. The padding of the bracket covers rounding. */
INLINE void begin_terminal(const lanes *k, real V, const estimate *e, search *s) {
    const real rs = series_resistance(k);
    const real u = pick(gt(rs, 0), estimated_bias(k, V, e), magnitude(V));
    s->is_terminal = true, s->has_reverse = any(lt(V, 0));
    begin_search(s, rs, V, mul(magnitude(V), 1 + 0x1p-40), u);
}

INLINE void begin_voltage(const lanes *k, real I, search *s) {
    real high = R(FARTHEST);
    if (recombination_stops(k) && any(lt(I, 0))) {
        /* It stops at -3*N*vt. If the current is reached before that, look no further. */
        const real edge = quo(3 - 0x1p-48, get(k, K_INV_A));
        high = pick(both(lt(I, 0), le(current(k, neg(edge)).i, I)), edge, high);
    }
    s->is_terminal = s->has_reverse = false;
    begin_search(s, R(1), I, high, guess_voltage(k, I));
}

/* Is the root so near that the last two points tell the curve there? The cubic through them, a step
   h apart, gives y'' at the second within y''''*h^2/12, where y'''' is about y/scale^4 at most.
   Following that for a distance d leaves the slope off by d*a*h^2/(12*scale^4) of itself, which is
   held under 4e-14. `voltage` gives no slope, and its v is off by only d times that. The rounding
   of y enters times 6*d*a/h^2, which is held under 1. */
INLINE mask is_near(const lanes *k, const search *s, branch b, real newton) {
    const real a = quo(b.i, b.g);
    const real hh = square(sub(s->u, s->last.u)), da = mul(magnitude(newton), a);
    const real steepness = inverse_square_scale(k, s->u), span = mul(hh, steepness);
    const real error = mul(mul(da, steepness), span);
    /* Each margin must be positive. The last keeps clear of 0 V, where y is no guide to its
       derivatives, and a knee's square root has none. */
    real margin = sub(s->is_terminal ? 0x1p-41 : 0x1p-30, error);
    margin = at_most(margin, at_most(nmad(16, da, hh), sub(0x1p-6, span)));
    margin = at_most(margin, at_most(da, smoothness(k, b.i)));
    return gt(at_most(margin, nmad(4, a, s->u)), 0);
}

/* That y''. */
INLINE real curvature(const search *s, real y, real slope) {
    const real over_h = quo(1, sub(s->u, s->last.u));
    const real mean = mul(nmad(s->last.a, s->last.slope, y), over_h);
    return mul(nmad(6, mean, mad(4, slope, add(s->last.slope, s->last.slope))), over_h);
}

INLINE mask is_between(real low, real x, real high) { return both(gt(x, low), lt(x, high)); }

INLINE real trial_bias(const search *s) { return mul(s->sign, s->u); }

/* Given the current b at the trial bias, take step number `step`, and return whether any lane needs
   another. A lane that is done keeps its u, so it gets the same b however long the others take. */
INLINE bool advance(const lanes *k, search *s, branch b, int step) {
    const real u = s->u, alpha = R(s->is_terminal);
    const real y = mul(mul(s->sign, s->beta), b.i), slope = mul(s->beta, b.g);
    const real wanted = nmad(alpha, u, s->goal);
    const real shortfall = sub(wanted, y), total_slope = add(alpha, slope);

    /* Converged: the residual is what 4 roundings of gamma or of u would cause. */
    real leverage = magnitude(total_slope);
    if (s->has_reverse) /* at -BV the current may jump, which the slope does not tell of */
        leverage = pick(le(magnitude(mad(s->sign, u, get(k, K_BV))), mul(0x1p-48, u)), 1, leverage);
    s->converged = le(magnitude(shortfall), mul(0x1p-50, mad(u, leverage, s->goal)));
    s->active = unless(s->active, s->converged);
    if (!any(s->active))
        return false;
    const real low = s->low = pick(gt(shortfall, 0), u, s->low);
    const real high = s->high = pick(lt(shortfall, 0), u, s->high);
    const real newton = quo(shortfall, total_slope);
    if (step >= FIRST_NEAR) {
        s->near = either(s->near, both(s->active, is_near(k, s, b, newton)));
        s->active = both(unless(s->active, s->near), lt(low, mul(high, 1 - 0x1p-51)));
        if (!any(s->active) || step == MOST_STEPS)
            return false;
    }

    real next = add(u, exponential_step(s, newton, y, slope, wanted, step));
    mask astray = unless(s->active, is_between(low, next, high));
    const bool must_halve = step >= FREE_STEPS && step % 2 == 0;
    if (any(astray) || must_halve) {
        /* Try the plain step; else halve in ratio, since the ends may be decades apart. */
        next = pick(astray, add(u, newton), next);
        astray = must_halve ? s->active : unless(astray, is_between(low, next, high));
        const real floor = at_least(low, mul(high, 0x1p-20));
        const real middle = pick(gt(floor, mul(0.5, high)), mul(0.5, add(floor, high)),
                                 mul(high, root(quo(floor, high))));
        next = pick(astray, middle, next);
    }
    s->u = pick(s->active, next, u);
    return true;
}

/* The last step. Where the search has converged it is below the rounding of v, but it still
   improves i on a steep curve. Where the root is only near, it follows a parabola. */
INLINE solution end_search(const search *s, branch b) {
    const real alpha = R(s->is_terminal), u = s->u;
    const real y = mul(mul(s->sign, s->beta), b.i), slope = mul(s->beta, b.g);
    const real give = quo(1, add(alpha, slope));
    const real newton = mul(sub(nmad(alpha, u, s->goal), y), give);
    const mask polish = both(s->converged, le(magnitude(newton), mul(0x1p-40, u)));
    real last = mul(s->sign, pick(polish, newton, 0)), mean = b.g;
    if (any(s->near)) {
        const real half = mul(mul(0.5, newton), curvature(s, y, slope)); /* of the slope's rise */
        const real more = pick(s->near, quo(half, s->beta), 0);
        last = pick(s->near, nmad(mul(half, give), newton, newton), last);
        mean = add(b.g, more), b.g = add(mean, more);
    }
    const real v = mad(s->sign, u, last);
    b.i = mad(mean, last, b.i);
    const mask converged = either(s->converged, s->near);
    mask failed = either(s->active, ge(s->goal, DBL_MAX));
    if (!RARELY(any(either(failed, opposite(converged)))))
        return (solution){v, b, failed};

    /* A bracket that closed with no root has found a jump, which the load line crosses. If it
       closed on FARTHEST, the curve never got there. */
    if (s->is_terminal)
        b.i = pick(converged, b.i, quo(sub(mul(s->sign, s->goal), v), s->beta));
    else
        failed = either(failed, unless(ge(s->low, FARTHEST * (1 - 0x1p-50)), converged));
    const mask lost = either(failed, opposite(eq(s->goal, s->goal)));
    const real nan = quo(0, 0);
    return (solution){pick(lost, nan, v), {pick(lost, nan, b.i), pick(lost, nan, b.g)}, failed};
}
