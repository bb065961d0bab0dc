/* Making a plan. plan.h says what one is. */
#include "plan.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

/* A key that is not negative, and a value to go with it. */
typedef struct {
    int32_t key;
    uint32_t value;
} item;

/* Sort by key, a byte at a time from the lowest, skipping the bytes in which no two keys differ.
   qsort would take three times as long as all the rest of planning. */
static void sort(item *items, size_t n, item *spare) {
    int32_t differing = 0;
    bool sorted = true;
    for (size_t j = 1; j < n; j++) {
        differing |= items[j].key ^ items[0].key;
        sorted &= items[j - 1].key <= items[j].key;
    }
    for (int shift = 0; !sorted && shift < 32; shift += 8) {
        if (!(differing >> shift & 255))
            continue;
        uint32_t start[257] = {0};
        for (size_t j = 0; j < n; j++)
            start[(items[j].key >> shift & 255) + 1]++;
        for (int byte = 1; byte < 256; byte++)
            start[byte] += start[byte - 1];
        for (size_t j = 0; j < n; j++)
            spare[start[items[j].key >> shift & 255]++] = items[j];
        memcpy(items, spare, n * sizeof *items);
    }
}

/* End 2*j is the anode of branch j, and end 2*j + 1 its cathode. */
typedef struct {
    const item *ends; /* (node, end) */
    uint32_t degree, sum_slot;
} node;

typedef struct {
    dk_plan *plan;
    size_t fewest_in_run;
    const int32_t *entries[3]; /* of each target; NULL for the vectors */
    item *places;              /* room for one round of one target: (place, slot) */
    item *spare;               /* as much again, for sorting */
    size_t terms, runs, singles;
} planner;

static uint32_t slot_of(const dk_plan *plan, size_t end) {
    const size_t j = end / 2;
    return (uint32_t)(row_slot(plan, j % 4) + j / 4 * 4);
}

static void add_target(planner *p, plan_target target, const int32_t *entries) {
    p->entries[p->plan->target_count] = entries;
    p->plan->targets[p->plan->target_count++] = target;
}

static void choose_targets(planner *p, const dk_branches *b) {
    const bool together = b->matrix[0] && b->entries[0] == b->entries[1];
    add_target(p, (plan_target){b->vector[0], b->vector[1], LANE_I}, NULL);
    if (b->matrix[0])
        add_target(p, (plan_target){b->matrix[0], together ? b->matrix[1] : NULL, LANE_G},
                   b->entries[0]);
    if (b->matrix[1] && !together)
        add_target(p, (plan_target){b->matrix[1], NULL, LANE_C}, b->entries[1]);
}

/* Give a node the next index in the copy of the solution vector. */
static void number_node(dk_plan *plan, const node *at) {
    const int32_t index = at->ends[0].key;
    plan_span *next = plan->spans + plan->span_count;
    if (plan->span_count > 0 && next[-1].first + next[-1].n == index)
        next[-1].n++;
    else
        plan->spans[plan->span_count++] = (plan_span){index, 1};
    plan->node_count++;
    for (size_t k = 0; k < at->degree; k++) {
        const size_t end = at->ends[k].value;
        plan->ends[end / 2] |= (uint32_t)plan->node_count << end % 2 * 16;
    }
}

/* Four nodes are summed side by side, each padded with zeros to the length of the longest. Taking
   them by falling degree keeps the padding small, and the loop's length easy to predict. */
static void plan_sums(planner *p, plan_round *round, node *nodes, size_t count) {
    item order[ROUND_NODES];
    for (size_t k = 0; k < count; k++)
        order[k] = (item){INT32_MAX - (int32_t)nodes[k].degree, (uint32_t)k};
    sort(order, count, p->spare);

    for (size_t first = 0; first < count; first += 4) {
        const size_t longest = nodes[order[first].value].degree;
        plan_term *terms = p->plan->terms + p->terms;
        for (size_t t = 0; t < 4 * longest; t++)
            terms[t] = ZERO_SLOT;
        for (size_t k = first; k < first + 4 && k < count; k++) {
            node *at = &nodes[order[k].value];
            at->sum_slot = (uint32_t)(FIRST_SUM + 4 * k);
            for (size_t t = 0; t < at->degree; t++) {
                const size_t end = at->ends[t].value;
                terms[4 * t + k % 4] = (plan_term)(slot_of(p->plan, end) + end % 2 * CATHODE_TERM);
            }
        }
        round->terms[first / 4] = (uint16_t)longest;
        p->terms += 4 * longest;
    }
}

/* List a node's places in one target: its own element of a vector, or its row of a matrix. */
static size_t list_places(const planner *p, size_t target, const node *at, item *places) {
    const int32_t *entries = p->entries[target];
    const uint32_t lane = p->plan->targets[target].lane, any_end = at->ends[0].value;
    const int32_t own = entries ? entries[2 * any_end + any_end % 2] : at->ends[0].key;
    size_t count = 0;
    places[count++] = (item){own, at->sum_slot + lane};
    for (size_t k = 0; entries && k < at->degree; k++) {
        const size_t end = at->ends[k].value;
        const int32_t other = entries[2 * end + 1 - end % 2];
        if (other >= 0)
            places[count++] = (item){other, slot_of(p->plan, end) + lane};
    }
    return count;
}

/* How many of these sorted places can share a run with the first. Diodes in parallel repeat one. */
static size_t run_size(const item *places, size_t left) {
    size_t size = 1;
    while (size < left && places[size].key > places[size - 1].key &&
           places[size].key - places->key < 4)
        size++;
    return size;
}

static void plan_subtractions(planner *p, plan_round *round, size_t target, size_t count) {
    sort(p->places, count, p->spare);
    for (const item *x = p->places, *last = x + count; x < last;) {
        size_t size = run_size(x, (size_t)(last - x));
        if (size >= p->fewest_in_run) {
            plan_run *run = &p->plan->runs[p->runs++];
            for (*run = (plan_run){.at = x->key}; size > 0; size--, x++) {
                run->slot[x->key - run->at] = (uint16_t)x->value;
                run->lanes |= 1 << (x->key - run->at);
            }
            round->runs[target]++;
        } else {
            p->plan->singles[p->singles++] = (plan_single){x->key, (uint16_t)x->value};
            round->singles[target]++;
            x++;
        }
    }
}

/* Plan a round for the first nodes among these sorted ends, and return how many ends it took. */
static size_t plan_next_round(planner *p, const item *ends, size_t left) {
    node nodes[ROUND_NODES];
    size_t count = 0, taken = 0;
    for (; count < ROUND_NODES && taken < left; count++) {
        node *at = &nodes[count];
        *at = (node){.ends = ends + taken};
        for (; taken < left && ends[taken].key == at->ends[0].key; taken++)
            at->degree++;
        number_node(p->plan, at);
    }

    plan_round *round = &p->plan->rounds[p->plan->round_count++];
    plan_sums(p, round, nodes, count);
    for (size_t target = 0; target < p->plan->target_count; target++) {
        size_t places = 0;
        for (size_t k = 0; k < count; k++)
            places += list_places(p, target, &nodes[k], p->places + places);
        plan_subtractions(p, round, target, places);
    }
    return taken;
}

/* Room for the worst case, where each end has a node to itself and five places, or one node has
   them all and its sum is padded fourfold. Pages that are never written cost nothing. */
static bool make_room(dk_plan *plan, size_t ends) {
    plan->spans = malloc(ends * sizeof *plan->spans);
    plan->ends = calloc(plan->n, sizeof *plan->ends);
    plan->rounds = calloc(ends / ROUND_NODES + 1, sizeof *plan->rounds);
    plan->terms = malloc(4 * ends * sizeof *plan->terms);
    plan->runs = malloc((5 * ends / 2) * sizeof *plan->runs);
    plan->singles = malloc(5 * ends * sizeof *plan->singles);
    return plan->spans && plan->ends && plan->rounds && plan->terms && plan->runs && plan->singles;
}

dk_plan *dk_new_plan(const dk_branches *b, size_t fewest_in_run) {
    dk_plan *plan = malloc(sizeof *plan);
    if (!plan)
        return NULL;
    const size_t row_length = (b->n + 7) / 8 * 8; /* whole cache lines */
    *plan = (dk_plan){.n = b->n, .row_length = row_length, .pool_size = FIRST_ROW + 4 * row_length};
    const size_t room = 2 * b->n + ROUND_NODES;
    item *ends = malloc(3 * room * sizeof *ends);
    if (!ends || !make_room(plan, 2 * b->n)) {
        free(ends);
        dk_free_plan(plan);
        return NULL;
    }

    size_t count = 0;
    for (uint32_t end = 0; end < 2 * b->n; end++)
        if (b->nodes[end] >= 0)
            ends[count++] = (item){b->nodes[end], end};
    planner p = {.plan = plan,
                 .fewest_in_run = fewest_in_run,
                 .places = ends + room,
                 .spare = ends + 2 * room};
    sort(ends, count, p.spare);
    choose_targets(&p, b);
    for (size_t done = 0; done < count;)
        done += plan_next_round(&p, ends + done, count - done);
    free(ends);
    return plan;
}

void dk_free_plan(dk_plan *plan) {
    if (!plan)
        return;
    free(plan->spans);
    free(plan->ends);
    free(plan->rounds);
    free(plan->terms);
    free(plan->runs);
    free(plan->singles);
    free(plan);
}
