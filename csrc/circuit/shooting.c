/* The periodic steady state, by shooting.
 *
 * A period is crossed in N equal steps h of Gear's second-order formula,
 *
 *     dq/dt[k] = (3*q[k] - 4*q[k-1] + q[k-2])/(2*h),
 *
 * which does not ring where a diode snaps off. That takes a state z, the charges of the last two
 * samples, to a new one P(z). Newton's method solves P(z) = z, so no start-up is waited out. The
 * slopes of P, its monodromy matrix, are carried along the steps.
 *
 * A reactance X at the fundamental adds two numbers to z: the drive gains a*cos + b*sin, where
 * a = -X*Is and b = X*Ic for a current whose fundamental is Ic*cos + Is*sin.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "solver.h"

#define TWO_PI 6.283185307179586
/* A charge repeats if it does within these shares of its swing and its peak. */
#define OF_SWING 1e-9
#define OF_PEAK 1e-13
/* Nothing sets the charge between two capacitors in series, so Newton's matrix may be singular. */
#define LEAST_HASTE 1e-12
enum { MOST_PERIODS = 200 };

typedef struct {
    dk_solver *s;
    const dk_period *p;
    size_t m, size;     /* the number of charges, and the length of z */
    double *end;        /* P(z) */
    double *low, *high; /* the extremes of each part of z over the period */
    double *slopes;     /* dP/dz, a column to a row */
    double *kept, *gap; /* those slopes, and P(z) - z, at the last state that was kept */
    double *matrix;
    int sign; /* of a time step's determinant. A root with the other sign is not the circuit's */
    double *scale, *shift, *before;
    dk_lu lu;
} shooter;

/* One step on from the charges in z. The guess is the last period's, moved as the step before was.
 */
static int take_step(shooter *w, double *x, const double *z) {
    static const dk_goal near = {1e-13, 1e-40, 1, 12}, afar = {1e-13, 1e-40, 1, 200};
    dk_solver *s = w->s;
    for (size_t k = 0; k < w->m; k++)
        s->past[s->charged[k]] = z[k] + (z[k] - z[w->m + k]) / 3;
    for (size_t k = 0; k < s->n; k++)
        w->before[k] = s->x[k], s->x[k] = x[k] + w->shift[k];
    int status = dk_newton(s, &near);
    for (int turn = 0; turn < 2 && status != INTERRUPTED; turn++) {
        w->sign = w->sign || status != SOLVED ? w->sign : dk_lu_sign(&s->lu);
        if (status == SOLVED && dk_lu_sign(&s->lu) == w->sign)
            break;
        memcpy(s->x, w->before, s->n * sizeof *x);
        status = (turn ? dk_settle : dk_newton)(s, &afar);
    }
    for (size_t k = 0; status == SOLVED && k < s->n; k++)
        w->shift[k] = s->x[k] - x[k], x[k] = s->x[k];
    return status;
}

/* Carry each column dz of the slopes through the step:  J dx = alpha*d(past) - d(offset). */
static bool carry_slopes(shooter *w, double cosine, double sine) {
    dk_solver *s = w->s;
    const size_t m = w->m;
    const double gain = 2 * w->p->reactance / (double)w->p->samples;
    if (!dk_lu_factor(&s->lu))
        return false;
    dk_summed(s, TO_CAPACITANCE, s->c);
    for (size_t column = 0; column < w->size; column++) {
        double *dz = w->slopes + column * w->size, *b = s->residual, *dx = s->step;
        const double drive = column < 2 * m ? 0 : column == 2 * m ? cosine : sine;
        for (size_t k = 0; k < s->n; k++)
            b[k] = -drive * s->direction[k];
        for (size_t k = 0; k < m; k++)
            b[s->charged[k]] += s->alpha * (dz[k] + (dz[k] - dz[m + k]) / 3);
        dk_lu_substitute(&s->lu, b, dx);
        for (size_t k = 0; k < m; k++) {
            const int32_t *start = s->pattern.start + s->charged[k];
            dz[m + k] = dz[k], dz[k] = 0;
            for (int32_t j = start[0]; j < start[1]; j++)
                dz[k] += s->c[j] * dx[s->pattern.column[j]];
        }
        if (w->size > 2 * m) {
            dz[2 * m] -= gain * sine * dx[w->p->current];
            dz[2 * m + 1] += gain * cosine * dx[w->p->current];
        }
    }
    return true;
}

static int cross_period(shooter *w, const double *z, bool with_slopes) {
    dk_solver *s = w->s;
    const dk_period *p = w->p;
    const size_t m = w->m, size = w->size;
    const double samples = (double)p->samples;
    const double a = size > 2 * m ? z[2 * m] : 0, b = size > 2 * m ? z[2 * m + 1] : 0;
    dk_place(s, p->x + (p->samples - 1) * s->n);
    s->alpha = 1.5 * p->frequency * samples;
    memset(w->shift, 0, s->n * sizeof *w->shift);
    for (size_t k = 0; k < size; k++) {
        w->end[k] = k < 2 * m ? z[k] : 0;
        w->high[k] = k < 2 * m ? -INFINITY : p->amplitude + hypot(a, b), w->low[k] = -w->high[k];
        for (size_t j = 0; with_slopes && j < size; j++)
            w->slopes[k * size + j] = j == k && k < 2 * m;
    }
    for (size_t j = 0; j < p->samples; j++) {
        const double phase = (double)j / samples, cosine = cos(TWO_PI * phase),
                     sine = sin(TWO_PI * phase);
        *s->load->time = p->start + phase / p->frequency;
        dk_drive(s, p->bias + (p->amplitude + b) * sine + a * cosine);
        const int status = take_step(w, p->x + j * s->n, w->end);
        if (status != SOLVED || (with_slopes && !carry_slopes(w, cosine, sine)))
            return status == SOLVED ? NOT_SOLVED : status;
        for (size_t k = 0; k < m; k++) {
            const double q = s->q[s->charged[k]];
            w->end[m + k] = w->end[k], w->end[k] = q;
            w->low[m + k] = w->low[k] = q < w->low[k] ? q : w->low[k];
            w->high[m + k] = w->high[k] = q > w->high[k] ? q : w->high[k];
        }
        if (size > 2 * m) {
            w->end[2 * m] -= 2 * p->reactance / samples * sine * s->x[p->current];
            w->end[2 * m + 1] += 2 * p->reactance / samples * cosine * s->x[p->current];
        }
    }
    return SOLVED;
}

static double peak_of(const shooter *w, size_t k) { return larger(w->high[k], -w->low[k]) + 1e-40; }

static bool repeats(const shooter *w, const double *z) {
    for (size_t k = 0; k < w->size; k++)
        if (!(fabs(w->end[k] - z[k]) <=
              OF_SWING * (w->high[k] - w->low[k]) + OF_PEAK * peak_of(w, k) + 1e-40))
            return false;
    return true;
}

/* Factor I - (1 - haste)*M, for the monodromy matrix M that was last kept. */
static bool factor(shooter *w, double haste) {
    for (size_t row = 0; row < w->size; row++)
        for (size_t k = 0; k < w->size; k++)
            w->matrix[row * w->size + k] =
                (row == k) - (1 - haste) * w->kept[k * w->size + row] * w->scale[k] / w->scale[row];
    return dk_lu_factor(&w->lu);
}

/* Solve by those factors, and return the scaled length of the solution. */
static double solve(shooter *w, const double *right, double *step) {
    double length = 0;
    for (size_t k = 0; k < w->size; k++)
        w->before[k] = right[k] / w->scale[k];
    if (!dk_lu_solve(&w->lu, w->before, step, 1e-10, NULL, 0))
        return INFINITY;
    for (size_t k = 0; k < w->size; k++)
        length = larger(length, fabs(step[k])), step[k] *= w->scale[k];
    return length;
}

/* How far the state `z + step` was from where the linear map put it, as a step of its own. That map
   gives P(z + step) = z + step + (step - gap)*haste/(1 - haste). */
static double surprise(shooter *w, const double *z, const double *step, double haste) {
    double *error = w->shift, *correction = w->low;
    for (size_t k = 0; k < w->size; k++)
        error[k] = w->end[k] - z[k] - step[k] - (step[k] - w->gap[k]) * haste / (1 - haste);
    return solve(w, error, correction);
}

/* A step solves (I - (1 - haste)*M) step = P(z) - z, which leaps about 1/haste periods ahead. With
   no haste it is Newton's, and with a haste of 1 it is one period as the circuit would run it. So a
   step that goes astray is tried again with more haste. M is kept while the steps shrink fast. */
static int shoot(shooter *w, double *z, double *trial, double *step) {
    double haste = LEAST_HASTE, length = 0;
    bool is_fresh = true;
    memcpy(trial, z, w->size * sizeof *z);
    for (int turn = 0; turn < MOST_PERIODS; turn++) {
        const int status = cross_period(w, trial, is_fresh);
        if (status == INTERRUPTED || (status == SOLVED && repeats(w, trial)))
            return status;
        if (status != SOLVED && (!turn || haste == 1))
            return status;
        const double last = length;
        for (size_t k = 0; status == SOLVED && k < w->size; k++)
            w->high[k] = peak_of(w, k);
        const double error = status != SOLVED    ? INFINITY
                             : turn && haste < 1 ? surprise(w, z, step, haste)
                                                 : 0;
        const bool is_kept = error <= 0.7 * last || (error < INFINITY && last < 1e-5);
        if (is_kept) {
            for (size_t k = 0; k < w->size; k++)
                z[k] = trial[k], w->gap[k] = w->end[k] - z[k], w->scale[k] = w->high[k];
            if (is_fresh)
                memcpy(w->kept, w->slopes, w->size * w->size * sizeof *w->kept);
            haste = larger(haste / (error < 0.1 * last ? 30 : 3), LEAST_HASTE);
        }
        do {
            haste = is_kept ? haste : smaller(4 * haste, 1);
            length = factor(w, haste) ? solve(w, w->gap, step) : INFINITY;
        } while (!is_kept && haste < 1 && length > last / 2);
        if (length == INFINITY)
            return NOT_SOLVED;
        is_fresh = !is_kept || length > 0.03 || (!is_fresh && length > 0.1 * last);
        for (size_t k = 0; k < w->size; k++)
            trial[k] = z[k] + step[k];
    }
    return NOT_SOLVED;
}

/* The state at the end of the guess. */
static void first_state(shooter *w, double *z) {
    dk_solver *s = w->s;
    const dk_period *p = w->p;
    for (size_t back = 0; back < 2; back++) {
        *s->load->time = p->start + (1 - (1.0 + (double)back) / (double)p->samples) / p->frequency;
        dk_place(s, p->x + (p->samples - 1 - back) * s->n);
        for (size_t k = 0; k < w->m; k++)
            z[back * w->m + k] = s->q[s->charged[k]];
    }
    for (size_t j = 0; w->size > 2 * w->m && j < p->samples; j++) {
        const double angle = TWO_PI * (double)j / (double)p->samples;
        const double drop =
            2 * p->reactance / (double)p->samples * p->x[j * s->n + (size_t)p->current];
        z[2 * w->m] -= drop * sin(angle), z[2 * w->m + 1] += drop * cos(angle);
    }
}

int dk_run_period(dk_solver *s, const dk_period *period) {
    const size_t size = 2 * (s->charges + (period->reactance != 0)), longest = size + s->n;
    shooter w = {.s = s, .p = period, .m = s->charges, .size = size};
    double *z, *trial, *step;
    double **vectors[] = {&z,      &trial,   &step,    &w.end,    &w.low,
                          &w.high, &w.scale, &w.shift, &w.before, &w.gap};
    const size_t count = sizeof vectors / sizeof *vectors;
    double *block =
        size < 40000 ? calloc(count * longest + 4 * size * size + size + 1, sizeof *block) : NULL;
    if (!block)
        return OUT_OF_MEMORY;
    for (size_t k = 0; k < count; k++)
        *vectors[k] = block + k * longest;
    w.slopes = block + count * longest, w.kept = w.slopes + size * size,
    w.matrix = w.kept + size * size;
    int32_t *start = (int32_t *)(w.matrix + size * size), *column = start + size + 1;
    for (size_t k = 0; k < size * size; k++)
        column[k] = (int32_t)(k % size), start[k / size + 1] = (int32_t)k + 1;

    int status = OUT_OF_MEMORY;
    if (dk_lu_start(&w.lu, (dk_pattern){size, start, column}, w.matrix, &s->watch)) {
        first_state(&w, z);
        status = shoot(&w, z, trial, step);
    }
    dk_lu_end(&w.lu);
    free(block);
    return status == SOLVED && dk_has_run_away(s) ? RAN_AWAY : status;
}
