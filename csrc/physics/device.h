/* A whole device at one junction voltage: the model's current and charge, its size, and GMIN. */
#include "lanes.h"
#include "powers.h"
#include "terms.h"
#include "depletion.h"
#include "junction.h"
#include "bsim4.h"
#include "fowler_nordheim.h"
#include "ideal.h"

typedef struct {
    real i, g, q, c;
} response;

/* The current of one unit, without GMIN. */
INLINE branch unit_current(const lanes *k, real v) {
    switch (k->saturated ? DK_PSPICE : k->d->model) {
    case DK_PSPICE:
    case DK_LTSPICE:
        return pspice_current(k, v);
    case DK_HSPICE:
        return hspice_current(k, v);
    case DK_NGSPICE:
        return ngspice_current(k, v);
    case DK_NGSPICE46:
        return ngspice46_current(k, v);
    case DK_MOS:
        return mos_current(k, v);
    case DK_BSIM4:
        return bsim4_current(k, v);
    case DK_FOWLER_NORDHEIM:
        return fowler_nordheim_current(k, v);
    default:
        return ideal_current(k, v);
    }
}

INLINE branch whole_current(const lanes *k, real v, branch unit) {
    const real size = units(k), gmin = get(k, K_GMIN);
    if (!uses(k, K_GMIN))
        return (branch){mul(size, unit.i), mul(size, unit.g)};
    return (branch){add(mul(size, unit.i), mul(gmin, v)), add(mul(size, unit.g), gmin)};
}

/* q = TT*i + the static charge. Only in ngspice does the current of GMIN count towards it. */
INLINE response respond(const lanes *k, real v) {
    const charge fixed = static_charge(k, v);
    const branch unit = unit_current(k, v), b = whole_current(k, v, unit);
    const real size = units(k), tt = get(k, K_TT);
    if (has(k, INNER_GMIN))
        return (response){b.i, b.g, mad(tt, b.i, mul(size, fixed.q)),
                          mad(tt, b.g, mul(size, fixed.c))};
    return (response){b.i, b.g, mul(size, mad(tt, unit.i, fixed.q)),
                      mul(size, mad(tt, unit.g, fixed.c))};
}

INLINE real series_resistance(const lanes *k) { return quo(get(k, K_RS), units(k)); }

/* The same, with slopes taken by the terminal voltage V = v + rs*i:  dv/dV = 1/(1 + rs*g). */
INLINE response seen_through(real rs, response r) {
    const real share = quo(1, mad(rs, r.g, 1));
    return (response){r.i, mul(r.g, share), r.q, mul(r.c, share)};
}
