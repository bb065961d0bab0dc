/* Small signals, by the adjoint network: one solve gives a current's response to every source.
 *
 * The complex system is solved as a real one of twice the size, which holds a tiny real part as
 * accurately as the large imaginary part beside it:
 *
 *     | G^T  -w*C^T | | Re y |   | e |
 *     | w*C^T   G^T | | Im y | = | 0 |
 */
#include <stdlib.h>
#include <string.h>

#include "solver.h"

/* Unknown 2*k is the real part of y[k], and 2*k + 1 its imaginary part. */
struct dk_signals {
    dk_lu lu;
    double *a, *b, *y;
    int32_t *start, *column;
    int32_t *source; /* of each entry: that of G; or -1 less that of C */
};

static void place(dk_signals *t, int32_t row, int32_t column, int32_t source) {
    const int32_t k = t->start[row + 1]++;
    t->column[k] = column, t->source[k] = source;
}

/* Transpose by counting. start[row + 1] is where that row's next entry goes. */
static void lay_out(const dk_solver *s, dk_signals *t, const bool *is_charged) {
    const dk_pattern *p = &s->pattern;
    for (int32_t k = 0; k < p->start[p->n]; k++)
        for (int part = 0; part < 2; part++)
            t->start[2 * p->column[k] + part + 2] += 1 + is_charged[k];
    for (size_t row = 0; row < 2 * p->n; row++)
        t->start[row + 2] += t->start[row + 1];
    for (int32_t row = 0; (size_t)row < p->n; row++) {
        for (int32_t k = p->start[row]; k < p->start[row + 1]; k++) {
            for (int part = 0; part < 2; part++) {
                place(t, 2 * p->column[k] + part, 2 * row + part, k);
                if (is_charged[k])
                    place(t, 2 * p->column[k] + part, 2 * row + !part, -1 - k);
            }
        }
    }
}

static dk_signals *new_signals(dk_solver *s) {
    const size_t n = 2 * s->n, own = (size_t)s->pattern.start[s->n], most = 4 * own;
    dk_signals *t = calloc(1, sizeof *t + (most + 2 * n) * sizeof(double) +
                                  (2 * most + n + 2) * sizeof(int32_t) + own);
    if (!t)
        return NULL;
    t->a = (double *)(t + 1), t->b = t->a + most, t->y = t->b + n;
    t->start = (int32_t *)(t->y + n), t->column = t->start + n + 2, t->source = t->column + most;
    bool *is_charged = (bool *)(t->source + most);
    const dk_sum *sum = &s->load->sums[TO_CAPACITANCE];
    for (const dk_term *term = sum->added; term < sum->end; term++)
        is_charged[term->to] = true;
    lay_out(s, t, is_charged);
    if (dk_lu_start(&t->lu, (dk_pattern){n, t->start, t->column}, t->a, &s->watch))
        return t;
    free(t);
    return NULL;
}

void dk_rewind_signals(dk_signals *t) {
    if (t)
        dk_lu_rewind(&t->lu);
}

void dk_free_signals(dk_signals *t) {
    if (t)
        dk_lu_end(&t->lu);
    free(t);
}

int dk_respond(dk_solver *s, const double *x, double w, int32_t read, dk_probes probes, double *y) {
    dk_signals *t = s->signals ? s->signals : (s->signals = new_signals(s));
    if (!t)
        return OUT_OF_MEMORY;
    memcpy(s->x, x, s->n * sizeof *x);
    dk_linearise(s, false);
    dk_summed(s, TO_CAPACITANCE, s->c);
    for (size_t row = 0; row < 2 * s->n; row++) {
        t->b[row] = row == 2 * (size_t)read;
        for (int32_t k = t->start[row]; k < t->start[row + 1]; k++) {
            const int32_t from = t->source[k];
            t->a[k] = from >= 0 ? s->jacobian[from] : (row % 2 ? w : -w) * s->c[-1 - from];
        }
    }
    if (!dk_lu_factor(&t->lu) || !dk_lu_solve(&t->lu, t->b, t->y, 2e-15, NULL, 0))
        return NOT_SOLVED;
    for (size_t k = 0; k < probes.count; k++) {
        const dk_pair doubled = {2 * probes.pairs[k].plus, 2 * probes.pairs[k].minus};
        y[2 * k] = dk_read(t->y, doubled), y[2 * k + 1] = dk_read(t->y + 1, doubled);
    }
    return SOLVED;
}

void dk_charges(dk_solver *s, const double *x, const double *tangent, double *q, double *slope) {
    dk_place(s, x);
    dk_summed(s, TO_CAPACITANCE, s->c);
    for (size_t row = 0; row < s->n; row++) {
        q[row] = s->q[row], slope[row] = 0;
        for (int32_t k = s->pattern.start[row]; k < s->pattern.start[row + 1]; k++)
            slope[row] += s->c[k] * tangent[s->pattern.column[k]];
    }
}
