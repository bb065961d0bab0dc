/* Evaluating a circuit's elements. load.h says where they read and write. */
#include "load.h"

#include <math.h>
#include <string.h>

#include "../float_mode.h"

static double across(const double *pool, dk_pair pair) {
    return pool[pair.plus] - pool[pair.minus];
}

static size_t index_of(const dk_load *load, const dk_junctions *bank) {
    return (size_t)bank->index + load->member * (size_t)bank->stride;
}

void dk_choose_member(dk_load *load, size_t member, const double *numbers) {
    const dk_header *h = load->header;
    load->member = member;
    if (h->numbers)
        memcpy(load->x + h->unknowns, numbers, (size_t)h->numbers * sizeof *numbers);
    double *free_steps = load->free_steps;
    for (const dk_junctions *b = load->banks; b < load->banks + h->banks; b++) {
        dk_job job = {OP_PROPERTIES, 0, load->diodes[b->diode], index_of(load, b), 0, {0}, {0}};
        job.n = (size_t)b->count, job.out[2] = free_steps;
        dk_run(&job);
        free_steps += b->count;
    }
    for (dk_group *g = load->groups; g < load->groups + h->laws; g++) {
        g->law.offset = member * (size_t)g->header->stride;
        g->law.is_set_up = false;
    }
}

/* The bias that diode `index` may step to from `last`. If that is not v, it adds 1 to `count`. */
static double limited_bias(const dk_diode *diode, size_t index, double v, double last,
                           size_t *count) {
    const double from = isfinite(last) ? last : 0;
    double at, is_limited;
    dk_run_in_mode(&(dk_job){OP_LIMIT, 0, diode, index, 1, {&v, &from}, {&at, &is_limited}});
    *count += is_limited != 0;
    return at;
}

/* The bank's first junction is number `first` of them all. Return how many were limited. */
static size_t evaluate_junctions(dk_load *load, const dk_junctions *bank, size_t first,
                                 double *memory) {
    const dk_diode *diode = load->diodes[bank->diode];
    const dk_pair *biases = load->biases + first;
    const size_t n = (size_t)bank->count, index = index_of(load, bank);
    double *v = load->pool + bank->rows, *i = v + n, *g = i + n, *q = g + n, *c = q + n;
    const double *pool = load->pool, *free_steps = load->free_steps + first;
    double *last = memory ? memory + first : NULL;
    size_t limited = 0;
    for (size_t j = 0; j < n; j++) {
        double at = across(pool, biases[j]);
        if (last && !(fabs(at - last[j]) <= free_steps[j]))
            at = limited_bias(diode, index + j, at, last[j], &limited);
        v[j] = at;
        if (last)
            last[j] = at;
    }
    if (n == 1)
        dk_point(diode, OP_EVALUATE, index, *v, i);
    else
        dk_run_in_mode(&(dk_job){OP_EVALUATE, 0, diode, index, n, {v}, {i, g, q, c}});
    return limited;
}

/* Take each junction along its tangent from its limited bias to x. A law that has read that bias or
   its current then follows its own tangents, as a transistor's collector current does in SPICE. */
static void follow_tangents(dk_load *load) {
    const dk_pair *bias = load->biases;
    for (const dk_junctions *b = load->banks; b < load->banks + load->header->banks; b++) {
        const size_t n = (size_t)b->count;
        double *v = load->pool + b->rows, *i = v + n, *g = i + n, *q = g + n, *c = q + n;
        double *dv = load->moved + b->rows, *di = dv + n;
        for (size_t j = 0; j < n; j++) {
            dv[j] = across(load->pool, *bias++) - v[j], di[j] = 0;
            if (dv[j] != 0)
                i[j] += di[j] = g[j] * dv[j], q[j] += c[j] * dv[j];
        }
    }
    for (const dk_group *g = load->groups; g < load->groups + load->header->laws; g++) {
        const size_t n = g->law.copies;
        double *values = g->law.rows + g->law.inputs * n, *slope = values + g->law.values * n;
        for (const dk_slope *s = g->slopes; s < g->slopes + g->law.slopes; s++, slope += n) {
            for (size_t j = 0; j < n; j++) {
                const double du = across(load->moved, g->reads[(size_t)s->by * n + j]);
                if (du != 0)
                    values[(size_t)s->of * n + j] += slope[j] * du;
            }
        }
    }
}

void dk_run_copies(dk_load *load, dk_law *law, size_t first, size_t count, bool with_bounds) {
    if (load->run_law(law, first, count, with_bounds))
        return;
    const size_t outputs = law->slopes + law->values * (1 + with_bounds);
    for (size_t copy = first; copy < first + count; copy++) {
        double spoilt = 0;
        for (size_t k = 0; k < outputs; k++)
            spoilt += 0 * law->rows[(law->inputs + k) * law->copies + copy];
        if (spoilt != 0)
            dk_run_law_far(law, copy, with_bounds, load->scratch);
    }
}

size_t dk_evaluate_all(dk_load *load, double *memory, bool with_bounds) {
    const dk_header *h = load->header;
    double *pool = load->pool;
    size_t limited = 0, first = 0;
    for (const dk_junctions *b = load->banks; b < load->banks + h->banks; b++) {
        limited += evaluate_junctions(load, b, first, memory);
        first += (size_t)b->count;
    }
    const bool has_tangents = limited != 0;
    for (dk_group *g = load->groups; g < load->groups + h->laws; g++) {
        for (size_t k = 0; k < g->law.inputs * g->law.copies; k++)
            g->law.rows[k] = across(pool, g->reads[k]);
        dk_run_copies(load, &g->law, 0, g->law.copies, with_bounds);
        if (memory)
            limited += dk_limit_law(load, g, memory + g->memory_at);
    }
    if (has_tangents)
        follow_tangents(load);
    for (const dk_product *p = load->products, *end = p + h->products; p < end; p++)
        pool[p->out] = pool[p->factor] * across(pool, p->reads);
    return limited;
}

/* A small part spends half its load here, bound by its reads of memory, which bundles spare. */
void dk_add_sum(const dk_load *load, int target, double *to) {
    const dk_sum_header h = *load->sums[target].header;
    const dk_term *t = load->sums[target].added, *end;
    const double *pool = load->pool;
    for (end = t + 3 * h.added.threes; t < end; t += 3)
        to[t->to] += pool[t[0].from] + pool[t[1].from] + pool[t[2].from];
    for (end = t + 2 * h.added.twos; t < end; t += 2)
        to[t->to] += pool[t[0].from] + pool[t[1].from];
    for (end = t + h.added.ones; t < end; t++)
        to[t->to] += pool[t->from];
    for (end = t + 3 * h.subtracted.threes; t < end; t += 3)
        to[t->to] -= pool[t[0].from] + pool[t[1].from] + pool[t[2].from];
    for (end = t + 2 * h.subtracted.twos; t < end; t += 2)
        to[t->to] -= pool[t[0].from] + pool[t[1].from];
    for (end = t + h.subtracted.ones; t < end; t++)
        to[t->to] -= pool[t->from];
}

void dk_remember_junctions(const dk_load *load, double *memory) {
    for (int32_t k = 0; k < load->header->junctions; k++)
        memory[k] = across(load->pool, load->biases[k]);
}

void dk_remember(const dk_load *load, double *memory) {
    dk_remember_junctions(load, memory);
    for (const dk_group *g = load->groups; g < load->groups + load->header->laws; g++) {
        const size_t rows = g->law.inputs + g->law.values + g->law.slopes;
        memcpy(memory + g->memory_at, g->law.rows, rows * g->law.copies * sizeof *memory);
    }
}

int dk_load_once(const int32_t *words, size_t length, const dk_diode *const *diodes,
                 size_t diode_count, const double *numbers, size_t points, const double *x,
                 const double *times, double *const out[4]) {
    dk_load *load;
    const int status = dk_new_load(&load, words, length, diodes, diode_count);
    if (status != DK_OK)
        return status;
    const size_t n = (size_t)load->header->unknowns;
    const float_mode saved = enter_kernel_mode();
    dk_choose_member(load, 0, numbers);
    for (size_t j = 0; j < points; j++) {
        memcpy(load->x, x + j * n, n * sizeof *x);
        *load->time = times[j];
        dk_evaluate_all(load, NULL, false);
        for (int k = 0; k < TO_ROUNDING; k++) {
            const size_t each = load->sums[k].length;
            if (each)
                dk_add_sum(load, k, memset(out[k] + j * each, 0, each * sizeof *x));
        }
    }
    leave_kernel_mode(saved);
    dk_free_load(load);
    return DK_OK;
}
