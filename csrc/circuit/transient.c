/* A circuit in time, by Gear's backward differences, of variable step and order.
 *
 * The past is kept as Newton's divided differences of y: the unknowns, the charges and the drive.
 * With P the polynomial through the last k charges, the formula of order k is
 *
 *     dq/dt = P'(t) + alpha*(q - P(t)),     alpha = the sum of 1/(t - t_j) over those k times.
 *
 * Its local error is the next divided difference, times the product of the t - t_j, over alpha.
 * The same polynomials predict each step, and give the values at the times that are asked for.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "solver.h"

/* What an error is measured against: a value, a share of its peak so far, and a floor. */
#define PEAK_SHARE 0.1
#define LEAST_VOLTAGE 0.1  /* [V] */
#define LEAST_CURRENT 1e-6 /* [A] */
#define LEAST_CHARGE 1e-13 /* [C] */
#define AFTER_CORNER 1e-4  /* the first step, as a share of the way to the next corner */
#define LONGEST_LEAP 1e-5  /* over a jump, as a share of the run */
#define OF_CHARGES 10      /* times the tolerance: they only back up the voltages */
#define FALLING 0.4        /* the error of one order over that of the order below */
enum { MOST_ORDER = 5, DEPTH = MOST_ORDER + 2, MOST_BLIND_STEPS = 1000 };

typedef struct {
    double t[DEPTH];  /* the latest first */
    double *d[DEPTH]; /* d[j] = y[t_0, ... t_j] */
    int known;        /* how many of them */
} history;

typedef struct {
    double t, *y;
    size_t piece, output;
} corner_state;

typedef struct {
    dk_solver *s;
    dk_transient *run;
    size_t width; /* of y */
    history past, next;
    corner_state kept;
    double *peak, *weight;
    size_t piece, corner, output; /* the drive's present piece; the next corner and output time */
    int order, steps_at_order;
    int settling; /* steps since a corner; see `restart` */
    double h;
} stepper;

static int least(int a, int b) { return a < b ? a : b; }

static double polynomial(const history *p, int degree, size_t k, double t) {
    double y = p->d[degree][k];
    for (int j = degree - 1; j >= 0; j--)
        y = y * (t - p->t[j]) + p->d[j][k];
    return y;
}

static double drive_at(const stepper *z, double t) {
    const dk_waveform *w = &z->run->drive;
    size_t k = z->piece;
    while (k + 1 < w->knots && w->knot[k + 1] <= t)
        k++;
    const double *c = w->term + 4 * k, dt = t - w->knot[k];
    return c[0] + dt * (c[1] + dt * (c[2] + dt * c[3]));
}

/* Put y[k] at the new time in front of the past ones. */
static void extend(stepper *z, double t, size_t first, size_t end) {
    history *next = &z->next;
    next->t[0] = t;
    next->known = 1 + least(z->past.known, least(z->order + 2, DEPTH - 1));
    for (int j = 1; j < next->known; j++) {
        const double rate = 1 / (t - (next->t[j] = z->past.t[j - 1]));
        for (size_t k = first; k < end; k++)
            next->d[j][k] = (next->d[j - 1][k] - z->past.d[j - 1][k]) * rate;
    }
}

/* A long step could pass over a smooth pulse. The drive's own samples show whether it does. */
static bool sees_the_drive(stepper *z, double t, double u) {
    const dk_waveform *w = &z->run->drive;
    const size_t k = z->width - 1;
    z->next.d[0][k] = u;
    extend(z, t, k, k + 1);
    for (size_t j = z->piece + 1; j < w->knots && w->knot[j] < t; j++)
        if (fabs(polynomial(&z->next, z->order, k, w->knot[j]) - w->term[4 * j]) >
            4 * z->run->tolerance * z->peak[k])
            return false;
    return true;
}

static void predict(stepper *z, double t) {
    dk_solver *s = z->s;
    const history *p = &z->past;
    const int degree = least(z->order, p->known - 1);
    memcpy(s->x, p->d[degree], s->n * sizeof *s->x);
    for (int j = degree - 1; j >= 0; j--)
        for (size_t k = 0; k < s->n; k++)
            s->x[k] = s->x[k] * (t - p->t[j]) + p->d[j][k];
    s->alpha = 0;
    for (int j = 0; j < z->order; j++)
        s->alpha += 1 / (t - p->t[j]);
    for (size_t k = 0; k < s->charges; k++) {
        double q = p->d[z->order - 1][s->n + k], rate = 0;
        for (int j = z->order - 2; j >= 0; j--) {
            rate = rate * (t - p->t[j]) + q;
            q = q * (t - p->t[j]) + p->d[j][s->n + k];
        }
        s->past[s->charged[k]] = q - rate / s->alpha;
    }
}

static void take_state(const stepper *z, double *y) {
    memcpy(y, z->s->x, z->s->n * sizeof *y);
    for (size_t k = 0; k < z->s->charges; k++)
        y[z->s->n + k] = z->s->q[z->s->charged[k]];
}

/* One over the error that each part of y may have; 0 if it is not watched. A current through a
   capacitor is a difference of charges over the step, so rounding sets a floor under it. */
static void weigh(stepper *z) {
    const dk_solver *s = z->s;
    const double *y = z->next.d[0];
    double noise = 0;
    for (size_t k = 0; k < s->charges; k++)
        noise += 1e-14 * s->size[s->charged[k]];
    for (size_t k = 0; k + 1 < z->width; k++) {
        const int kind = k < s->n ? s->kind[k] : IS_WATCHED;
        const double floor = k >= s->n           ? LEAST_CHARGE
                             : kind & IS_CURRENT ? LEAST_CURRENT
                                                 : LEAST_VOLTAGE;
        const double allowed = z->run->tolerance * (fabs(y[k]) + PEAK_SHARE * z->peak[k] + floor);
        z->weight[k] =
            kind & IS_WATCHED ? 1 / (k < s->n ? allowed + noise : OF_CHARGES * allowed) : 0;
    }
}

/* The local error that the last step would have had at some order, in units of what is allowed. */
static double error_at(const stepper *z, int order) {
    const history *p = &z->next;
    double largest = 0, product = 1, alpha = 0;
    for (size_t k = 0; k + 1 < z->width; k++) {
        const double error = fabs(p->d[order + 1][k]) * z->weight[k];
        largest = error > largest ? error : largest;
    }
    for (int j = 1; j <= order; j++)
        product *= p->t[0] - p->t[j], alpha += 1 / (p->t[0] - p->t[j]);
    return largest * product / alpha;
}

static double gain_for(double error, int order) {
    return pow(3 * error + 1e-12, -1.0 / (order + 1));
}

/* Take the order that allows the longest next step, unless it is near instability. Above the second
   order the formula makes a fast ringing grow, until that holds the step to a radian or so. The
   sign is that the error has stopped falling with the order (Skelboe's test). A step that grows
   fast is unstable too. */
static void plan_next(stepper *z, double error, double h) {
    const int order = z->order;
    double gain = gain_for(error, order);
    if (++z->steps_at_order > order || error > 1) {
        const bool may_rise = error <= 1 && order < MOST_ORDER && order + 3 <= z->next.known;
        const double below = order > 1 ? error_at(z, order - 1) : INFINITY;
        const double above = may_rise ? error_at(z, order + 1) : INFINITY;
        if (gain_for(below, order - 1) > gain || (order > 2 && error > FALLING * below))
            gain = gain_for(below, --z->order), z->steps_at_order = 0;
        else if (above < (order > 1 ? FALLING : 1) * error && gain_for(above, order + 1) > gain)
            gain = gain_for(above, ++z->order), z->steps_at_order = 0;
    }
    const double most = error > 1 ? 0.7 : z->order == 1 ? 8 : z->order == 2 ? 2 : 1.5;
    z->h = h * larger(0.1, smaller(gain, most));
}

/* At a corner a current may jump, so the past says nothing of what comes. One short step of
   backward Euler crosses the jump, and the past begins again from its end. It takes two more to
   show an error, so the corner is kept to go back to. */
static void restart(stepper *z, double h) {
    z->past.known = z->order = 1;
    z->settling = z->steps_at_order = 0;
    z->h = h;
    z->kept = (corner_state){z->past.t[0], z->kept.y, z->piece, z->output};
    memcpy(z->kept.y, z->past.d[0], z->width * sizeof(double));
}

static void go_back(stepper *z, double h) {
    z->past.t[0] = z->kept.t, z->piece = z->kept.piece, z->output = z->kept.output;
    memcpy(z->past.d[0], z->kept.y, z->width * sizeof(double));
    restart(z, h);
}

static void write_outputs(stepper *z, int degree) {
    dk_transient *run = z->run;
    const history *p = &z->past;
    for (; z->output < run->count && run->times[z->output] <= p->t[0]; z->output++) {
        for (size_t k = 0; k < run->probes.count; k++) {
            const dk_pair pair = run->probes.pairs[k];
            const double t = run->times[z->output];
            run->values[k * run->count + z->output] =
                (pair.plus < 0 ? 0 : polynomial(p, degree, (size_t)pair.plus, t)) -
                (pair.minus < 0 ? 0 : polynomial(p, degree, (size_t)pair.minus, t));
        }
    }
}

static void accept(stepper *z, int degree) {
    const history old = z->past;
    const dk_waveform *w = &z->run->drive;
    z->past = z->next, z->next = old;
    for (size_t k = 0; k < z->width; k++)
        z->peak[k] = fabs(z->past.d[0][k]) > z->peak[k] ? fabs(z->past.d[0][k]) : z->peak[k];
    while (z->piece + 1 < w->knots && w->knot[z->piece + 1] <= z->past.t[0])
        z->piece++;
    z->run->reached = z->past.t[0];
    write_outputs(z, degree);
}

static double next_corner(stepper *z) {
    const dk_waveform *w = &z->run->drive;
    const double end = z->run->times[z->run->count - 1];
    while (z->corner < w->knots && !(w->is_corner[z->corner] && w->knot[z->corner] > z->past.t[0]))
        z->corner++;
    return z->corner < w->knots ? smaller(w->knot[z->corner], end) : end;
}

static int solve_step(stepper *z, double t, double u, bool is_last_resort) {
    dk_solver *s = z->s;
    const double tolerance = 1e-3 * z->run->tolerance;
    const dk_goal goal = {tolerance, 1e-9 * tolerance, 1, is_last_resort ? 200 : 12};
    *s->load->time = t;
    dk_drive(s, u);
    predict(z, t);
    const int status = dk_newton(s, &goal);
    if (status != NOT_SOLVED || !is_last_resort)
        return status;
    memcpy(s->x, z->past.d[0], s->n * sizeof *s->x);
    return dk_settle(s, &goal);
}

static int integrate(stepper *z) {
    dk_transient *run = z->run;
    const double span = run->times[run->count - 1] - run->times[0];
    restart(z, AFTER_CORNER * (next_corner(z) - z->past.t[0]));
    double leap = 0;
    for (int blind = 0; z->output < run->count;) {
        const double now = z->past.t[0], corner = next_corner(z);
        const double shortest = larger(leap, larger(1e-14 * fabs(now), 1e-18 * span));
        const double floor = larger(shortest, run->least_step);
        const double stop = run->stops_at_times ? smaller(corner, run->times[z->output]) : corner;
        double h = smaller(z->h, run->stops_at_times ? span / 200 : span);
        const bool is_shortest = h <= floor;
        h = larger(h, floor);
        h = h >= stop - now ? stop - now : smaller(h, larger((stop - now) / 2, floor));
        const double t = h == stop - now ? stop : now + h, u = drive_at(z, t);
        if (!sees_the_drive(z, t, u) && !is_shortest) {
            z->h = h / 2;
            continue;
        }
        const int status = solve_step(z, t, u, is_shortest);
        if (status == NOT_SOLVED && !is_shortest) {
            z->h = h / 4;
            continue;
        }
        /* A latch with no charge jumps where its state vanishes. Just past that fold the
           pseudo-transient crawls, so it is tried further on. */
        if (status == NOT_SOLVED && 100 * floor < LONGEST_LEAP * span) {
            leap = 100 * floor;
            continue;
        }
        if (status != SOLVED || dk_has_run_away(z->s))
            return status == SOLVED ? (run->reached = t, RAN_AWAY) : status;
        take_state(z, z->next.d[0]);
        extend(z, t, 0, z->width - 1);

        const bool is_judged = z->next.known > z->order + 1;
        const double error = is_judged ? (weigh(z), error_at(z, z->order)) : 0;
        if (error > 1 && z->settling == 2 && h > 1e3 * shortest && !is_shortest) {
            go_back(z, larger(h * gain_for(4 * error, 1), 1e2 * shortest));
            continue;
        }
        const int degree = z->order;
        if (is_judged)
            plan_next(z, error, h);
        if (error > 1 && !is_shortest)
            continue;
        accept(z, degree);
        leap = 0;
        /* A run that crawls just above the shortest step is as stuck as one that stays at it. */
        blind = is_shortest ? blind + 1 : h > 1e3 * shortest ? 0 : blind;
        if (blind == MOST_BLIND_STEPS)
            return NOT_SOLVED;
        if (t == corner || error > 1)
            restart(z, error > 1 ? 100 * shortest : AFTER_CORNER * (next_corner(z) - t));
        else if (!z->settling++)
            z->past.known = 1;
    }
    return SOLVED;
}

int dk_run_transient(dk_solver *s, const double *x, dk_transient *run) {
    stepper z = {.s = s, .run = run, .width = s->n + s->charges + 1, .order = 1};
    double *block = calloc((2 * DEPTH + 3) * z.width, sizeof *block);
    if (!block)
        return OUT_OF_MEMORY;
    z.peak = block, z.weight = block + z.width, z.kept.y = block + (2 * DEPTH + 2) * z.width;
    for (size_t j = 0; j < DEPTH; j++)
        z.past.d[j] = block + (2 + 2 * j) * z.width, z.next.d[j] = z.past.d[j] + z.width;
    for (size_t k = 0; k < run->drive.knots; k++)
        z.peak[z.width - 1] = larger(z.peak[z.width - 1], fabs(run->drive.term[4 * k]));

    dk_place(s, x);
    take_state(&z, z.next.d[0]);
    z.next.t[0] = run->times[0], z.next.known = 1;
    z.next.d[0][z.width - 1] = drive_at(&z, run->times[0]);
    accept(&z, 0);
    const int status = integrate(&z);
    free(block);
    return status;
}
