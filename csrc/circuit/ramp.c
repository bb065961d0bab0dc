/* Operating points, by continuation: the drive is raised from rest, and the solution is followed.
 *
 * A step of the ramp is kept only if it has stayed on one branch of solutions. Otherwise it is cut,
 * until it is so short that the branch must end there. A pseudo-transient then finds where the
 * circuit falls to. The ramp's steps do not depend on the points that are asked for, each of which
 * is solved within the step that holds it. So a point of a sweep has the root that it would have
 * alone.
 */
#include <math.h>
#include <string.h>

#include "solver.h"

#define SHORTEST 1e-7 /* step, as a share of the drive */
#define SLACK 0.25    /* of the change that the tangents allow in a step */
#define UNSEEN 1e-4   /* of an unknown: a smaller jump goes unnoticed */
#define EVEN 1e-6     /* of a step: two that differ by less are of one length */
enum { MOST_STEPS = 5000 };

/* A solution, with its slope by the drive and what limiting remembers there. */
typedef struct {
    double at, *x, *tangent, *memory;
    int sign; /* of the Jacobian's determinant */
} point;

typedef struct {
    dk_solver *s;
    const double *direction;
    double origin; /* the offset is (drive - origin)*direction */
    double first_step;
} ramp;

static void swap(point *a, point *b) {
    const point kept = *a;
    *a = *b, *b = kept;
}

static void copy(const dk_solver *s, point *to, const point *from) {
    to->at = from->at, to->sign = from->sign;
    memcpy(to->x, from->x, (2 * s->n + s->load->memory_size) * sizeof *to->x);
}

/* Set the drive, and limit the next step from a point, or else from 0. */
static void set_drive(const ramp *r, double at, const point *from) {
    dk_solver *s = r->s;
    for (size_t k = 0; k < s->n; k++)
        s->offset[k] = (at - r->origin) * r->direction[k];
    for (size_t k = 0; k < s->load->memory_size; k++)
        s->memory[k] = from ? from->memory[k] : NAN;
}

static void guess_by_tangent(dk_solver *s, const point *from, double reach) {
    for (size_t k = 0; k < s->n; k++)
        s->x[k] = from ? from->x[k] + reach * from->tangent[k] : 0;
}

/* Set the drive, and begin from a point, `reach` along its tangent. With no point, begin from 0. */
static void prepare(const ramp *r, double at, const point *from, double reach) {
    set_drive(r, at, from);
    guess_by_tangent(r->s, from, reach);
}

/* Keep the solution that was just found, after one more Newton step. That is too small to show in a
   voltage, but it shows in the current that the voltage drives through a milliohm. */
static int keep(const ramp *r, int status, double at, point *to) {
    dk_solver *s = r->s;
    if (status != SOLVED)
        return status;
    if (!dk_lu_factor(&s->lu) || !dk_lu_solve(&s->lu, r->direction, to->tangent, 1e-14, NULL, 0))
        return NOT_SOLVED;
    dk_lu_substitute(&s->lu, s->residual, s->step);
    bool is_short = true; /* on a flat curve it is not, and would leave the root */
    for (size_t k = 0; k < s->n; k++)
        is_short &= s->kind[k] & IS_CURRENT ? isfinite(s->step[k])
                                            : fabs(s->step[k]) <= 1e-6 * (1 + fabs(s->x[k]));
    for (size_t k = 0; k < s->n; k++) {
        to->x[k] = s->x[k] - (is_short ? s->step[k] : 0);
        to->tangent[k] = 0 - to->tangent[k];
    }
    memcpy(to->memory, s->memory, s->load->memory_size * sizeof *s->memory);
    to->at = at, to->sign = s->is_monotone ? 0 : dk_lu_sign(&s->lu);
    return SOLVED;
}

/* On one smooth branch an unknown changes by something between what the two tangents say, unless it
   has an inflection, at which a shorter step does no harm. A latch that has turned, a pole or a
   fold breaks that rule. A fork turns the determinant's sign. */
static bool follows(const dk_solver *s, const point *a, const point *b) {
    const double h = b->at - a->at;
    for (size_t k = 0; k < s->n; k++) {
        const double change = b->x[k] - a->x[k], d0 = h * a->tangent[k], d1 = h * b->tangent[k];
        const double low = d0 < d1 ? d0 : d1, high = d0 < d1 ? d1 : d0;
        const double unseen = UNSEEN * fabs(b->x[k]) + (s->kind[k] & IS_CURRENT ? 1e-14 : 1e-9);
        if (change < low - SLACK * fabs(low) - unseen ||
            change > high + SLACK * fabs(high) + unseen)
            return false;
    }
    return a->sign == b->sign;
}

/* Go to a drive that no branch leads to. If the circuit comes to no rest, any solution will do. */
static int jump(const ramp *r, const point *from, double at, point *to) {
    prepare(r, at, from, 0);
    int status = dk_settle(r->s, &DK_FROM_NEAR);
    for (int turn = 0; turn < 1 + (from != NULL) && status == NOT_SOLVED; turn++) {
        prepare(r, at, turn ? NULL : from, 0);
        status = dk_newton(r->s, &DK_FROM_AFAR);
    }
    return keep(r, status, at, to);
}

/* Take one step towards `end`, of *h or less, and leave the length to try next in *h. */
static int advance(const ramp *r, const point *from, double end, double *h, point *to) {
    const double left = end - from->at,
                 shortest = SHORTEST * (fabs(from->at) + 1e-2 * r->first_step);
    for (double growth = 4;; growth = 1) {
        const double at = *h < fabs(left) ? from->at + copysign(*h, left) : end;
        prepare(r, at, from, at - from->at);
        const int status = keep(r, dk_newton(r->s, &DK_FROM_NEAR), at, to);
        if (status == INTERRUPTED || (status == SOLVED && follows(r->s, from, to))) {
            *h = smaller(growth * *h, 3 * fabs(at) + r->first_step);
            return status;
        }
        if (fabs(at - from->at) <= 4 * shortest) {
            *h = 1e3 * shortest;
            return jump(r, from, at, to);
        }
        *h = fabs(at - from->at) / 4;
    }
}

/* Move `here` to the drive `end`. After a failure it is the last point that was reached. */
static int walk(const ramp *r, point *here, double end, point *spare) {
    double h = fabs(end - here->at);
    for (int k = 0; k < MOST_STEPS && here->at != end; k++) {
        const int status = advance(r, here, end, &h, spare);
        if (status != SOLVED)
            return status;
        swap(here, spare);
    }
    return here->at == end ? SOLVED : NOT_SOLVED;
}

/* Find the solution at no drive. x = 0 solves f(x) - f(0) = 0, and that last term is ramped away,
   which is source stepping for sources and for the constant part of any law alike. */
static int find_rest(const ramp *drive, point *rest, point *spare, double *at_zero) {
    dk_solver *s = drive->s;
    prepare(drive, 0, NULL, 0);
    dk_linearise(s, true);
    bool is_at_rest = true;
    for (size_t k = 0; k < s->n; k++)
        is_at_rest &= (at_zero[k] = s->residual[k]) == 0;
    if (is_at_rest)
        return keep(drive, SOLVED, 0, rest);

    const ramp sources = {s, at_zero, 1, 1};
    prepare(&sources, 0, NULL, 0);
    dk_linearise(s, true);
    int status = keep(&sources, SOLVED, 0, spare);
    if (status == SOLVED && (status = walk(&sources, spare, 1, rest)) == SOLVED) {
        prepare(drive, 0, spare, 0);
        status = keep(drive, dk_newton(s, &DK_FROM_NEAR), 0, rest);
    }
    return status == NOT_SOLVED ? jump(drive, NULL, 0, rest) : status;
}

/* The ramp in one direction: its last step is from `before` to `beyond`. `here` lies between. */
typedef struct {
    point before, beyond, here, spare; /* after a step of `here`, `spare` is where it was */
    double h;
    int steps, status;
    bool has_rest, has_here, is_begun;
    bool has_two;      /* `spare` and `here` are the sweep's last two points, one step apart */
    size_t even_steps; /* of one length, that led to `here` and were easy */
} progress;

/* Guess by the cubic that has the last two points and their tangents, u of their steps on. */
static void guess_by_hermite(dk_solver *s, const point *a, const point *b, double u) {
    const double h = b->at - a->at, chord = u * u * (3 + 2 * u);
    const double earlier = h * u * u * (1 + u), later = h * u * (1 + u) * (1 + u);
    for (size_t k = 0; k < s->n; k++)
        s->x[k] = b->x[k] +
                  (later * b->tangent[k] + earlier * a->tangent[k] - chord * (b->x[k] - a->x[k]));
}

/* The tangent at one of the last few of a run of even steps. */
static double *past_tangent(const dk_solver *s, size_t step) {
    return s->tangents + step % DK_PAST_TANGENTS * s->n;
}

/* Guess by the Adams-Bashforth formula of order 8, after that many even steps or more. On a
   junction it is off by 0.3*(h/(N*Vt))^9 of the current, which Newton's method accepts for steps up
   to a millivolt or so. A polynomial through the points themselves would magnify their rounding a
   hundredfold. */
static void guess_by_adams(dk_solver *s, const point *last, size_t steps, double h) {
    const double *t[DK_PAST_TANGENTS], unit = h / 120960;
    for (size_t back = 0; back < DK_PAST_TANGENTS; back++)
        t[back] = past_tangent(s, steps - 1 - back);
    for (size_t k = 0; k < s->n; k++) {
        const double newer =
            (434241 * t[0][k] - 1152169 * t[1][k]) + (2183877 * t[2][k] - 2664477 * t[3][k]);
        const double older =
            (2102243 * t[4][k] - 1041723 * t[5][k]) + (295767 * t[6][k] - 36799 * t[7][k]);
        s->x[k] = last->x[k] + unit * (newer + older);
    }
}

/* Solve the next point of a sweep from those before it. In a fine sweep the guess often needs no
   Newton step at all. One that needed several has met a kink or a long step, where a high order
   does harm. */
static bool extrapolate(const ramp *r, progress *p, double at) {
    dk_solver *s = r->s;
    const double h = at - p->here.at, u = p->has_two ? h / (p->here.at - p->spare.at) : 0;
    if (!(fabs(u - 1) < EVEN))
        p->even_steps = 0;
    set_drive(r, at, &p->here);
    if (p->even_steps >= DK_PAST_TANGENTS)
        guess_by_adams(s, &p->here, p->even_steps, h);
    else if (u > 0 && u < 2)
        guess_by_hermite(s, &p->spare, &p->here, u);
    else
        guess_by_tangent(s, &p->here, h);
    p->has_two = keep(r, dk_newton(s, &DK_FROM_NEAR), at, &p->spare) == SOLVED &&
                 (s->is_monotone || follows(s, &p->here, &p->spare));
    if (!p->has_two)
        return false;
    swap(&p->here, &p->spare);
    if (s->iterations > 1)
        p->even_steps = 0;
    memcpy(past_tangent(s, p->even_steps++), p->here.tangent, s->n * sizeof *s->tangents);
    return true;
}

/* The last resort. Just past a fold Newton's method circles, and the pseudo-transient may too. The
   branch that the circuit falls to is easier to find further on, and is followed back. */
static int jump_or_overshoot(const ramp *r, progress *p, const point *from, double at) {
    int status = jump(r, from, at, &p->here);
    const int32_t culprit = r->s->culprit;
    for (double over = 2; status == NOT_SOLVED && from && at != 0 && over <= 16; over *= 8) {
        status = jump(r, from, over * at, &p->here);
        if (status == SOLVED)
            status = walk(r, &p->here, at, &p->spare);
        if (status != SOLVED && status != INTERRUPTED) /* what fails further on says nothing */
            status = NOT_SOLVED, r->s->culprit = culprit;
    }
    return status;
}

static int solve_on_ramp(const ramp *r, progress *p, double at, double *scratch) {
    dk_solver *s = r->s;
    if (!p->is_begun) {
        p->status = find_rest(r, &p->beyond, &p->spare, scratch);
        p->is_begun = true, p->has_rest = p->status == SOLVED, p->h = r->first_step;
        copy(s, &p->before, &p->beyond);
        p->has_here = false;
    }
    while (p->status == SOLVED && fabs(p->beyond.at) < fabs(at)) {
        swap(&p->before, &p->beyond);
        p->status = advance(r, &p->before, copysign(INFINITY, at), &p->h, &p->beyond);
        if (p->status == SOLVED && ++p->steps == MOST_STEPS)
            p->status = NOT_SOLVED;
        p->has_here = false;
    }
    if (p->status == INTERRUPTED)
        return INTERRUPTED;
    if (p->status != SOLVED) { /* the ramp has ended short, so there is no branch to follow */
        p->has_here = false;
        return jump_or_overshoot(r, p, p->has_rest ? &p->before : NULL, at);
    }
    if (p->has_here && extrapolate(r, p, at))
        return SOLVED;
    p->has_two = false;
    if (!p->has_here || p->beyond.at == at)
        copy(s, &p->here, p->beyond.at == at ? &p->beyond : &p->before);
    const int status = walk(r, &p->here, at, &p->spare);
    p->has_here = status == SOLVED;
    return status == NOT_SOLVED ? jump_or_overshoot(r, p, &p->before, at) : status;
}

/* With only one solution, any way to it will do: from the last point, or else from nothing. */
static int solve_directly(const ramp *r, progress *p, double at) {
    if (p->has_here && extrapolate(r, p, at))
        return SOLVED;
    p->has_two = false;
    prepare(r, at, NULL, 0);
    const int status = keep(r, dk_newton(r->s, &DK_FROM_AFAR), at, &p->here);
    p->has_here = status == SOLVED;
    return status;
}

static int solve(const ramp *r, progress *p, double at, double *scratch) {
    dk_solver *s = r->s;
    s->culprit = -1;
    if (!isfinite(at))
        return NOT_SOLVED;
    int status = s->is_monotone ? solve_directly(r, p, at) : NOT_SOLVED;
    if (status == NOT_SOLVED)
        status = solve_on_ramp(r, p, at, scratch);
    if (status != SOLVED)
        return status;
    if (s->is_monotone) /* so nothing in it heats itself */
        return SOLVED;
    memcpy(s->x, p->here.x, s->n * sizeof *s->x);
    return dk_has_run_away(s) ? RAN_AWAY : SOLVED;
}

void dk_run_sweep(dk_solver *s, const dk_sweep *sweep) {
    const ramp r = {s, s->direction, 0, s->first_step};
    progress p = {.has_here = false};
    point *points[] = {&p.before, &p.beyond, &p.here, &p.spare};
    double *next = s->points;
    for (size_t k = 0; k < DK_RAMP_POINTS - 1; k++, next += 2 * s->n + s->load->memory_size)
        *points[k] = (point){0, next, next + s->n, next + 2 * s->n, 0};

    bool is_reversed = false;
    for (size_t k = 0; k < sweep->count && *sweep->patience; k++) {
        const ptrdiff_t j = sweep->order[k];
        if (sweep->drive[j] < 0 && !is_reversed)
            is_reversed = true, p.is_begun = p.has_here = false, p.steps = 0;
        const int status = sweep->status[j] = solve(&r, &p, sweep->drive[j], next);
        if (status != SOLVED) {
            sweep->culprit[j] = s->culprit;
            *sweep->patience = status == INTERRUPTED ? 0 : *sweep->patience - 1;
            continue;
        }
        for (size_t probe = 0; probe < sweep->probes.count; probe++) {
            const size_t place = probe * sweep->stride + (size_t)j;
            sweep->values[place] = dk_read(p.here.x, sweep->probes.pairs[probe]);
            if (sweep->slopes)
                sweep->slopes[place] = dk_read(p.here.tangent, sweep->probes.pairs[probe]);
        }
    }
}
