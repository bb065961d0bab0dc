/* The loops that solve for junction voltages. */
#include "../physics/solve.h"
#include "../physics/small_signal.h"

/* An estimate or a step is one chain of dependent operations, so long that the CPU cannot see past
   it to other work. So the next AHEAD tiles are solved together, a stage at a time. */
enum { AHEAD = 4 };

typedef struct {
    size_t first, tiles;
    search tile[AHEAD];
    double v[AHEAD * LANES], i[AHEAD * LANES], g[AHEAD * LANES]; /* at the latest step */
} searches;

INLINE void begin_terminals(const dk_job *job, searches *s, bool varies) {
    estimate e[AHEAD];
    mask plain[AHEAD]; /* on a bent curve, a step would refine the wrong answer */
    for (size_t t = 0, j = s->first; t < s->tiles; t++, j += LANES) {
        const lanes k = lanes_at(job, j, varies);
        plain[t] = opposite(is_bent(&k));
        e[t] = guess_terminal(&k, input(job, 0, j, &k));
    }
    for (size_t t = 0; t < s->tiles; t++)
        refine(&e[t], plain[t], true);
    for (size_t t = 0; t < s->tiles; t++)
        refine(&e[t], plain[t], false);
    for (size_t t = 0, j = s->first; t < s->tiles; t++, j += LANES) {
        const lanes k = lanes_at(job, j, varies);
        begin_terminal(&k, v_load(job->in[0] + j, k.count), &e[t], &s->tile[t]);
    }
}

INLINE branch latest(const searches *s, size_t t, const lanes *k) {
    return (branch){v_load(s->i + t * LANES, k->count), v_load(s->g + t * LANES, k->count)};
}

INLINE void search_tiles(const dk_job *job, size_t first, searches *s, bool varies) {
    const size_t left = job->n - first, n = left < AHEAD * LANES ? left : AHEAD * LANES;
    s->first = first, s->tiles = (n + LANES - 1) / LANES;
    if (job->op != OP_VOLTAGE)
        begin_terminals(job, s, varies);
    for (size_t t = 0; job->op == OP_VOLTAGE && t < s->tiles; t++) {
        const lanes k = lanes_at(job, first + t * LANES, varies);
        begin_voltage(&k, input(job, 0, first + t * LANES, &k), &s->tile[t]);
    }
    for (size_t t = 0; t < s->tiles; t++)
        v_store(s->v + t * LANES, trial_bias(&s->tile[t]), LANES);

    /* The tiles from `low` to before `high` include all that are not solved. */
    size_t low = 0, high = s->tiles;
    for (int step = 0; low < high; step++) {
        const size_t at = low * LANES, count = (high * LANES < n ? high * LANES : n) - at;
        dk_job trial = {OP_CURRENT, 0,           job->diode, job->first + first + at,
                        count,      {s->v + at}, {0}};
        trial.out[0] = s->i + at, trial.out[1] = s->g + at;
        evaluate(&trial);
        const size_t end = high;
        high = 0;
        for (size_t t = low; t < end; t++) {
            const lanes k = lanes_at(job, first + t * LANES, varies);
            if (advance(&k, &s->tile[t], latest(s, t, &k), step)) {
                v_store(s->v + t * LANES, trial_bias(&s->tile[t]), LANES);
                low = high ? low : t, high = t + 1;
            }
        }
    }
}

/* With one diode in several registers, what depends only on the diode is worked out in one. */
OUTLINE void search_ahead(const dk_job *job, size_t first, searches *s) {
    if (REGISTERS > 1 && !job->diode->varies)
        search_tiles(job, first, s, false);
    else
        search_tiles(job, first, s, true);
}

/* The part of the whole current i, at v, that is noisy. GMIN's is not, except in ngspice. */
INLINE real noisy_current(const lanes *k, real v, real i) {
    if (has(k, INNER_GMIN))
        return i;
    lanes without = *k;
    dk_diode bare;
    if (uses(k, K_GMIN)) {
        bare = *k->d, without.d = &bare;
        bare.used[K_GMIN] = false;
    }
    return current(&without, v).i;
}

/* The operations that start by finding the junction voltage. */
OUTLINE size_t solves(const dk_job *job) {
    const bool must_search = job->op == OP_VOLTAGE || job->diode->used[K_RS];
    size_t failures = 0;
    searches ahead;
    for (size_t j = 0; j < job->n; j += LANES) {
        const size_t t = j / LANES % AHEAD;
        if (t == 0 && must_search)
            search_ahead(job, j, &ahead);
        const lanes k = lanes_at(job, j, true);
        const real x = input(job, 0, j, &k);
        const real rs =
            must_search && job->op != OP_VOLTAGE ? ahead.tile[t].beta : series_resistance(&k);
        const solution s = must_search ? end_search(&ahead.tile[t], latest(&ahead, t, &k))
                                       : (solution){x, current(&k, x), lt(0, 0)};
        failures += count_lanes(s.failed, &k);
        if (job->op == OP_VOLTAGE) {
            output(job, 0, j, &k, mad(rs, x, s.v));
            continue;
        }
        if (job->op == OP_TERMINAL) {
            output(job, 0, j, &k, s.b.i);
            output(job, 1, j, &k, seen_through(rs, (response){s.b.i, s.b.g, s.b.i, s.b.g}).g);
            output(job, 2, j, &k, s.v);
            continue;
        }

        response r = respond_any(&k, s.v);
        r.i = s.b.i;
        if (job->op == OP_LOAD) {
            output_response(job, j, &k, seen_through(rs, r));
            continue;
        }
        output(job, 0, j, &k, r.g);
        output(job, 1, j, &k, r.c);
        if (job->out[2]) {
            real shot, flicker;
            junction_noise(&k, noisy_current(&k, s.v, r.i), &shot, &flicker);
            output(job, 2, j, &k, shot);
            output(job, 3, j, &k, flicker);
        }
    }
    return failures;
}
