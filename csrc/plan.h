/* A plan for adding two-terminal branches into a host's vectors and matrices.
 *
 * Done branch by branch, that is twelve additions each, to scattered places, and takes longer than
 * evaluating a diode. A plan turns the work around. Each branch's four results are put side by side
 * in a pool, as a quad (g, c, i, q). Then the nodes are visited in order, a round at a time:
 *
 *   1. A node's quads are summed in a register, with the signs that give minus its totals.
 *   2. Every place in the host now needs one number of the pool subtracted: a node's sum, in the
 *      vectors and on the diagonal, and a branch's own slope off it. Neighbouring places, as in a
 *      compressed matrix, make a run of four, which is one vector operation.
 *
 * So the host's memory is walked in order, and only reads are scattered. plan.c makes a plan, and
 * ops/stamping.h carries it out.
 */
#ifndef DK_PLAN_H
#define DK_PLAN_H

#include <stddef.h>
#include <stdint.h>

/* Branches, and where they go. Indices are trusted; a negative one is ground. */
typedef struct {
    size_t n;
    const int32_t *nodes;      /* n x 2: anode, cathode */
    double *vector[2];         /* currents, and charges or NULL */
    double *matrix[2];         /* the stored entries of their Jacobians; either may be NULL */
    const int32_t *entries[2]; /* n x 4 for each: (a, a), (a, k), (k, a), (k, k) */
} dk_branches;

enum { LANE_G, LANE_C, LANE_I, LANE_Q };

enum {
    PLAN_BRANCHES = 16000, /* the most in one plan, so that 16 bits reach all of its pool */
    ROUND_NODES = 64,      /* few enough that step 2 finds their quads in the first cache */
    ROUND_GROUPS = ROUND_NODES / 4
};

/* The pool begins with a quad of zeros and one round's sums. Then come four rows, of g, c, i and q,
   whose 4 x 4 squares are transposed in place to make the quads. A `slot` indexes the pool. */
enum { ZERO_SLOT = 0, FIRST_SUM = 8, FIRST_ROW = FIRST_SUM + 4 * ROUND_NODES };

/* A term of a node's sum: a slot, plus CATHODE_TERM at that end of the branch. */
typedef uint32_t plan_term;
enum { CATHODE_TERM = 4 << 16 };
_Static_assert(FIRST_ROW + 4 * PLAN_BRANCHES <= 1 << 16, "a slot must fit in 16 bits");

typedef struct {
    int32_t at;
    uint16_t slot[4];
    uint8_t lanes; /* bit k: place at + k is ours. The host's other entries are never touched */
} plan_run;

typedef struct {
    int32_t at;
    uint16_t slot;
} plan_single;

/* Two arrays with the same layout are served together, from neighbouring lanes. */
typedef struct {
    double *first, *second; /* the second may be NULL */
    unsigned lane;          /* of the first */
} plan_target;

typedef struct {
    uint16_t terms[ROUND_GROUPS]; /* in each sum of a group of four nodes; 0 ends the round */
    uint32_t runs[3], singles[3]; /* for each target */
} plan_round;

typedef struct {
    int32_t first, n;
} plan_span; /* of consecutive nodes */

typedef struct {
    size_t n, row_length, pool_size;

    /* The nodes in use are copied out of the solution vector, after a 0 for ground. */
    size_t node_count, span_count;
    plan_span *spans;
    uint32_t *ends; /* for each branch: its anode's index in that copy + 2^16 times its cathode's */

    size_t target_count, round_count;
    plan_target targets[3];
    plan_round *rounds;
    plan_term *terms; /* these three lists are in the order of their use */
    plan_run *runs;
    plan_single *singles;
} dk_plan;

static inline size_t row_slot(const dk_plan *plan, size_t lane) {
    return FIRST_ROW + lane * plan->row_length;
}

/* Plan for 1 to PLAN_BRANCHES branches, whose indices are not needed afterwards. No run has fewer
   than `fewest_in_run` places, which is from 2 to 4. NULL if memory runs out. */
dk_plan *dk_new_plan(const dk_branches *branches, size_t fewest_in_run);
void dk_free_plan(dk_plan *plan);

#endif
