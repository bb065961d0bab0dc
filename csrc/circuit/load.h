/* Loading a circuit: its currents f(x), its charges q(x), and their Jacobians.
 *
 * Everything that a load reads or works out has a place in one array, the pool:
 *
 *     0 for ground | the time | the unknowns x | numbers | the elements' results
 *
 * An element reads differences of two places, and writes its values and slopes to others. Then a
 * list of sums adds those into each target. So the same elements serve a host's matrix and ours.
 * Junctions come first, then laws, then products, and each may read the results of those before.
 *
 * A program is an array of 32-bit words that holds no address (_circuits/program.py writes it):
 *
 *     dk_header | a dk_pair for each junction | dk_junctions... |
 *     for each law, a dk_law_header and its lists | dk_product... |
 *     for each target, a dk_sum_header and its dk_terms
 *
 * Its numbers are apart. They have a row for each member of a batch, such as each temperature.
 */
#ifndef DK_LOAD_H
#define DK_LOAD_H

#include "law.h"

enum { FIRST_UNKNOWN = 2 }; /* in the pool */
enum { TO_CURRENT, TO_CHARGE, TO_CONDUCTANCE, TO_CAPACITANCE, TO_ROUNDING, DK_TARGETS };

typedef struct {
    int32_t pool, unknowns, numbers, members, junctions, banks, laws, products;
} dk_header;

typedef struct {
    int32_t plus, minus;
} dk_pair;

/* pool[out] = pool[factor]*(the difference that it reads): a linear element, or the chain rule. */
typedef struct {
    dk_pair reads;
    int32_t factor, out;
} dk_product;

/* The next `count` junctions, which are evaluated side by side. They are the diodes of one bank
   from `index + member*stride` on, or all its only one. From `rows` on they have a row each of the
   bias, i, g, q and c. */
typedef struct {
    int32_t count, diode, index, stride, rows;
} dk_junctions;
enum { JUNCTION_ROWS = 5 };

/* Its lists are: dk_step[steps], outputs[2*values + slopes], dk_slope[slopes], which[copies] and
   dk_pair[inputs][copies]. The first `currents` values are currents or voltages, and the rest are
   charges. With `timed`, the last input is the time. */
typedef struct {
    int32_t copies, inputs, timed, constants, registers, setup, main, steps;
    int32_t values, currents, slopes, numbers, rows, diode, stride;
} dk_law_header;

typedef struct {
    int32_t of, by; /* a value, and an input */
} dk_slope;

/* The terms that are added to a target of this length come first, and then those subtracted. Among
   each, some come in threes that go to one place, then some in twos, and then the rest singly. */
typedef struct {
    int32_t threes, twos, ones;
} dk_bundles;

typedef struct {
    int32_t length;
    dk_bundles added, subtracted;
} dk_sum_header;

typedef struct {
    int32_t to, from;
} dk_term;

typedef struct {
    size_t length;
    const dk_sum_header *header;
    const dk_term *added, *subtracted, *end;
} dk_sum;

typedef struct {
    dk_law law;
    const dk_law_header *header;
    const dk_slope *slopes;
    const dk_pair *reads;
    size_t memory_at;
} dk_group;

typedef struct {
    const dk_header *header;
    const dk_pair *biases; /* what each junction reads */
    const dk_junctions *banks;
    dk_group *groups;
    const dk_product *products;
    dk_sum sums[DK_TARGETS];
    const dk_diode *const *diodes;
    dk_law_runner *run_law;
    size_t member;
    double *pool, *time, *x;
    double *moved;      /* laid out as the pool: from each limited bias and its current to x's */
    double *free_steps; /* of each junction: no step as short is limited [V] */
    double *scratch;    /* for one law at a time */
    /* Limiting remembers each junction's last bias, then each law's rows, less the bounds. */
    size_t memory_size;
} dk_load;

/* Check a program, and make room to run it. It goes on using `words` and `diodes`. Returns DK_OK,
   DK_NO_MEMORY, or DK_BAD_INDEX if any word is out of place. */
int dk_new_load(dk_load **load, const int32_t *words, size_t length, const dk_diode *const *diodes,
                size_t diode_count);
void dk_free_load(dk_load *load);

/* Take up one member of the batch. `numbers` is its row. */
void dk_choose_member(dk_load *load, size_t member, const double *numbers);

/* Evaluate every element at load->x, and return the number that were limited. With no `memory`,
 * none is. An element whose memory is not finite starts again from 0 V. A limited element gives its
 * tangent at a nearer point, followed to x. The caller has entered the kernel's float mode. */
size_t dk_evaluate_all(dk_load *load, double *memory, bool with_bounds);

/* Make the last evaluation, which was not limited, the one that the next is limited from. */
void dk_remember(const dk_load *load, double *memory);
void dk_remember_junctions(const dk_load *load, double *memory);

/* fmax and fmin would be calls into the C library. */
static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double smaller(double a, double b) { return a < b ? a : b; }

/* Add a target's terms to `to`. */
void dk_add_sum(const dk_load *load, int target, double *to);

/* Make a load, fill out = f, q, G and C at each of some points, and free it again. */
int dk_load_once(const int32_t *words, size_t length, const dk_diode *const *diodes,
                 size_t diode_count, const double *numbers, size_t points, const double *x,
                 const double *times, double *const out[4]);

/* Fill the outputs of some copies of a law, by the far numbers wherever doubles overflow. */
void dk_run_copies(dk_load *load, dk_law *law, size_t first, size_t count, bool with_bounds);

/* Limit the step that each copy of a law has just taken, and return how many were (fair_step.c).
   It uses dk_scratch_for(law) doubles of the load's scratch. */
size_t dk_limit_law(dk_load *load, dk_group *group, double *memory);

static inline size_t dk_scratch_for(const dk_law *law) {
    return 2 * law->registers + law->inputs + 2 * law->values;
}

#endif
