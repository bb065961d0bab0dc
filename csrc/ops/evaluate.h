/* Reading and writing tiles, and the loop that evaluates a device. */
INLINE real input(const dk_job *job, int which, size_t j, const lanes *k) {
    v_look_ahead(job->in[which] + j);
    return v_load(job->in[which] + j, k->count);
}

INLINE void output(const dk_job *job, int which, size_t j, const lanes *k, real x) {
    v_look_ahead(job->out[which] + j);
    v_store(job->out[which] + j, x, k->count);
}

INLINE void output_response(const dk_job *job, size_t j, const lanes *k, response r) {
    output(job, 0, j, k, r.i);
    output(job, 1, j, k, r.g);
    output(job, 2, j, k, r.q);
    output(job, 3, j, k, r.c);
}

/* The outputs after the first may be NULL. Without the charge's, it is not computed. */
INLINE void evaluate_tile(const dk_job *job, size_t j, const lanes *k, real v) {
    const response r = respond(k, v);
    output(job, 0, j, k, r.i);
    if (job->out[1])
        output(job, 1, j, k, r.g);
    if (wants_charge(k))
        output(job, 2, j, k, r.q), output(job, 3, j, k, r.c);
}

/* A sweep's neighbouring biases are close, so that whole tiles lie in saturation. */
enum { SHORTEST_SWEEP = 256 }; /* that repays finding where that begins */

INLINE void evaluate_tiles(const dk_job *job, bool varies) {
    const lanes first = lanes_at(job, 0, varies);
    const bool is_long = REGISTERS > 1 && !varies && job->n >= SHORTEST_SWEEP;
    const real edge = is_long ? saturation_edge(&first) : R(0);
    const bool has_edge = is_long && any(lt(edge, 0));
    for (size_t j = 0; j < job->n; j += LANES) {
        lanes k = lanes_at(job, j, varies);
        k.current_only = !job->out[2];
        const real v = input(job, 0, j, &k);
        if (has_edge && !any(gt(v, edge))) {
            k.saturated = true; /* a constant in this copy, which is then short */
            evaluate_tile(job, j, &k, v);
        } else {
            evaluate_tile(job, j, &k, v);
        }
    }
}

/* These have the only copies of a device's equations, and the other operations borrow them, which
   keeps the build short. The first never has to look for rows. */
OUTLINE void evaluate_single(const dk_job *job) { evaluate_tiles(job, false); }
OUTLINE void evaluate_bank(const dk_job *job) { evaluate_tiles(job, true); }

INLINE void evaluate(const dk_job *job) {
    (job->diode->varies ? evaluate_bank : evaluate_single)(job);
}

INLINE response respond_any(const lanes *k, real v) {
    double x[LANES], y[4][LANES];
    v_store(x, v, LANES);
    evaluate(&(dk_job){OP_EVALUATE, 0, k->d, k->at, k->count, {x}, {y[0], y[1], y[2], y[3]}});
    return (response){v_load(y[0], k->count), v_load(y[1], k->count), v_load(y[2], k->count),
                      v_load(y[3], k->count)};
}

INLINE branch current(const lanes *k, real v) {
    double x[LANES], y[2][LANES];
    v_store(x, v, LANES);
    evaluate(&(dk_job){OP_CURRENT, 0, k->d, k->at, k->count, {x}, {y[0], y[1]}});
    return (branch){v_load(y[0], k->count), v_load(y[1], k->count)};
}
