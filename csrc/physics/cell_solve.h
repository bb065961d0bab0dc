/* The points of a cell's curve. Each is the root of one rising function of the junction's voltage:
 *
 *     on a load line:     alpha*u + beta*loss(u) = gamma
 *     at the most power:  loss(u) + u*g/(1 + 2*Rs*g) = light,  which is d(i*v)/du = 0.
 *
 * With only the diode and the shunt, the first has a closed form. Anything else is found by
 * Newton's method within a bracket, which lies between the poles.
 */
#include "cell.h"
#include "omega.h"

typedef struct {
    real alpha, beta, gamma; /* 0, 1 and the light for the most power */
} condition;

typedef struct {
    real u, loss, g;
} cell_point;

/* A bound on |u| at the root: the least at which one term alone would make up |gamma|. Some term
   gives a quarter or more, so in forward bias this is also a good place to start. */
INLINE real farthest_root(const cell *c, const condition *e, mask reverse, real sign) {
    const real goal = magnitude(e->gamma), need = quo(goal, e->beta), ratio = quo(need, c->i0);
    const real x = magnitude(ln1p(clamp(mul(sign, ratio), 0x1p-53 - 1, 1e300)));
    /* In reverse the diode gives I0 at most. Forward, it has overflowed by 2*EXP_RANGE. */
    const real diode = pick(reverse, pick(lt(ratio, 1 - 0x1p-10), x, INFINITY),
                            pick(lt(ratio, 1e300), x, 2 * EXP_RANGE));
    real bound = at_most(mul(c->a, diode), quo(goal, mad(e->beta, c->gsh, e->alpha)));
    if (any(c->recombines)) {
        const real room = mad(sign, need, c->recombined);
        bound = pick(both(c->recombines, gt(room, mul(0x1p-10, need))),
                     at_most(bound, mul(c->vbi, quo(need, room))), bound);
    }
    if (any(both(c->breaks, reverse))) { /* where s <= 1/2, |u| is at least |Vbr|/2 */
        const real share = quo(mul(mul(-0.5, c->vbr), c->avalanche), need);
        const real s = at_most(e_to(quo(ln(clamp(share, 1e-300, 1)), c->m)).exp, 0.5);
        bound = pick(both(both(c->breaks, reverse), gt(share, 1e-300)),
                     at_most(bound, mul(c->vbr, sub(s, 1))), bound);
    }
    return mul(bound, 1 + 0x1p-40); /* for rounding */
}

/* A step this small, relative to u and to gamma, leaves an error below rounding once taken. */
#define LAST_STEP 0x1p-30

typedef struct {
    loss at;
    real shortfall, newton; /* of the left side from gamma, and the step in u that makes it up */
    mask is_close;          /* that step is the last */
} trial;

INLINE trial try_point(const cell *c, const condition *e, real u, bool is_maximum) {
    const loss at = loss_at(c, u);
    real y = mad(e->alpha, u, mul(e->beta, at.i)), slope = mad(e->beta, at.g, e->alpha);
    if (is_maximum) {
        const real damping = quo(1, mad(add(c->rs, c->rs), at.g, 1));
        const real damped = pick(gt(damping, 0), mul(at.g, damping), quo(0.5, c->rs));
        const real bending = mul(mul(mul(u, c->inv_a), damping), mul(at.bend, damping));
        y = mad(u, damped, y), slope = add(slope, add(damped, bending));
    }
    const real shortfall = sub(e->gamma, y), newton = quo(shortfall, slope);
    const mask is_level = le(magnitude(shortfall), mul(LAST_STEP, magnitude(e->gamma)));
    const mask is_still = le(magnitude(newton), mul(LAST_STEP, magnitude(u)));
    return (trial){at, shortfall, newton, both(both(is_level, is_still), lt(slope, INFINITY))};
}

/* After TRUSTED_STEPS every other step halves the bracket, and STEP_LIMIT closes any bracket. */
enum { TRUSTED_STEPS = 12, STEP_LIMIT = 400 };

/* The bracket is of w = |u|. A lane that is done keeps its w, however long the others take.
   Returns where no double meets the condition, since the curve is too steep or never does. */
OUTLINE mask search_point(const cell *c, const condition *e, const real *guess, mask wanted,
                          bool is_maximum, cell_point *found) {
    const mask reverse = lt(e->gamma, 0);
    const real sign = pick(reverse, -1, 1), goal = magnitude(e->gamma);
    const real wall = mul(pick(reverse, neg(c->vbr), c->vbi), 1 - 0x1p-52); /* short of the pole */

    /* With no shunt, a reverse current may be more than the junction can ever carry. */
    const mask blocked = both(both(reverse, eq(add(e->alpha, c->gsh), 0)),
                              ge(goal, mul(e->beta, add(c->i0, c->recombined))));
    const mask endless = either(blocked, gt(goal, DBL_MAX));
    real w = mul(sign, *guess), low = R(0);
    real high = at_most(at_most(farthest_root(c, e, reverse, sign), wall), DBL_MAX);
    w = pick(endless, wall, pick(both(gt(w, 0), gt(goal, 0)), at_most(w, wall), 0));

    mask active = unless(both(wanted, gt(goal, 0)), endless), converged, high_is_tried = lt(0, 0);
    trial t;
    for (int step = 0;; step++) {
        t = try_point(c, e, mul(sign, w), is_maximum);
        converged = either(t.is_close, le(magnitude(t.shortfall), mul(0x1p-49, goal)));
        active = unless(active, converged);
        if (!any(active) || step == STEP_LIMIT)
            break;

        const mask short_of_it = gt(mul(sign, t.shortfall), 0);
        const mask past_it = unless(le(w, high), short_of_it);
        low = pick(short_of_it, w, low), high = pick(past_it, w, high);
        high_is_tried = either(high_is_tried, past_it);
        active = both(active, lt(add(low, DBL_MIN), mul(high, 1 - 0x1p-51)));

        real next = mad(sign, t.newton, w);
        const mask inside = both(gt(next, low), lt(next, high));
        const bool must_halve = step >= TRUSTED_STEPS && step % 2 == 0;
        const mask astray = must_halve ? active : unless(active, inside);
        if (any(astray)) { /* halve in ratio while the ends are far apart */
            const real floor = at_least(low, at_least(mul(high, 0x1p-64), DBL_MIN));
            const real middle = pick(gt(floor, mul(0.25, high)), mad(0.5, floor, mul(0.5, high)),
                                     mul(root(floor), root(high)));
            next = pick(astray, pick(high_is_tried, middle, high), next);
        }
        w = pick(active, next, w);
    }

    /* The last step is taken along the tangent. */
    const mask polish = unless(t.is_close, endless);
    const real last_tried = pick(active, NAN, mul(sign, pick(ge(w, DBL_MAX), INFINITY, w)));
    const real g = mad(at_most(t.at.bend, DBL_MAX), mul(t.newton, c->inv_a), t.at.g);
    *found =
        (cell_point){pick(polish, mul(sign, at_most(mad(sign, t.newton, w), wall)), last_tried),
                     pick(polish, mad(t.at.g, t.newton, t.at.i), t.at.i), pick(polish, g, t.at.g)};
    return either(endless, opposite(converged));
}

/* The diode and the shunt alone meet the line where x + K*(e^x - 1) = D, with x = u/a (omega.h).
 * One of Halley's steps brings x within 2^-10. With w = K*e^x, k = w/(1 + w) and Newton's step n,
 * the rest obeys  dx + k*(e^dx - 1 - dx) = n,  and this series for it is right to n^5/5:
 *     dx = n - (k/2)*n^2 + (k^2/2 - k/6)*n^3 - (5*k^3/8 - 5*k^2/12 + k/24)*n^4.
 * Where a cell has other terms, or numbers beyond those limits, that is the search's first guess.
 */
OUTLINE void meet_line(const cell *c, const condition *e, cell_point *found) {
    /* With no shunt K would be infinite. The largest changes nothing until the diode saturates. */
    const double largest_k = 1e20;
    const real i0 = mul(e->beta, c->i0), linear = mad(e->beta, c->gsh, e->alpha);
    const real scale = recip(at_least(linear, mul(1 / largest_k, mul(i0, c->inv_a))));
    estimate s = behind_resistor(mul(e->gamma, scale), mul(i0, scale), c->inv_a, R(0));
    refine(&s, eq(0, 0), false);

    const real near = pick(eq(e->gamma, 0), 0, s.x);
    const exponential y = e_to(near);
    const real w = mul(s.K, y.exp), inverse = recip(add(w, 1)), k = mul(w, inverse);
    const real n = mul(nmad(s.K, y.expm1, sub(s.D, near)), inverse);
    const real third = mad(0.5, k, -1.0 / 6), fourth = mad(mad(-0.625, k, 5.0 / 12), k, -1.0 / 24);
    const real dx = mad(mul(k, square(n)), mad(mad(fourth, n, third), n, -0.5), n);
    const real growth = mad(square(dx), mad(mad(1.0 / 24, dx, 1.0 / 6), dx, 0.5), dx);
    const real x = add(near, dx), u = mul(c->a, x);
    const real lost = mad(u, c->gsh, mul(c->i0, mad(y.exp, growth, y.expm1)));
    const real g = mad(mul(c->i0, mad(y.exp, growth, y.exp)), c->inv_a, c->gsh);
    *found = (cell_point){u, lost, g};

    const mask is_near = le(magnitude(n), at_most(magnitude(x), 0x1p-10));
    const mask is_plain = opposite(either(c->recombines, c->breaks));
    mask solved = both(is_near, is_plain);
    /* Numbers far from 1 may have been clamped, or flushed to 0. */
    const real size = pick(eq(e->gamma, 0), 1, magnitude(s.D));
    solved = both(solved, both(gt(at_most(size, s.K), 1e-100), lt(size, 1e99)));
    solved = unless(solved, both(gt(s.K, largest_k / 2), lt(x, -4)));
    if (!any(opposite(solved)))
        return;
    cell_point p;
    const mask pinned = search_point(c, e, &u, opposite(solved), false, &p);
    const real slope = pick(unless(pinned, eq(p.u, -INFINITY)), INFINITY, p.g); /* a wall */
    *found = (cell_point){pick(solved, u, p.u), pick(solved, lost, p.loss), pick(solved, g, slope)};
}

/* The current at the terminal voltage v; *u gets the junction's voltage. */
OUTLINE void cell_current(const cell *c, const real *v, real *i, real *u) {
    /* u + Rs*loss = v + Rs*light, divided by Rs if that is large, so that it cannot overflow. */
    const mask direct = eq(c->rs, 0);
    const real inv_rs = recip(at_least(c->rs, DBL_MIN));
    const real alpha = at_most(inv_rs, 1), beta = at_most(c->rs, 1);
    const condition line = {alpha, beta, pick(direct, 0, mad(beta, c->light, mul(alpha, *v)))};
    cell_point p;
    meet_line(c, &line, &p);

    /* Of the junction and the resistor, the one that conducts less gives the current better. */
    const real by_resistor = mul(sub(at_most(p.u, DBL_MAX), *v), inv_rs);
    *i = pick(le(mul(c->rs, p.g), 1), sub(c->light, p.loss), by_resistor);
    *u = p.u;
    if (any(direct)) {
        const mask over = ge(*v, c->vbi), under = both(c->breaks, le(*v, c->vbr));
        const real plain = sub(c->light, loss_at(c, *v).i);
        *i = pick(direct, pick(over, -INFINITY, pick(under, INFINITY, plain)), *i);
        *u = pick(direct, *v, *u);
    }
}

/* The point at which the cell delivers the current i. */
INLINE void cell_at_current(const cell *c, real i, cell_point *p) {
    const condition line = {R(0), R(1), sub(c->light, i)};
    meet_line(c, &line, p);
}

/* With x = u/a and w = i/(a*g), a cell with no shunt has its most power where
       x = ln(light/I0) - ln(1 + w)  and  x = w + 2*(Rs*light/a)*w/(1 + w).
   Two turns of these give a guess, unless the shunt alone would have it sooner. */
INLINE real guess_maximum(const cell *c) {
    const real open = rough_ln(at_most(add(quo(c->light, c->i0), 1), 1e300));
    const real offset = mad(mul(2, c->rs), mul(c->light, c->inv_a), 1);
    real x = open;
    for (int turn = 0; turn < 2; turn++) {
        const real b = mul(0.5, sub(x, offset)), w = add(b, root(mad(b, b, at_least(x, 0))));
        x = sub(open, rough_ln(add(w, 1)));
    }
    const real g = mad(c->i0, c->inv_a, c->gsh), rs_g = mul(c->rs, g);
    return at_most(mul(c->a, x), quo(mul(c->light, add(rs_g, 0.5)), mad(rs_g, g, g)));
}

/* out = {i, v, p, u} at the most power. */
OUTLINE void cell_maximum(const cell *c, real out[4]) {
    const condition level = {R(0), R(1), c->light};
    const real guess = guess_maximum(c);
    cell_point p;
    search_point(c, &level, &guess, eq(0, 0), true, &p);

    /* light - loss cancels if Rs keeps most of the light in. The condition gives i as well. */
    const real by_slope = quo(p.u, add(c->rs, cell_resistance(c, p.g)));
    const real i = pick(gt(mul(c->rs, p.g), 1), by_slope, sub(c->light, p.loss));
    const real v = nmad(c->rs, i, p.u);
    out[0] = i, out[1] = v, out[2] = mul(i, v), out[3] = p.u;
}
