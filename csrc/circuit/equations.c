/* The solver's own memory, and its residual and Jacobian. solver.h gives the equation. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "../float_mode.h"
#include "solver.h"

/* [S], from each node to ground in the Jacobian alone. In deep reverse bias a slope can be exactly
   0, and nothing sets the DC voltage between two capacitors. */
#define LEAK 1e-120

static bool fits(const dk_solver *s) {
    const dk_pattern *p = &s->pattern;
    bool is_sound = p->n == (size_t)s->load->header->unknowns && p->start[0] == 0;
    for (int target = 0; target < DK_TARGETS; target++) {
        const bool is_matrix = target == TO_CONDUCTANCE || target == TO_CAPACITANCE;
        is_sound &= s->load->sums[target].length == (is_matrix ? (size_t)p->start[p->n] : p->n);
    }
    for (size_t row = 0; row < p->n; row++)
        is_sound &= p->start[row] <= p->start[row + 1];
    for (int32_t k = 0; is_sound && k < p->start[p->n]; k++)
        is_sound = p->column[k] >= 0 && (size_t)p->column[k] < p->n;
    return is_sound;
}

static void find_rows(dk_solver *s) {
    for (size_t row = 0; row < s->n; row++) {
        s->diagonal[row] = -1;
        for (int32_t k = s->pattern.start[row]; k < s->pattern.start[row + 1]; k++)
            if ((size_t)s->pattern.column[k] == row && s->kind[row] & IS_DAMPED)
                s->diagonal[row] = k;
    }
    const dk_sum *charges = &s->load->sums[TO_CHARGE];
    for (const dk_term *term = charges->added; term < charges->end; term++)
        s->charged[term->to] = true;
    for (size_t row = 0; row < s->n; row++)
        if (s->charged[row])
            s->charged[s->charges++] = (int32_t)row;
}

static dk_signed signed_term(const dk_sum *sum, const dk_term *term) {
    return (dk_signed){term->to, term->from, term < sum->subtracted ? 1 : -1};
}

static bool is_number(const dk_load *load, int32_t place) {
    return place < FIRST_UNKNOWN + load->header->unknowns + load->header->numbers;
}

/* Sort the currents by their rows, and pick out the slopes that change from one load to the next.
 */
static void sort_terms(dk_solver *s) {
    const dk_sum *currents = &s->load->sums[TO_CURRENT], *slopes = &s->load->sums[TO_CONDUCTANCE];
    for (const dk_term *term = currents->added; term < currents->end; term++)
        s->first_current[term->to + 2]++;
    for (size_t row = 0; row < s->n; row++)
        s->first_current[row + 2] += s->first_current[row + 1];
    for (const dk_term *term = currents->added; term < currents->end; term++)
        s->currents[s->first_current[term->to + 1]++] = signed_term(currents, term);
    for (const dk_term *term = slopes->added; term < slopes->end; term++)
        if (!is_number(s->load, term->from))
            s->slopes[s->slope_count++] = signed_term(slopes, term);
}

static size_t terms_in(const dk_solver *s, int target) {
    return (size_t)(s->load->sums[target].end - s->load->sums[target].added);
}

static bool allocate(dk_solver *s) {
    const size_t n = s->n, entries = (size_t)s->pattern.start[n], memory = s->load->memory_size;
    const size_t points = DK_RAMP_POINTS * (2 * n + memory) + DK_PAST_TANGENTS * n;
    double **vectors[] = {&s->offset, &s->past, &s->anchor,   &s->residual, &s->size,
                          &s->step,   &s->q,    &s->rounding, &s->last_step};
    const size_t count = sizeof vectors / sizeof *vectors;
    const size_t terms = terms_in(s, TO_CURRENT) + terms_in(s, TO_CONDUCTANCE);
    double *next = s->memory =
        calloc(1, (memory + points + count * n + 3 * entries) * sizeof *next +
                      terms * sizeof(dk_signed) + (3 * n + 2) * sizeof(int32_t));
    if (!next)
        return false;
    s->points = next += memory;
    next += points;
    s->tangents = next - DK_PAST_TANGENTS * n;
    for (size_t k = 0; k < count; k++, next += n)
        *vectors[k] = next;
    s->c = next, s->jacobian = s->c + entries, s->fixed = s->jacobian + entries;
    s->currents = (dk_signed *)(s->fixed + entries),
    s->slopes = s->currents + terms_in(s, TO_CURRENT);
    s->diagonal = (int32_t *)(s->currents + terms), s->charged = s->diagonal + n;
    s->first_current = s->charged + n;
    return dk_lu_start(&s->lu, s->pattern, s->jacobian, &s->watch);
}

int dk_start_solver(dk_solver *s) {
    if (!fits(s))
        return DK_BAD_INDEX;
    s->n = s->pattern.n, s->x = s->load->x;
    if (!allocate(s))
        return DK_NO_MEMORY;
    find_rows(s);
    sort_terms(s);

    const float_mode saved = enter_kernel_mode();
    dk_begin(s, 0, 0);
    dk_linearise(s, false);
    dk_lu_factor(&s->lu);
    dk_lu_keep(&s->lu);
    leave_kernel_mode(saved);
    return DK_OK;
}

void dk_end_solver(dk_solver *s) {
    dk_lu_end(&s->lu);
    dk_free_signals(s->signals);
    free(s->memory);
}

static void sum_fixed_slopes(dk_solver *s) {
    const dk_sum *slopes = &s->load->sums[TO_CONDUCTANCE];
    memset(s->fixed, 0, slopes->length * sizeof *s->fixed);
    for (const dk_term *term = slopes->added; term < slopes->end; term++)
        if (is_number(s->load, term->from))
            s->fixed[term->to] += signed_term(slopes, term).sign * s->load->pool[term->from];
    for (size_t row = 0; row < s->n; row++)
        if (s->diagonal[row] >= 0)
            s->fixed[s->diagonal[row]] += LEAK;
}

void dk_begin(dk_solver *s, size_t member, double time) {
    dk_choose_member(s->load, member, s->numbers + member * (size_t)s->load->header->numbers);
    sum_fixed_slopes(s);
    *s->load->time = time;
    s->alpha = s->damping = 0;
    s->watch.is_interrupted = s->is_interrupted, s->watch.is_stopped = false;
    dk_lu_rewind(&s->lu);
    dk_rewind_signals(s->signals);
}

void dk_drive(dk_solver *s, double u) {
    for (size_t k = 0; k < s->n; k++)
        s->offset[k] = u * s->direction[k];
}

double *dk_summed(const dk_solver *s, int target, double *to) {
    memset(to, 0, s->load->sums[target].length * sizeof *to);
    dk_add_sum(s->load, target, to);
    return to;
}

/* Knuth's two-sum keeps what each addition rounds away. So a picoampere is not lost at a node
   through which amperes pass. A sum of two terms is rounded only once as it is. */
static double sum_of_row(const dk_solver *s, size_t row) {
    const double *pool = s->load->pool;
    const dk_signed *term = s->currents + s->first_current[row];
    const dk_signed *end = s->currents + s->first_current[row + 1];
    double sum = s->offset[row], lost = 0;
    if (end - term == 2 && sum == 0)
        return term[0].sign * pool[term[0].from] + term[1].sign * pool[term[1].from];
    for (; term < end; term++) {
        const double more = term->sign * pool[term->from], total = sum + more, share = total - sum;
        lost += (sum - (total - share)) + (more - share);
        sum = total;
    }
    return sum + lost;
}

static void add_capacitances(dk_solver *s) {
    const dk_sum *sum = &s->load->sums[TO_CAPACITANCE];
    const double *pool = s->load->pool, alpha = s->alpha;
    for (const dk_term *term = sum->added; term < sum->subtracted; term++)
        s->jacobian[term->to] += alpha * pool[term->from];
    for (const dk_term *term = sum->subtracted; term < sum->end; term++)
        s->jacobian[term->to] -= alpha * pool[term->from];
}

static void add_charges(dk_solver *s) {
    dk_summed(s, TO_CHARGE, s->q);
    for (const int32_t *row = s->charged; row < s->charged + s->charges; row++) {
        s->residual[*row] += s->alpha * (s->q[*row] - s->past[*row]);
        s->size[*row] += s->alpha * fabs(s->q[*row]);
    }
}

static void add_damping(dk_solver *s) {
    for (size_t row = 0; row < s->n; row++) {
        if (s->diagonal[row] >= 0) {
            s->jacobian[s->diagonal[row]] += s->damping;
            s->residual[row] += s->damping * (s->x[row] - s->anchor[row]);
            s->size[row] += s->damping * fabs(s->x[row]);
        }
    }
}

size_t dk_linearise(dk_solver *s, bool limits) {
    const size_t limited = dk_evaluate_all(s->load, limits ? s->memory : NULL, false);
    const int32_t *start = s->pattern.start, *column = s->pattern.column;
    const double *x = s->x, *pool = s->load->pool;
    double *jacobian = memcpy(s->jacobian, s->fixed, (size_t)start[s->n] * sizeof *jacobian);
    for (const dk_signed *term = s->slopes, *end = term + s->slope_count; term < end; term++)
        jacobian[term->to] += term->sign * pool[term->from];
    if (s->alpha)
        add_capacitances(s);
    for (size_t row = 0; row < s->n; row++) {
        double size = 0;
        for (int32_t k = start[row]; k < start[row + 1]; k++)
            size += fabs(jacobian[k] * x[column[k]]);
        s->residual[row] = sum_of_row(s, row), s->size[row] = size;
    }
    if (s->alpha)
        add_charges(s);
    if (s->damping)
        add_damping(s);
    return limited;
}

void dk_place(dk_solver *s, const double *x) {
    memcpy(s->x, x, s->n * sizeof *x);
    dk_evaluate_all(s->load, NULL, false);
    dk_remember(s->load, s->memory);
    dk_summed(s, TO_CHARGE, s->q);
}
