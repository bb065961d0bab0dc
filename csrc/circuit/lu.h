/* Sparse linear systems A x = b, by Gaussian elimination.
 *
 * An analysis chooses the pivots and lists the arithmetic that they lead to. Later matrices of the
 * same pattern only replay that list. A solution is judged by its componentwise backward error,
 *
 *     max over the rows of |b - A x|/(|A| |x| + |b|)              (Oettli and Prager)
 *
 * which holds a row in attoamperes as tightly as one in amperes. If iterative refinement cannot
 * make it small, the pivots are chosen again, with each row scaled by its own |A| |x| (Skeel).
 */
#ifndef DK_LU_H
#define DK_LU_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Long work looks for an interrupt every millisecond or so, and remembers having seen one. */
typedef struct {
    int (*is_interrupted)(void); /* or NULL */
    size_t effort;
    bool is_stopped;
} dk_watch;

/* Count work on so many entries, and tell whether to stop. */
static inline bool dk_spend(dk_watch *watch, size_t entries) {
    if ((watch->effort += entries) > 1 << 16) {
        watch->effort = 0;
        watch->is_stopped = watch->is_stopped || (watch->is_interrupted && watch->is_interrupted());
    }
    return watch->is_stopped;
}

/* Compressed rows: row k has the entries from start[k] to start[k + 1]. */
typedef struct {
    size_t n;
    const int32_t *start, *column;
} dk_pattern;

/* Each entry of the factors has a slot. An update is  to -= lower/pivot*upper,  on slots. */
typedef struct {
    int32_t to, lower, pivot, upper;
} dk_update;

/* Substitution is  y[to] -= entry/pivot*y[from],  on rows: forwards, and then backwards. */
typedef struct {
    int32_t to, from, entry, pivot;
} dk_substitution;

typedef struct {
    int32_t row, column, slot;
} dk_pivot;

typedef struct {
    size_t slots, update_count; /* the first slots are the entries of A; the rest fill in */
    dk_pivot *pivots;
    dk_update *updates;
    dk_substitution *substitutions; /* one for each slot that is no pivot */
    double *value, *multiple;       /* of each slot; of each substitution */
    int parity;                     /* of the two permutations together: 1 or -1 */
} dk_order;

/* Choose pivots by Markowitz's rule, from among those that are large enough once row k is divided
   by the sum of |a[k][j]|*weight[j]. NULL if A is singular, memory runs out, or the watch stops it.
 */
dk_order *dk_analyse(const dk_pattern *pattern, const double *a, const double *weight,
                     dk_watch *watch);
void dk_free_order(dk_order *order);

typedef struct {
    dk_pattern pattern;
    const double *a;
    dk_watch *watch;
    dk_order *order;
    dk_order *kept; /* the order that dk_lu_rewind goes back to */
    double *work;
    bool is_fresh; /* the order was chosen for the very matrix that was last factored, unweighted */
    size_t refined, patience; /* solves that this order needed refinement for; the most allowed */
} dk_lu;

/* It goes on using the pattern's arrays, the entries `a` and the watch. False if memory runs out.
 */
bool dk_lu_start(dk_lu *lu, dk_pattern pattern, const double *a, dk_watch *watch);
void dk_lu_end(dk_lu *lu);

/* Keep the present order, and go back to it. A call that begins from the same order gives the same
   bits, whatever was solved before it. */
void dk_lu_keep(dk_lu *lu);
void dk_lu_rewind(dk_lu *lu);

/* Factor what `a` now holds. False if it is singular, or the watch stops an analysis. */
bool dk_lu_factor(dk_lu *lu);

/* Solve by the last factors, with no check. */
void dk_lu_substitute(const dk_lu *lu, const double *b, double *x);

/* Solve to a backward error of `tolerance`, if any order can. A row's error may also be as much as
   `noise` times its entry of `sizes`, unless that is NULL. False if x is not finite. */
bool dk_lu_solve(dk_lu *lu, const double *b, double *x, double tolerance, const double *sizes,
                 double noise);

/* The sign of the determinant, by the last factors. */
int dk_lu_sign(const dk_lu *lu);

#endif
