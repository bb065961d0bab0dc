/* Plans, against adding branch by branch. The results are small whole numbers, so every order of
 * adding them gives the same bits. Arrays have their exact size, for the sanitizers.
 */
#include <string.h>

#include "check.h"

typedef enum { RANDOM, LADDER, STAR, SEPARATE, WIRINGS } wiring;

/* Which matrices there are. Those APART have different layouts. */
typedef enum { NEITHER, ONLY_G, ONLY_C, TOGETHER, APART, CHOICES } choice;

enum { BAND = 3 }; /* entries that a row of a matrix holds */

static void wire(wiring how, int32_t j, int32_t size, int32_t ends[2]) {
    ends[0] = how == RANDOM   ? rand() % (size + 1) - 1
              : how == LADDER ? j / 2
              : how == STAR   ? 0
                              : 2 * j;
    ends[1] = how == RANDOM ? rand() % (size + 1) - 1 : how == STAR ? j % 2 : ends[0] + 1;
    if (how == LADDER && j % 2)
        ends[1] = -1;
}

/* A banded matrix, into which far columns are folded; `step` leaves gaps between the entries. */
static int32_t entry(int32_t row, int32_t column, int32_t step) {
    if (row < 0 || column < 0)
        return -1;
    return step * (BAND * row + 1 + (column > row) - (column < row));
}

static void add_branch(double *const to[4], const dk_branches *b, size_t j, const double r[4]) {
    for (int k = 0; k < 2; k++) {
        for (int end = 0; end < 2; end++)
            if (b->vector[k] && b->nodes[2 * j + end] >= 0)
                to[LANE_I + k][b->nodes[2 * j + end]] += end ? -r[LANE_I + k] : r[LANE_I + k];
        for (int e = 0; e < 4; e++)
            if (b->matrix[k] && b->entries[k][4 * j + e] >= 0)
                to[LANE_G + k][b->entries[k][4 * j + e]] += e % 3 ? -r[LANE_G + k] : r[LANE_G + k];
    }
}

/* Only some CPUs can carry out a run that has holes. Respelling every run as single places lets the
   others check how such runs are planned. */
static void spell_out_runs(dk_plan *plan) {
    plan_single *singles = malloc(10 * plan->n * sizeof *singles), *to = singles;
    const plan_single *single = plan->singles;
    const plan_run *run = plan->runs;
    for (plan_round *round = plan->rounds; round < plan->rounds + plan->round_count; round++) {
        for (size_t k = 0; k < plan->target_count; k++) {
            const plan_single *first = to;
            for (; round->runs[k] > 0; round->runs[k]--, run++)
                for (int lane = 0; lane < 4; lane++)
                    if (run->lanes >> lane & 1)
                        *to++ = (plan_single){run->at + lane, run->slot[lane]};
            for (uint32_t count = 0; count < round->singles[k]; count++)
                *to++ = *single++;
            round->singles[k] = (uint32_t)(to - first);
        }
    }
    free(plan->singles);
    plan->singles = singles;
}

static void check_plan(size_t n, wiring how, choice matrices, size_t fewest_in_run) {
    snprintf(context, sizeof context, "%zu branches, wiring %d, matrices %d, runs of %zu", n, how,
             matrices, fewest_in_run);
    const int32_t size = (int32_t)(how == SEPARATE ? 2 * n : n / 2 + 2);
    const size_t lengths[4] = {BAND * size, 2 * BAND * size, size, size};
    double *host[4], *expected[4];
    for (int lane = 0; lane < 4; lane++) {
        host[lane] = malloc(lengths[lane] * sizeof(double));
        expected[lane] = malloc(lengths[lane] * sizeof(double));
        for (size_t k = 0; k < lengths[lane]; k++)
            host[lane][k] = expected[lane][k] = rand() % 100;
    }

    int32_t *nodes = malloc(2 * n * sizeof *nodes), *entries = malloc(8 * n * sizeof *entries);
    for (size_t j = 0; j < n; j++) {
        wire(how, (int32_t)j, size, nodes + 2 * j);
        for (int e = 0; e < 4; e++)
            for (int k = 0; k < 2; k++)
                entries[4 * (k * n + j) + e] =
                    entry(nodes[2 * j + e / 2], nodes[2 * j + e % 2], k + 1);
    }
    const bool has_g = matrices == ONLY_G || matrices >= TOGETHER, has_c = matrices >= ONLY_C;
    const dk_branches b = {n,
                           nodes,
                           {host[LANE_I], has_c ? host[LANE_Q] : NULL},
                           {has_g ? host[LANE_G] : NULL, has_c ? host[LANE_C] : NULL},
                           {entries, matrices == APART ? entries + 4 * n : entries}};

    const dk_form *form = dk_active_backend()->narrow;
    dk_plan *plan = dk_new_plan(&b, fewest_in_run);
    CHECK(plan);
    if (fewest_in_run < form->fewest_in_run)
        spell_out_runs(plan);
    double *pool = calloc(plan->pool_size, sizeof *pool), r[4];
    for (size_t j = 0; j < n; j++) {
        for (int lane = 0; lane < 4; lane++)
            pool[row_slot(plan, lane) + j] = r[lane] = rand() % 2001 - 1000;
        add_branch(expected, &b, j, r);
    }
    form->make_quads(pool + row_slot(plan, LANE_G), plan->row_length, n);
    form->add_to_host(plan, pool);

    for (int lane = 0; lane < 4; lane++) {
        CHECK(memcmp(host[lane], expected[lane], lengths[lane] * sizeof(double)) == 0);
        free(host[lane]);
        free(expected[lane]);
    }
    dk_free_plan(plan);
    free(pool);
    free(nodes);
    free(entries);
}

int main(void) {
    const size_t sizes[] = {1, 2, 3, 4, 5, 7, 8, 9, 31, 32, 33, 127, 128, 129, 1000, PLAN_BRANCHES};
    for (int rank = 0; dk_backend_name(rank); rank++) {
        CHECK(dk_use_backend(dk_backend_name(rank)));
        for (size_t s = 0; s < COUNT(sizes); s++)
            for (wiring how = 0; how < WIRINGS; how++)
                for (choice matrices = 0; matrices < CHOICES; matrices++)
                    for (size_t fewest = 2; fewest <= 4; fewest += 2)
                        check_plan(sizes[s], how, matrices, fewest);
        printf("%s passed\n", dk_backend());
    }
    return 0;
}
