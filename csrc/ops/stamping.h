/* Carrying out a plan. plan.h says what one is. */
#include "../simd/quad.h"

/* Turn the first n columns of four rows into quads, by transposing squares of 4 x 4 in place. */
static void make_quads(double *rows, size_t row_length, size_t n) {
    double *g = rows, *c = g + row_length, *i = c + row_length, *q = i + row_length;
    for (size_t j = 0; j < n; j += 4) {
        const quad gi01 = quad_of_pairs(g + j, i + j), gi23 = quad_of_pairs(g + j + 2, i + j + 2);
        const quad cq01 = quad_of_pairs(c + j, q + j), cq23 = quad_of_pairs(c + j + 2, q + j + 2);
        quad_store(g + j, quad_evens(gi01, cq01));
        quad_store(c + j, quad_odds(gi01, cq01));
        quad_store(i + j, quad_evens(gi23, cq23));
        quad_store(q + j, quad_odds(gi23, cq23));
    }
}

/* A branch adds (g, c, i, q) at its anode, and (g, c, -i, -q) at its cathode. A sum is minus the
   total. Multiplying by 1 is exact, so it makes no difference whether the addition is fused. */
INLINE quad with_term(quad sum, const double *pool, plan_term term) {
    static const _Alignas(64) double signs[] = {-1, -1, -1, -1, -1, -1, 1, 1};
    return quad_mad(quad_load(pool + (uint16_t)term), quad_load(signs + (term >> 16)), sum);
}

INLINE const plan_term *sum_nodes(const plan_round *round, const plan_term *term, double *pool) {
    const quad zero = quad_load(pool + ZERO_SLOT);
    for (int group = 0; group < ROUND_GROUPS && round->terms[group]; group++) {
        quad a = zero, b = zero, c = zero, d = zero;
        for (const plan_term *last = term + 4 * round->terms[group]; term < last; term += 4) {
            a = with_term(a, pool, term[0]);
            b = with_term(b, pool, term[1]);
            c = with_term(c, pool, term[2]);
            d = with_term(d, pool, term[3]);
        }
        double *sums = pool + FIRST_SUM + 16 * group;
        quad_store(sums, a);
        quad_store(sums + 4, b);
        quad_store(sums + 8, c);
        quad_store(sums + 12, d);
    }
    return term;
}

INLINE void subtract_run(plan_target to, const plan_run *run, const double *pool) {
    const ptrdiff_t at = run->at;
    const uint8_t lanes = run->lanes;
    const quad even = quad_of_pairs(pool + run->slot[0], pool + run->slot[2]);
    const quad odd = quad_of_pairs(pool + run->slot[1], pool + run->slot[3]);
    quad_subtract_from(to.first + at, quad_evens(even, odd), lanes);
    if (to.second)
        quad_subtract_from(to.second + at, quad_odds(even, odd), lanes);
}

INLINE void subtract_single(plan_target to, plan_single single, const double *pool) {
    to.first[single.at] -= pool[single.slot];
    if (to.second)
        to.second[single.at] -= pool[single.slot + 1];
}

static void add_to_host(const dk_plan *plan, double *pool) {
    const plan_term *term = plan->terms;
    const plan_run *run = plan->runs;
    const plan_single *single = plan->singles;
    for (const plan_round *round = plan->rounds; round < plan->rounds + plan->round_count;
         round++) {
        term = sum_nodes(round, term, pool);
        for (size_t k = 0; k < plan->target_count; k++) {
            const plan_target to = plan->targets[k];
            for (const plan_run *last = run + round->runs[k]; run < last; run++)
                subtract_run(to, run, pool);
            for (const plan_single *last = single + round->singles[k]; single < last; single++)
                subtract_single(to, *single, pool);
        }
    }
}
