/* How the physics reads a diode: `get(k, slot)` is that input or constant, in every lane. */
#include "../simd/real.h"

typedef struct {
    const dk_diode *d;
    size_t at, count;  /* the lanes hold diodes at ... at + count - 1 */
    bool varies;       /* false promises that no slot has a row */
    bool current_only; /* no charge is wanted, so none is prepared or computed */
    bool saturated;    /* true promises that no lane's bias is above saturation_edge (junction.h) */
#ifdef SHARED_POWERS
    struct shared_powers *powers; /* see powers.h */
#endif
#ifdef JETS
    int wrt;               /* the input that derivatives are taken by, or -1 */
    const real *constants; /* prepared as jets, unless the variable is the bias */
    const vec *rise;       /* added to each lane's temperature [K]; or NULL */
    bool forward_only;     /* no lane is in reverse bias */
#endif
} lanes;

/* A copy that leads to no shared powers, which then need no address and can stay in registers. */
INLINE lanes unshared(const lanes *k) {
    lanes copy = *k;
#ifdef SHARED_POWERS
    copy.powers = NULL;
#endif
    return copy;
}

INLINE vec stored(const lanes *k, int slot) {
    const double *row = k->varies ? k->d->row[slot] : NULL;
    return row ? v_load_row(row + k->at, k->count) : v_splat(k->d->value[slot]);
}

/* `uses` is false only if the slot is zero in every lane, so that its term can be skipped. */
#ifdef JETS
INLINE real get(const lanes *k, int slot) {
    if (slot >= DK_FIRST_CONSTANT)
        return JETS == 1 ? k->constants[slot] : r_from(stored(k, slot));
    const bool moves = slot == k->wrt || k->d->source[slot] == k->wrt;
    const vec x = slot == IN_TEMP && k->rise ? v_add(stored(k, slot), *k->rise) : stored(k, slot);
    return JET(x, v_splat(moves), v_splat(0));
}

INLINE bool uses(const lanes *k, int slot) {
    return k->d->used[slot] || any(opposite(v_eq(get(k, slot).d, v_splat(0))));
}

/* x, but 0 in the lanes where `size` is 0 and stays so. Skipping a term takes a whole bank in which
   it is off; in a mixed one, 0 times a derivative that has overflowed would be NaN. */
INLINE real where_used(real size, real x) {
    return pick(both(v_eq(size.x, v_splat(0)), v_eq(size.d, v_splat(0))), 0, x);
}

/* A term that is off still has a derivative by its own parameters, but none by the temperature. */
INLINE bool zero_may_move(const lanes *k) { return k->wrt != IN_TEMP; }
INLINE bool wants_reverse(const lanes *k) { return !k->forward_only; }
#else
INLINE real get(const lanes *k, int slot) { return stored(k, slot); }
INLINE bool uses(const lanes *k, int slot) { return k->d->used[slot]; }
INLINE real where_used(real size, real x) { return (void)size, x; }
INLINE bool zero_may_move(const lanes *k) { return (void)k, false; }
INLINE bool wants_reverse(const lanes *k) { return (void)k, true; }
#endif

INLINE bool wants_charge(const lanes *k) { return !k->current_only; }

/* An input that selects equations, and so is the same for a whole bank. */
INLINE int setting(const lanes *k, int slot) { return (int)k->d->value[slot]; }

/* The number of units in parallel. The constants describe one. */
INLINE real units(const lanes *k) {
    return k->d->area_counts_units ? mul(get(k, IN_MULT), get(k, IN_AREA)) : get(k, IN_MULT);
}

#include "traits.h"

#define ZERO_CELSIUS 273.15

/* A saturation current is kept above this [A], so that e^709 times it exceeds every limit. */
#define LEAST_SATURATION 1e-250

/* At a few kelvin the true one is smaller, by more than a double can hold: i0*e^-lag. So the lag
   comes off the exponent x instead. Up to x = lag, where under 1e-250 A flows, the result is 0. */
INLINE real lagging(const lanes *k, real x, int lag) {
    if (!RARELY(uses(k, lag)))
        return x;
    return pick(gt(x, 0), at_least(sub(x, get(k, lag)), 0), x);
}

/* Forced inlining is most of the time to compile. A form that is seldom run has it only so far. */
#ifdef LIGHT_FORM
#undef INLINE
#define INLINE MAY_INLINE
#endif
