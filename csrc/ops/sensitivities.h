/* Derivatives by one input: the card is prepared, and the physics run, on jets of that input. */

/* Preparing is done once for a diode, so it shares one copy of each function. Inlined on jets, they
   would double the time to compile this file. */
OUTLINE exponential outlined_e_to(real x) { return e_to(x); }
OUTLINE real outlined_ln(real x) { return ln(x); }
OUTLINE real outlined_ln1p(real x) { return ln1p(x); }
#define e_to outlined_e_to
#define ln outlined_ln
#define ln1p outlined_ln1p
#undef INLINE
#define INLINE MAY_INLINE
#include "../physics/prepare.h"

OUTLINE void respond_to(const lanes *k, const real *v, response *r) { *r = respond(k, *v); }

/* At fixed V = v + rs*i(v), a change in a parameter moves v by
       dv = -(rs*di + i*drs)/(1 + rs*g),
   where di is its effect at fixed v. The total change in i is di + g*dv, but that cancels when the
   resistor dominates, so it is taken as (di - g*i*drs)/(1 + rs*g). */
INLINE response at_fixed_terminals(const lanes *k, vec v, response fixed) {
    const real rs = series_resistance(k);
    const vec stiffness = v_mad(rs.x, fixed.g.x, v_splat(1)), drop = v_mul(fixed.i.x, rs.d);
    const vec dv = v_div(v_sub(v_splat(0), v_mad(rs.x, fixed.i.d, drop)), stiffness);
    response r;
    respond_to(k, &(real){v, dv}, &r);
    r = seen_through(rs, r);
    r.i.d = v_div(v_nmad(fixed.g.x, drop, fixed.i.d), stiffness);
    return r;
}

OUTLINE void prepare_jets(const lanes *k, real constants[DK_SLOTS]) {
    card c;
    unsized_laws laws;
    open_card(&c, k, constants, NULL, &laws);
    prepare(&c);
}

OUTLINE size_t sensitivities(const dk_job *job) {
    real constants[DK_SLOTS];
    clear_constants(constants);
    for (size_t j = 0; j < job->n; j += LANES) {
        lanes k = lanes_at(job, j, job->diode->varies);
        k.wrt = job->option;
        k.constants = constants;
        if (j == 0 || k.varies)
            prepare_jets(&k, constants);
        if (job->op == OP_RESISTANCE_SENSITIVITY) {
            v_store(job->out[0] + j, series_resistance(&k).d, k.count);
            continue;
        }

        const real v = r_from(v_load(job->in[0] + j, k.count));
        response r;
        respond_to(&k, &v, &r);
        if (job->op == OP_TERMINAL_SENSITIVITY)
            r = at_fixed_terminals(&k, v.x, r);
        store_derivatives(job, j, &k, v.x, (vec[]){r.i.d, r.g.d, r.q.d, r.c.d});
    }
    return 0;
}

#include "heating.h"

static size_t run(const dk_job *job) {
    if (job->op >= OP_HEATED_AT_V)
        return heated(job);
    return job->op >= OP_WARMED ? warmed(job) : sensitivities(job);
}
