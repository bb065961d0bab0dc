/* Reading a program. Every index is checked here, so that nothing else has to. */
#include <stdlib.h>
#include <string.h>

#include "../backend.h"
#include "load.h"

enum { WIDEST = 8 }; /* doubles in any backend's register, and in the alignment that it needs */

typedef struct {
    const int32_t *next, *end;
    size_t diode_count;
    int64_t results; /* where the places that elements may write begin */
    bool is_sound;
} reader;

/* The next `count` items of `bytes` each. NULL if the program is too short. */
static const void *take(reader *r, int64_t count, size_t bytes) {
    const int32_t *first = r->next;
    const int64_t each = (int64_t)(bytes / sizeof *first);
    r->is_sound = r->is_sound && count >= 0 && count <= (r->end - r->next) / each;
    r->next += r->is_sound ? count * each : 0;
    return r->is_sound ? first : NULL;
}

/* Require that `count` places from `first` on lie in [low, high). */
static bool within(reader *r, int64_t first, int64_t count, int64_t low, int64_t high) {
    r->is_sound = r->is_sound && count >= 0 && first >= low && first <= high - count;
    return r->is_sound;
}

static void check_pair(reader *r, const dk_load *load, dk_pair pair) {
    within(r, pair.plus, 1, 0, load->header->pool);
    within(r, pair.minus, 1, 0, load->header->pool);
}

static void check_diode(reader *r, const dk_load *load, int diode, int64_t index, int stride) {
    if (within(r, diode, 1, 0, (int64_t)r->diode_count) && within(r, stride, 0, 0, INT32_MAX))
        within(r, index, (int64_t)stride * (load->header->members - 1) + 1, 0,
               (int64_t)load->diodes[diode]->size);
}

static void check_step(reader *r, const dk_law_header *h, dk_step step) {
    if (!within(r, step.op, 1, 0, DK_STEP_COUNT))
        return;
    const bool is_table = step.op == STEP_TABLE;
    within(r, step.to, dk_step_kinds[step.op].results, (int64_t)h->inputs + h->constants,
           h->registers);
    within(r, step.a, 1, 0, h->registers);
    within(r, step.b, is_table ? 2 * (int64_t)step.c : 1, 0, h->registers);
    within(r, step.c, 1, is_table, h->registers);
    r->is_sound &= step.op < STEP_JUNCTION || h->diode >= 0;
}

static void read_law(reader *r, dk_load *load, dk_group *group) {
    const dk_law_header *h = group->header = take(r, 1, sizeof *h);
    if (!h || !within(r, h->copies, 1, 1, INT32_MAX) || !within(r, h->timed, 1, 0, 2) ||
        !within(r, h->inputs, h->constants, h->timed, h->registers) ||
        !within(r, h->currents, 0, 0, h->values))
        return;
    const int64_t outputs = 2 * (int64_t)h->values + h->slopes, copies = h->copies;
    const dk_step *steps = take(r, h->steps, sizeof *steps);
    const int32_t *registers = take(r, outputs, sizeof *registers);
    group->slopes = take(r, h->slopes, sizeof *group->slopes);
    const int32_t *which = take(r, copies, sizeof *which);
    group->reads = take(r, h->inputs * copies, sizeof *group->reads);
    within(r, h->setup, (int64_t)h->main - h->setup, 0, h->steps);
    within(r, h->registers, 0, 0,
           h->inputs + (int64_t)h->constants + MOST_RESULTS * (int64_t)h->steps);
    within(r, h->numbers, h->constants * copies, 0, r->results);
    if (!r->is_sound ||
        !within(r, h->rows, (h->inputs + outputs) * copies, r->results, load->header->pool))
        return;

    for (int32_t k = 0; k < h->steps; k++)
        check_step(r, h, steps[k]);
    for (int64_t k = 0; k < outputs; k++)
        within(r, registers[k], 1, 0, h->registers);
    for (int32_t k = 0; k < h->slopes; k++) {
        within(r, group->slopes[k].of, 1, 0, h->values);
        within(r, group->slopes[k].by, 1, 0, h->inputs);
    }
    for (int64_t k = 0; h->diode >= 0 && k < copies; k++)
        check_diode(r, load, h->diode, which[k], h->stride);
    for (int64_t k = 0; k < h->inputs * copies; k++)
        check_pair(r, load, group->reads[k]);

    group->memory_at = load->memory_size;
    load->memory_size += (size_t)((h->inputs + outputs - h->values) * copies);
    group->law = (dk_law){.copies = (size_t)copies,
                          .inputs = (size_t)h->inputs,
                          .constants = (size_t)h->constants,
                          .registers = (size_t)h->registers,
                          .steps = steps,
                          .setup = steps + h->setup,
                          .main = steps + h->main,
                          .end = steps + h->steps,
                          .values = (size_t)h->values,
                          .slopes = (size_t)h->slopes,
                          .outputs = registers,
                          .diode = r->is_sound && h->diode >= 0 ? load->diodes[h->diode] : NULL,
                          .which = which};
}

static int64_t terms_in(reader *r, dk_bundles b) {
    r->is_sound &= b.threes >= 0 && b.twos >= 0 && b.ones >= 0;
    return 3 * (int64_t)b.threes + 2 * (int64_t)b.twos + b.ones;
}

static void read_sum(reader *r, const dk_load *load, dk_sum *sum) {
    const dk_sum_header *h = take(r, 1, sizeof *h);
    if (!h || !within(r, h->length, 0, 0, INT32_MAX))
        return;
    const int64_t added = terms_in(r, h->added), all = added + terms_in(r, h->subtracted);
    const dk_term *terms = take(r, all, sizeof *terms);
    if (!terms)
        return;
    *sum = (dk_sum){(size_t)h->length, h, terms, terms + added, terms + all};
    for (const dk_term *term = terms; term < sum->end; term++) {
        within(r, term->to, 1, 0, h->length);
        within(r, term->from, 1, 0, load->header->pool);
    }
}

static void read_junctions(reader *r, dk_load *load) {
    const dk_header *h = load->header;
    load->biases = take(r, h->junctions, sizeof *load->biases);
    load->banks = take(r, h->banks, sizeof *load->banks);
    for (int32_t k = 0; r->is_sound && k < h->junctions; k++)
        check_pair(r, load, load->biases[k]);
    int64_t total = 0;
    for (int32_t k = 0; r->is_sound && k < h->banks; k++) {
        const dk_junctions *b = &load->banks[k];
        check_diode(r, load, b->diode, b->index, b->stride);
        if (within(r, b->count, 1, 1, INT32_MAX) && load->diodes[b->diode]->varies)
            check_diode(r, load, b->diode, (int64_t)b->index + b->count - 1, b->stride);
        within(r, b->rows, JUNCTION_ROWS * (int64_t)b->count, r->results, h->pool);
        total += b->count;
    }
    r->is_sound &= total == h->junctions;
    load->memory_size = (size_t)h->junctions;
}

static void read_elements(reader *r, dk_load *load) {
    const dk_header *h = load->header;
    read_junctions(r, load);
    for (int32_t k = 0; r->is_sound && k < h->laws; k++)
        read_law(r, load, &load->groups[k]);
    load->products = take(r, h->products, sizeof *load->products);
    for (int32_t k = 0; r->is_sound && k < h->products; k++) {
        check_pair(r, load, load->products[k].reads);
        within(r, load->products[k].factor, 1, 0, h->pool);
        within(r, load->products[k].out, 1, r->results, h->pool);
    }
    for (int target = 0; target < DK_TARGETS; target++)
        read_sum(r, load, &load->sums[target]);
    r->is_sound &= r->next == r->end;
}

/* One block holds the pool, its moves, the free steps, the scratch, and each law's frame. */
static bool add_memory(dk_load *load) {
    const dk_header *h = load->header;
    size_t scratch = 0, frames = 0;
    for (const dk_group *g = load->groups; g < load->groups + h->laws; g++) {
        scratch = dk_scratch_for(&g->law) > scratch ? dk_scratch_for(&g->law) : scratch;
        frames += WIDEST * g->law.registers;
    }
    const size_t before_frames = 2 * (size_t)h->pool + (size_t)h->junctions + scratch;
    if (!(load->pool = calloc(before_frames + WIDEST + frames, sizeof(double))))
        return false;
    load->time = load->pool + 1;
    load->x = load->pool + FIRST_UNKNOWN;
    load->moved = load->pool + h->pool;
    load->free_steps = load->moved + h->pool;
    load->scratch = load->free_steps + h->junctions;
    double *frame = load->pool + before_frames;
    frame += WIDEST - (uintptr_t)frame / sizeof(double) % WIDEST;
    for (dk_group *g = load->groups; g < load->groups + h->laws; g++) {
        g->law.rows = load->pool + g->header->rows;
        g->law.numbers = load->pool + g->header->numbers;
        g->law.frame = frame;
        frame += WIDEST * g->law.registers;
    }
    return true;
}

int dk_new_load(dk_load **made, const int32_t *words, size_t length, const dk_diode *const *diodes,
                size_t diode_count) {
    reader r = {words, words + length, diode_count, 0, true};
    const dk_header *h = take(&r, 1, sizeof *h);
    *made = NULL;
    if (!h || !within(&r, h->members, 0, 1, INT32_MAX) ||
        !within(&r, 0, h->laws, 0, (int64_t)length) ||
        !within(&r, FIRST_UNKNOWN, h->unknowns, 0, h->pool))
        return DK_BAD_INDEX;
    r.results = FIRST_UNKNOWN + (int64_t)h->unknowns;
    if (!within(&r, r.results, h->numbers, 0, h->pool))
        return DK_BAD_INDEX;
    r.results += h->numbers;

    dk_load *load = calloc(1, sizeof *load + (size_t)h->laws * sizeof(dk_group));
    if (!load)
        return DK_NO_MEMORY;
    *load = (dk_load){.header = h,
                      .groups = (dk_group *)(load + 1),
                      .diodes = diodes,
                      .run_law = dk_active_backend()->narrow->run_law};
    read_elements(&r, load);
    if (r.is_sound && add_memory(load))
        return *made = load, DK_OK;
    dk_free_load(load);
    return r.is_sound ? DK_NO_MEMORY : DK_BAD_INDEX;
}

void dk_free_load(dk_load *load) {
    if (load)
        free(load->pool);
    free(load);
}
