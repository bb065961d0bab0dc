/* Handing jobs and single points to the backend. */
#include <math.h>

#include "float_mode.h"
#include "table.h"

dk_job dk_slice(const dk_job *job, size_t start, size_t n) {
    dk_job part = *job;
    part.first += start;
    part.n = n;
    for (int k = 0; k < DK_MOST_INPUTS; k++)
        part.in[k] = job->in[k] ? job->in[k] + start : NULL;
    for (int k = 0; k < 4; k++)
        part.out[k] = job->out[k] ? job->out[k] + start : NULL;
    return part;
}

static size_t by_equations(const dk_job *job) {
    const dk_backend_forms *backend = dk_forms;
    if (job->op >= OP_DERIVATIVES)
        return (job->op == OP_DERIVATIVES ? backend->jet : backend->slope)->run(job);
    if (job->n == 1 && job->op == OP_EVALUATE) {
        double y[4];
        backend->point->evaluate(job->diode, job->first, *job->in[0], y);
        for (int k = 0; k < 4; k++)
            *job->out[k] = y[k];
        return 0;
    }
    if (job->n < backend->wide->lanes)
        return backend->narrow->run(job);
    const size_t rest = job->n % backend->wide->lanes;
    const dk_job tiles = dk_slice(job, 0, job->n - rest), tail = dk_slice(job, tiles.n, rest);
    const size_t failures = backend->wide->run(&tiles);
    return rest ? failures + backend->narrow->run(&tail) : failures;
}

static size_t run_gathering(const dk_job *job, const ptrdiff_t *which);

/* Do the points that a table missed, as one array, and put each result in its place. */
static size_t fill_in(const dk_job *job, const dk_misses *missed) {
    double y[4][LOOKUP_BLOCK];
    ptrdiff_t which[LOOKUP_BLOCK];
    dk_job rest = {job->op, BY_EQUATIONS, job->diode, 0, missed->n, {missed->v}, {0}};
    for (int k = 0; k < 4 && job->out[k]; k++)
        rest.out[k] = y[k];
    for (size_t j = 0; j < missed->n; j++)
        which[j] = (ptrdiff_t)job->first + missed->at[j];
    const size_t failures = job->diode->varies ? run_gathering(&rest, which) : by_equations(&rest);
    for (int k = 0; k < 4 && job->out[k]; k++)
        for (size_t j = 0; j < missed->n; j++)
            job->out[k][missed->at[j]] = y[k][j];
    return failures;
}

static size_t by_tables(const dk_job *job) {
    size_t failures = 0;
    for (size_t j = 0; j < job->n; j += LOOKUP_BLOCK) {
        const size_t left = job->n - j;
        const dk_job part = dk_slice(job, j, left < LOOKUP_BLOCK ? left : LOOKUP_BLOCK);
        dk_misses missed;
        dk_forms->point->look_up(&part, &missed);
        failures += missed.n ? fill_in(&part, &missed) : 0;
    }
    return failures;
}

size_t dk_look_up_terminals(const dk_diode *shell, size_t n, const double *v, double *i, double *g,
                            double *vj, ptrdiff_t *missed) {
    const dk_job job = {OP_TERMINAL, 0, shell, 0, n, {v}, {i, g, vj}};
    const float_mode saved = enter_kernel_mode();
    size_t count = 0;
    for (size_t j = 0; j < n; j += LOOKUP_BLOCK) {
        const dk_job part = dk_slice(&job, j, n - j < LOOKUP_BLOCK ? n - j : LOOKUP_BLOCK);
        dk_misses misses;
        dk_forms->point->look_up(&part, &misses);
        for (size_t k = 0; k < misses.n; k++)
            missed[count++] = (ptrdiff_t)j + misses.at[k];
    }
    leave_kernel_mode(saved);
    return count;
}

bool dk_look_up_terminal(const dk_diode *shell, double v, double out[4]) {
    return dk_forms->point->look_up_point(shell, OP_TERMINAL, 0, v, out);
}

size_t dk_run_in_mode(const dk_job *job) {
    return dk_is_tabulated(job) ? by_tables(job) : by_equations(job);
}

size_t dk_run(const dk_job *job) {
    const float_mode saved = enter_kernel_mode();
    const size_t failures = dk_run_in_mode(job);
    leave_kernel_mode(saved);
    return failures;
}

/* The length of the run of indices that starts at which[0] and rises by `step`. */
static size_t run_length(const ptrdiff_t *which, size_t n, ptrdiff_t step) {
    size_t length = 1;
    while (length < n && which[length] == which[length - 1] + step)
        length++;
    return length;
}

/* Broadcasting gives long runs of consecutive diodes, or of one diode. Anything else is gathered,
   a tile at a time, into a small bank on the stack. */
static size_t run_gathering(const dk_job *job, const ptrdiff_t *which) {
    enum { TILE = 32 };
    const dk_diode *bank = job->diode;
    dk_diode view = *bank;
    double gathered[DK_SLOTS][TILE];
    int varying[DK_SLOTS], count = 0;
    for (int slot = 0; slot < DK_SLOTS; slot++)
        if (bank->row[slot])
            varying[count++] = slot;

    const float_mode saved = enter_kernel_mode();
    size_t failures = 0;
    for (size_t j = 0; j < job->n;) {
        const size_t left = job->n - j, tile = left < TILE ? left : TILE;
        const size_t rising = run_length(which + j, left, 1), same = run_length(which + j, left, 0);
        dk_job part = dk_slice(job, j, rising >= tile ? rising : same >= tile ? same : tile);
        part.first = (size_t)which[j];
        if (rising < tile) {
            part.diode = &view;
            part.first = 0;
            view.varies = same < tile;
            for (const int *slot = varying; slot < varying + count; slot++) {
                view.value[*slot] = bank->row[*slot][which[j]];
                view.row[*slot] = view.varies ? gathered[*slot] : NULL;
                for (size_t lane = 0; view.varies && lane < tile; lane++)
                    gathered[*slot][lane] = bank->row[*slot][which[j + lane]];
            }
        }
        failures += dk_run_in_mode(&part);
        j += part.n;
    }
    leave_kernel_mode(saved);
    return failures;
}

size_t dk_run_indexed(const dk_job *job, const ptrdiff_t *which) {
    return which ? run_gathering(job, which) : dk_run(job);
}

void dk_math(int function, size_t n, const double *x, double *y) {
    const float_mode saved = enter_kernel_mode();
    dk_active_backend()->narrow->math(function, n, x, y);
    leave_kernel_mode(saved);
}

static int point_as_job(const dk_diode *d, int op, size_t index, double v, double out[4]) {
    const dk_job job = {op, BY_EQUATIONS, d, index, 1, {&v}, {out, out + 1, out + 2, out + 3}};
    return dk_run(&job) ? DK_NO_SOLUTION : DK_OK;
}

/* So small that a subnormal number may have had a part in it. */
static bool is_tiny(double x) { return fabs(x) < 1e-270 && x != 0; }

/* The kernel's mode changes no result unless that is tiny, and a table's never are. So the mode,
   whose setting holds up the CPU, is left as it is until a tiny result shows that it is needed. */
int dk_point(const dk_diode *d, int op, size_t index, double v, double out[4]) {
    const dk_point_form *form = dk_forms->point;
    if (d->tables && form->look_up_point(d, op, index, v, out))
        return DK_OK;
    if (op == OP_EVALUATE && !is_tiny(v)) {
        form->evaluate(d, index, v, out);
        if (!(is_tiny(out[0]) || is_tiny(out[1]) || is_tiny(out[2]) || is_tiny(out[3])))
            return DK_OK;
    }
    return point_as_job(d, op, index, v, out);
}

int dk_evaluate_point(const dk_diode *diode, size_t index, double v, double out[4]) {
    if (index >= diode->size)
        return DK_BAD_INDEX;
    const dk_point_form *form = dk_forms->point;
    const float_mode saved = enter_kernel_mode();
    if (!(diode->tables && form->look_up_point(diode, OP_EVALUATE, index, v, out)))
        form->evaluate(diode, index, v, out);
    leave_kernel_mode(saved);
    return DK_OK;
}
