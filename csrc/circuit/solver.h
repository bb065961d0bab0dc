/* Solving a loaded circuit. Every analysis comes down to Newton's method on
 *
 *     r(x) = f(x) + offset + alpha*(q(x) - past) + damping*(x - anchor) = 0
 *
 * The offset is the drive. alpha and `past` are a time step's, and are 0 at DC. The last term is
 * that of a pseudo-transient, and is 0 in any answer.
 */
#ifndef DK_SOLVER_H
#define DK_SOLVER_H

#include "load.h"
#include "lu.h"

/* What an unknown is. Its row has the same number. */
enum {
    IS_DAMPED = 1,  /* a node or a law, which lags in a pseudo-transient; its diagonal is stored */
    IS_BOUNDED = 2, /* an end of a junction, whose bias must keep some digits */
    IS_RISE = 4,    /* of a diode that heats itself [K] */
    IS_CURRENT = 8,
    IS_WATCHED = 16 /* a transient controls its error */
};

enum { SOLVED, NOT_SOLVED, RAN_AWAY, INTERRUPTED, OUT_OF_MEMORY };

#define DK_CEILING 600.0 /* [K] of rise, beyond which a diode has run away */

typedef struct dk_signals dk_signals; /* see small_signal.c */

typedef struct {
    int32_t to, from;
    double sign;
} dk_signed;

typedef struct {
    dk_load *load;
    dk_pattern pattern; /* of both Jacobians */
    const int32_t *kind;
    const double *numbers; /* of every member */
    bool is_monotone;      /* it cannot have two solutions */
    /* The drive u gives the offset u*direction. A ramp's first step is this long. */
    const double *direction;
    double first_step;
    int (*is_interrupted)(void); /* for the watch, from the next dk_begin on */

    size_t n;
    int32_t culprit; /* after a failure: the row that is most to blame */
    int iterations;  /* that the last solution took */
    dk_watch watch;
    double *x, *memory, *offset, *past, *anchor;
    double alpha, damping;
    double *residual, *size, *step, *q, *rounding, *last_step;
    double *c, *jacobian, *fixed; /* `fixed` is the share of the linear elements */
    dk_signed *currents, *slopes; /* the terms of f, in rows; those of G that are not fixed */
    int32_t *first_current;
    size_t slope_count;
    int32_t *diagonal, *charged; /* the entry of each damped row; the rows that have a charge */
    size_t charges;
    double *points, *tangents; /* the ramp's */
    dk_lu lu;
    dk_signals *signals;
} dk_solver;

/* The caller has filled the first block of fields, and zeroed the rest. Returns DK_OK,
   DK_NO_MEMORY, or DK_BAD_INDEX if the pattern does not fit the load. */
int dk_start_solver(dk_solver *s);
void dk_end_solver(dk_solver *s);

/* Begin a call on one member of the batch, at DC and at `time`. */
void dk_begin(dk_solver *s, size_t member, double time);
void dk_drive(dk_solver *s, double u);

/* Count one load's work, and tell whether the call has been interrupted. */
bool dk_is_stopped(dk_solver *s);

/* Fill `to` with one of the last load's targets, and return it. */
double *dk_summed(const dk_solver *s, int target, double *to);

/* Go to x, and fill s->q. The next step is limited from there. */
void dk_place(dk_solver *s, const double *x);

/* Fill the residual, its size and the Jacobian at s->x, and return the number that were limited. */
size_t dk_linearise(dk_solver *s, bool limits);

typedef struct {
    double tolerance; /* of each row's residual, against the sum of its terms' magnitudes */
    double floor;     /* a residual that is always small enough */
    int fewest, most; /* iterations */
} dk_goal;

extern const dk_goal DK_FROM_NEAR, DK_FROM_AFAR; /* for operating points */

/* Iterate from s->x. On success, the circuit is linearised at the solution. */
int dk_newton(dk_solver *s, const dk_goal *goal);

/* The same by a pseudo-transient, which goes where the circuit would go from s->x. */
int dk_settle(dk_solver *s, const dk_goal *goal);

/* Whether some rise in s->x is above the ceiling. It becomes the culprit. */
bool dk_has_run_away(dk_solver *s);

/* What is read from a solution: x[plus] - x[minus], where -1 is ground. */
typedef struct {
    size_t count;
    const dk_pair *pairs;
} dk_probes;

static inline double dk_read(const double *x, dk_pair p) {
    return (p.plus < 0 ? 0 : x[p.plus]) - (p.minus < 0 ? 0 : x[p.minus]);
}

/* Operating points of one member (ramp.c). Point k is at drive[order[k]]. Those at and above 0 come
 * first, rising, and then the rest, falling. Each probe has a row of `stride` values, and one of
 * slopes by the drive unless `slopes` is NULL. */
typedef struct {
    size_t count, stride;
    const ptrdiff_t *order;
    const double *drive;
    dk_probes probes;
    double *values, *slopes;
    int32_t *status, *culprit; /* of each point */
    size_t *patience;          /* failures that are left before the rest are not tried */
} dk_sweep;

enum { DK_RAMP_POINTS = 5, DK_PAST_TANGENTS = 8 };
void dk_run_sweep(dk_solver *s, const dk_sweep *sweep);

/* With A = G + j*w*C at the operating point x, solve A^T y = e, where e picks the unknown `read`.
 * y[k] is then that unknown's response to a unit that is taken from row k. `y` gets the real and
 * imaginary parts of each probe's reading (small_signal.c). */
int dk_respond(dk_solver *s, const double *x, double w, int32_t read, dk_probes probes, double *y);
void dk_rewind_signals(dk_signals *signals);
void dk_free_signals(dk_signals *signals);

/* Fill each row's charge at x, and its slope as x moves along `tangent` (small_signal.c). */
void dk_charges(dk_solver *s, const double *x, const double *tangent, double *q, double *slope);

/* A drive in time. From knot[k] on it is the sum of term[4*k + j]*(t - knot[k])^j. */
typedef struct {
    size_t knots;
    const double *knot, *term;
    const uint8_t *is_corner;
} dk_waveform;

typedef struct {
    dk_waveform drive;
    size_t count;
    const double *times; /* rising; the run starts at the first */
    bool stops_at_times; /* for a part with waveforms of its own, which a long step could miss */
    double tolerance;
    double least_step; /* [s] that is taken whatever its error; 0 leaves that to rounding */
    dk_probes probes;
    double *values; /* a row of `count` for each probe */
    double reached; /* the time at which the run ended */
} dk_transient;

/* Integrate from the operating point x (transient.c). */
int dk_run_transient(dk_solver *s, const double *x, dk_transient *run);

/* The drive is bias + amplitude*sin(2*pi*frequency*t), less what the unknown `current` drops over a
   reactance at that frequency alone. */
typedef struct {
    double frequency, bias, amplitude, reactance, start;
    int32_t current;
    size_t samples;
    double *x; /* all the unknowns at each sample: a guess, and then the answer */
} dk_period;

/* Find the state that repeats (shooting.c). */
int dk_run_period(dk_solver *s, const dk_period *period);

#endif
