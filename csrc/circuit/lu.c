#include "lu.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define LEAST_WEIGHT 1e-140 /* of an unknown that is 0. Its square is below any real residual */
enum { REFINEMENTS = 2, REORDERINGS = 3, FIRST_PATIENCE = 8 };

bool dk_lu_start(dk_lu *lu, dk_pattern pattern, const double *a, dk_watch *watch) {
    *lu = (dk_lu){.pattern = pattern,
                  .a = a,
                  .watch = watch,
                  .work = malloc((3 * pattern.n + 1) * sizeof *a)};
    dk_lu_rewind(lu);
    return lu->work != NULL;
}

void dk_lu_end(dk_lu *lu) {
    dk_lu_rewind(lu);
    dk_free_order(lu->kept);
    free(lu->work);
}

void dk_lu_keep(dk_lu *lu) {
    if (lu->kept != lu->order)
        dk_free_order(lu->kept);
    lu->kept = lu->order;
}

void dk_lu_rewind(dk_lu *lu) {
    if (lu->order != lu->kept)
        dk_free_order(lu->order);
    lu->order = lu->kept;
    lu->refined = 0, lu->patience = FIRST_PATIENCE;
}

static bool replay(const dk_lu *lu) {
    const dk_order *order = lu->order;
    const size_t n = lu->pattern.n, entries = (size_t)lu->pattern.start[n];
    double *value = memcpy(order->value, lu->a, entries * sizeof *value), spoilt = 0;
    for (size_t k = entries; k < order->slots; k++)
        value[k] = 0;
    for (size_t k = 0, count = order->update_count; k < count; k++) {
        const dk_update *u = &order->updates[k];
        value[u->to] -= value[u->lower] / value[u->pivot] * value[u->upper];
    }
    for (size_t k = 0; k < order->slots - n; k++)
        order->multiple[k] =
            value[order->substitutions[k].entry] / value[order->substitutions[k].pivot];
    for (size_t k = 0; k < n; k++)
        spoilt += value[order->pivots[k].slot] == 0 ? 1 : 0 * value[order->pivots[k].slot];
    dk_spend(lu->watch, order->update_count); /* the caller's next look at the watch will tell */
    return spoilt == 0;
}

/* With no solution to weigh the unknowns by, a volt and an ampere count alike. */
static bool reorder(dk_lu *lu, const double *x) {
    for (size_t k = 0; k < lu->pattern.n; k++)
        lu->work[k] = x && isfinite(x[k]) ? fabs(x[k]) + LEAST_WEIGHT : 1;
    dk_order *order = dk_analyse(&lu->pattern, lu->a, lu->work, lu->watch);
    if (!order)
        return false;
    if (lu->order != lu->kept)
        dk_free_order(lu->order);
    lu->order = order, lu->refined = 0, lu->is_fresh = !x;
    return replay(lu);
}

/* An order that always needs refinement is worth replacing, but a new one may do no better. */
static bool improve(dk_lu *lu, const double *x) {
    lu->patience = 2 * lu->patience + FIRST_PATIENCE, lu->refined = 0;
    return reorder(lu, x) || dk_lu_factor(lu);
}

bool dk_lu_factor(dk_lu *lu) {
    lu->is_fresh = false;
    return (lu->order && replay(lu)) || reorder(lu, NULL);
}

void dk_lu_substitute(const dk_lu *lu, const double *b, double *x) {
    const dk_order *order = lu->order;
    const size_t n = lu->pattern.n;
    double *y = memcpy(lu->work, b, n * sizeof *b);
    const double *multiple = order->multiple;
    for (const dk_substitution *s = order->substitutions, *end = s + order->slots - n; s < end; s++)
        y[s->to] -= *multiple++ * y[s->from];
    for (const dk_pivot *p = order->pivots; p < order->pivots + n; p++)
        x[p->column] = y[p->row] / order->value[p->slot];
}

/* Fill r = b - A x, and tell whether it is small enough. */
static bool is_close(const dk_lu *lu, const double *b, const double *x, double *r, double tolerance,
                     const double *sizes, double noise) {
    const dk_pattern *pattern = &lu->pattern;
    bool close = true;
    for (size_t row = 0; row < pattern->n; row++) {
        double rest = b[row], size = fabs(rest);
        for (int32_t k = pattern->start[row]; k < pattern->start[row + 1]; k++) {
            const double term = lu->a[k] * x[pattern->column[k]];
            rest -= term, size += fabs(term);
        }
        r[row] = rest;
        const double allowed = tolerance * size + (sizes ? noise * sizes[row] : 0);
        close &= fabs(rest) <= allowed + LEAST_WEIGHT * LEAST_WEIGHT && size < INFINITY;
    }
    return close;
}

bool dk_lu_solve(dk_lu *lu, const double *b, double *x, double tolerance, const double *sizes,
                 double noise) {
    const size_t n = lu->pattern.n;
    double *residual = lu->work + n, *correction = residual + n;
    for (int orders = lu->is_fresh;; orders++) {
        dk_lu_substitute(lu, b, x);
        for (int turn = 0; turn <= REFINEMENTS; turn++) {
            if (is_close(lu, b, x, residual, tolerance, sizes, noise))
                return !turn || ++lu->refined < lu->patience || improve(lu, x);
            dk_lu_substitute(lu, residual, correction);
            for (size_t k = 0; k < n; k++)
                x[k] += correction[k];
        }
        if (orders == REORDERINGS || !reorder(lu, orders ? x : NULL))
            break;
    }
    for (size_t k = 0; k < n; k++)
        if (!isfinite(x[k]))
            return false;
    return true;
}

int dk_lu_sign(const dk_lu *lu) {
    int sign = lu->order->parity;
    for (size_t k = 0; k < lu->pattern.n; k++)
        sign = lu->order->value[lu->order->pivots[k].slot] < 0 ? -sign : sign;
    return sign;
}
