/* Newton's method, and the pseudo-transient that stands behind it. */
#include <math.h>
#include <string.h>

#include "solver.h"

#define REACH 1e12    /* [V]. A junction with no slope asks for a far longer step */
#define FARTHEST 1e40 /* of any other unknown */
#define EPSILON 0x1p-52

enum {
    UNCHECKED = 2,   /* iterations, in which a linear solve is trusted */
    UNDAMPED = 15,   /* iterations, which are enough for most points */
    LONG_CLIMB = 60, /* iterations. A junction that still climbs has no resistance to stop it */
    PSEUDO_STEPS = 300
};

/* 1e-14 is a few dozen roundings. Being relative, it suits attoamperes and amperes alike. */
const dk_goal DK_FROM_NEAR = {1e-14, 1e-280, 0, 14}, DK_FROM_AFAR = {1e-14, 1e-280, 0, 200};

/* The largest residual, in units of what is allowed; infinite if any is not finite. */
static double excess(dk_solver *s, const double *size, double tolerance, double floor) {
    double error = 0, spoilt = 0;
    size_t worst = 0;
    for (size_t row = 0; row < s->n; row++) {
        const double own = fabs(s->residual[row]) / (tolerance * size[row] + floor);
        spoilt += 0 * (s->residual[row] + size[row]);
        worst = own > error ? row : worst;
        error = own > error ? own : error;
    }
    for (size_t row = 0; spoilt != 0 && row < s->n; row++)
        worst = isfinite(s->residual[row] + size[row]) ? worst : row;
    s->culprit = (int32_t)worst;
    return spoilt != 0 ? INFINITY : smaller(error, 1e300);
}

/* A law such as 1 - cos(v) loses digits inside, and a row whose terms are next to nothing gets the
   noise of the others. Tell whether those two account for a residual that has stopped falling. */
static bool is_rounding(dk_solver *s, const dk_goal *goal) {
    dk_evaluate_all(s->load, NULL, true);
    double *size = dk_summed(s, TO_ROUNDING, s->rounding), largest = 0;
    for (size_t row = 0; row < s->n; row++) {
        size[row] = s->size[row] + (isfinite(size[row]) ? fabs(size[row]) : 0);
        if (s->kind[row] & IS_CURRENT)
            largest = larger(largest, fabs(s->x[row]));
    }
    return excess(s, size, goal->tolerance, goal->floor + EPSILON * EPSILON * largest) <= 1;
}

/* The share of a step that keeps every unknown within its reach. */
static double share_within_reach(const dk_solver *s) {
    double share = 1;
    for (size_t k = 0; k < s->n; k++) {
        const double x = s->x[k], step = share * s->step[k];
        if (fabs(x - step) <= REACH || s->kind[k] & IS_CURRENT)
            continue;
        const double reach =
            s->kind[k] & IS_BOUNDED ? REACH : smaller(REACH + 1e3 * fabs(x), FARTHEST);
        if (fabs(x - step) > reach)
            share *= (x + copysign(reach, step)) / step;
    }
    return share;
}

/* Newton's method can circle for ever. So a step that turns back may be half as long as the last,
   at most, which amounts to bisection. Each stops a little short, or rounding could put a diode
   that is barely on back behind its knee. */
static double share_that_closes_in(dk_solver *s, double share, double *longest) {
    double turn = 0, length = 0, last_length = 0;
    for (size_t k = 0; k < s->n; k++) {
        if (s->kind[k] & IS_CURRENT)
            continue;
        turn += s->step[k] * s->last_step[k];
        length = larger(length, fabs(s->step[k]));
        last_length = larger(last_length, fabs(s->last_step[k]));
    }
    *longest = turn < 0 ? last_length / 2 : 2 * *longest;
    share = smaller(share * (1 - 0x1p-10), length ? *longest / length : 1);
    for (size_t k = 0; k < s->n; k++)
        s->last_step[k] = share * s->step[k];
    return share;
}

bool dk_is_stopped(dk_solver *s) {
    return dk_spend(&s->watch, (size_t)s->pattern.start[s->n] + s->load->memory_size + 8);
}

int dk_newton(dk_solver *s, const dk_goal *goal) {
    double before = INFINITY, earlier = INFINITY, longest = INFINITY;
    bool circles = false;
    for (int iteration = 0; !dk_is_stopped(s); iteration++) {
        if (iteration == LONG_CLIMB)
            dk_remember_junctions(s->load, s->memory);
        const bool limited = dk_linearise(s, true);
        const double error = excess(s, s->size, goal->tolerance, goal->floor);
        const bool has_stalled = iteration > 2 && error > before / 2;
        if (!limited && iteration >= goal->fewest &&
            (error <= 1 || (has_stalled && is_rounding(s, goal))))
            return s->iterations = iteration, SOLVED;
        if (iteration == goal->most || error == INFINITY || !dk_lu_factor(&s->lu))
            return NOT_SOLVED;
        const bool begins_to_circle =
            !circles &&
            (iteration == UNDAMPED || (!limited && fabs(error - earlier) < 1e-6 * error &&
                                       fabs(error - before) > 1e-3 * error));
        earlier = before, before = error, circles |= begins_to_circle;

        if (iteration < UNCHECKED && goal->most <= UNDAMPED)
            dk_lu_substitute(&s->lu, s->residual, s->step);
        else if (!dk_lu_solve(&s->lu, s->residual, s->step, 1e-10, s->size, EPSILON))
            return NOT_SOLVED;
        double share = share_within_reach(s);
        if (begins_to_circle)
            memset(s->last_step, 0, s->n * sizeof *s->last_step);
        if (circles)
            share = share_that_closes_in(s, share, &longest);
        for (size_t k = 0; k < s->n; k++)
            s->x[k] -= share * s->step[k];
    }
    return INTERRUPTED;
}

bool dk_has_run_away(dk_solver *s) {
    for (size_t k = 0; k < s->n; k++)
        if (s->kind[k] & IS_RISE && s->x[k] > DK_CEILING)
            return s->culprit = (int32_t)k, true;
    return false;
}

/* Each node is given a unit capacitance, and each law a unit lag. A short enough step of that
   made-up time is then always easy, and an endless one is the answer. Backward Euler would also
   come to rest on an unstable solution, by steps so long that they turn the determinant's sign. */
int dk_settle(dk_solver *s, const dk_goal *goal) {
    static const dk_goal each = {1e-9, 1e-280, 0, 30};
    int status = NOT_SOLVED, sign = 0;
    double gain = 10, largest = 0;
    memcpy(s->anchor, s->x, s->n * sizeof *s->x);
    s->damping = 1e3;
    for (int turn = 0; turn < PSEUDO_STEPS && s->damping < 1e24 && largest < FARTHEST / 10;
         turn++) {
        status = dk_newton(s, s->damping ? &each : goal);
        if (status == SOLVED && !dk_lu_factor(&s->lu))
            status = NOT_SOLVED;
        if (status == INTERRUPTED || (status == SOLVED && !s->damping))
            break;
        sign = sign || status != SOLVED ? sign : dk_lu_sign(&s->lu);
        if (status != SOLVED || sign != dk_lu_sign(&s->lu)) {
            memcpy(s->x, s->anchor, s->n * sizeof *s->x);
            s->damping = larger(4 * s->damping, 1e-24), gain = 1.5;
        } else if (dk_has_run_away(s)) {
            status = RAN_AWAY;
            break;
        } else {
            memcpy(s->anchor, s->x, s->n * sizeof *s->x);
            s->damping = s->damping < 1e-24 ? 0 : s->damping / gain, gain = smaller(2 * gain, 30);
            for (size_t k = 0; k < s->n; k++)
                largest = larger(largest,
                                 fabs(s->x[k]) * (s->kind[k] & IS_BOUNDED ? FARTHEST / REACH : 1));
        }
        status = NOT_SOLVED;
    }
    s->damping = 0;
    return status;
}
