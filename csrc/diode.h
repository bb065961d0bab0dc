/* What a diode is inside, and the private calls that the Python wrapper shares with the C API. */
#ifndef DK_DIODE_H
#define DK_DIODE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "diodekern.h"
#include "slots.h"

#define DK_NOWHERE SIZE_MAX
#define DK_NEVER 1e100 /* a threshold that no bias reaches; finite, so that 0*DK_NEVER is 0 */

typedef struct dk_tables dk_tables; /* see table.h */

/* A slot that is the same for the whole bank is one number. Only those that differ have a row, so
   a bank costs memory traffic in proportion to what really varies. */
struct dk_diode {
    int model;
    size_t size;
    double value[DK_SLOTS];
    const double *row[DK_SLOTS];      /* inputs are borrowed, constants owned; NULL if shared */
    bool used[DK_SLOTS];              /* nonzero for some diode */
    bool given[DK_FIRST_CONSTANT];    /* set by the caller, not by default */
    short source[DK_FIRST_CONSTANT];  /* the input it copies by default, else itself */
    bool varies;                      /* some slot has a row */
    bool area_counts_units;           /* the number of units is MULT*AREA, not MULT */
    size_t first_note[DK_NOTE_COUNT]; /* the first diode with each note, or DK_NOWHERE */
    const dk_tables *tables;          /* borrowed; or NULL */
};

/* Making a diode, with no range checks: dk_new, dk_set for each input given, then dk_prepare. */
dk_diode *dk_new(int model, size_t size);
void dk_set(dk_diode *d, int slot, double value, const double *values);
int dk_prepare(dk_diode *d);

/* Room for n doubles that vector loops will run over. NULL if there is none; else `free` it. */
double *dk_allocate(size_t n);

/* Give a constant a row, filled with its shared value up to diode `filled`. */
bool dk_add_row(dk_diode *d, int slot, size_t filled);

/* The name of a slot or a note, without its prefix. */
const char *dk_slot_name(int slot);
const char *dk_note_name(int note);

/* The operations, with their inputs and outputs. V is a terminal voltage, v a junction's. */
enum {
    OP_EVALUATE, /* v -> i, g, q, c */
    OP_TERMINAL, /* V -> i, di/dV, v */
    OP_LOAD,     /* V -> i, di/dV, q, dq/dV */
    OP_CURRENT,  /* v -> i */
    OP_VOLTAGE,  /* i -> V */
    OP_BIAS,     /* V -> the junction's g and c; then, if wanted, shot noise and flicker at 1 Hz */
    OP_ADMITTANCE,  /* g, c, f -> Re Y, Im Y */
    OP_NOISE,       /* all four of OP_BIAS, f -> shot, flicker, thermal, total */
    OP_LIMIT,       /* proposed, previous -> v, limited; a nonzero option spares diodes with RS */
    OP_PROPERTIES,  /* (none) -> any of: critical voltage, series resistance, free step */
    OP_DERIVATIVES, /* v -> second and third derivatives of i, then of q */
    OP_SENSITIVITY, /* v -> derivatives of i, g, q, c by the input that `option` names */
    OP_TERMINAL_SENSITIVITY,   /* v, from OP_TERMINAL -> those of OP_LOAD's outputs, at fixed V */
    OP_RESISTANCE_SENSITIVITY, /* (any) -> that of the series resistance */
    /* The diode is `rise` kelvin above its own temperature. A suffix T is a slope by that. */
    OP_WARMED, /* v, rise -> i, g, iT, q, c, qT, rs, rsT, tt, ttT: rows of out[0], `option` apart */
    OP_HEATED_AT_V, /* V, rth, ceiling -> V, i, rise, loop gain; see ops/heating.h */
    OP_HEATED_AT_I, /* i, rth, ceiling -> the same */
    DK_OPS
};

enum { BY_EQUATIONS = 1 }; /* the option that has the first four pass over any tables */
enum { DK_MOST_INPUTS = 5 };

typedef struct {
    int op, option;
    const dk_diode *diode;
    size_t first, n; /* point j belongs to diode first + j, unless nothing varies */
    const double *in[DK_MOST_INPUTS];
    double *out[4]; /* those that the operation has; the rest are NULL */
} dk_job;

/* The n points of a job that start at `start`. */
dk_job dk_slice(const dk_job *job, size_t start, size_t n);

/* Do a job, and return the number of points with no solution. */
size_t dk_run(const dk_job *job);

/* The same, for a caller that has entered the kernel's mode (float_mode.h). */
size_t dk_run_in_mode(const dk_job *job);

/* The same, where point j belongs to diode which[j], unless `which` is NULL. Indices are trusted.
 */
size_t dk_run_indexed(const dk_job *job, const ptrdiff_t *which);

/* One point of OP_EVALUATE or OP_TERMINAL, for compiled loops that have checked `index` and that
   run in the usual floating-point mode, but do not mind its flags. Returns a status. */
int dk_point(const dk_diode *d, int op, size_t index, double v, double out[4]);

/* The backends that this CPU runs, best first, then NULL; and a switch between them. */
const char *dk_backend_name(int rank);
bool dk_use_backend(const char *name);

#endif
