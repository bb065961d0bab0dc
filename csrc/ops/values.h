/* The operations that need only values. Each loads all of a tile's inputs before it stores. */
#include "evaluate.h"
#include "solves.h"
#include "../physics/limiting.h"

/* No step as short as this is limited [V]: it is just under twice the steeper exponential's n*vt.
 */
INLINE real free_step(const lanes *k) {
    real i0, inv_ab;
    breakdown_exponential(k, &i0, &inv_ab);
    return is_exponential(k) ? quo(1.99, at_least(get(k, K_INV_A), inv_ab)) : quo(1, 0);
}

OUTLINE void limits(const dk_job *job) {
    for (size_t j = 0; j < job->n; j += LANES) {
        const lanes k = lanes_at(job, j, true);
        const real proposed = input(job, 0, j, &k), previous = input(job, 1, j, &k);
        mask limited = gt(magnitude(sub(proposed, previous)), free_step(&k));
        if (job->option) /* a series resistance bounds the slope already */
            limited = unless(limited, gt(get(&k, K_RS), 0));
        real v = proposed;
        if (any(limited)) {
            mask shortened;
            v = limit(&k, proposed, previous, &shortened);
            limited = both(limited, shortened);
            v = pick(limited, v, proposed);
        }
        output(job, 0, j, &k, v);
        output(job, 1, j, &k, pick(limited, 1, 0));
    }
}

OUTLINE void properties(const dk_job *job) {
    for (size_t j = 0; j < job->n; j += LANES) {
        const lanes k = lanes_at(job, j, true);
        if (job->out[0])
            output(job, 0, j, &k, is_exponential(&k) ? forward_critical_voltage(&k) : quo(1, 0));
        if (job->out[1])
            output(job, 1, j, &k, series_resistance(&k));
        if (job->out[2])
            output(job, 2, j, &k, free_step(&k));
    }
}

/* These two start from OP_BIAS, so a bias is solved for once, however many frequencies it meets. */
OUTLINE void admittances(const dk_job *job) {
    for (size_t j = 0; j < job->n; j += LANES) {
        const lanes k = lanes_at(job, j, true);
        real y[2];
        const real f = input(job, 2, j, &k);
        admittance(linearised(&k, input(job, 0, j, &k), input(job, 1, j, &k), f), y);
        output(job, 0, j, &k, y[0]);
        output(job, 1, j, &k, y[1]);
    }
}

/* Flicker noise has no value at f <= 0, so such points count as failures. */
OUTLINE size_t noises(const dk_job *job) {
    size_t failures = 0;
    for (size_t j = 0; j < job->n; j += LANES) {
        const lanes k = lanes_at(job, j, true);
        const real f = input(job, 4, j, &k);
        real y[4];
        const linear_diode d = linearised(&k, input(job, 0, j, &k), input(job, 1, j, &k), f);
        noise(&k, d, input(job, 2, j, &k), input(job, 3, j, &k), f, y);
        failures += count_lanes(le(f, 0), &k);
        output_response(job, j, &k, (response){y[0], y[1], y[2], y[3]});
    }
    return failures;
}

static size_t run(const dk_job *job) {
    if (job->op == OP_EVALUATE || job->op == OP_CURRENT ||
        (job->op == OP_LOAD && !job->diode->used[K_RS]))
        evaluate(job);
    else if (job->op == OP_LIMIT)
        limits(job);
    else if (job->op == OP_PROPERTIES)
        properties(job);
    else if (job->op == OP_ADMITTANCE)
        admittances(job);
    else if (job->op == OP_NOISE)
        return noises(job);
    else
        return solves(job);
    return 0;
}
