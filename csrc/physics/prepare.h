/* From any card to its constants. */
#include "temperature.h"
#include "prepare_junction.h"
#include "prepare_mos.h"

/* TOX is in angstrom, and the fields are in V/cm. */
OUTLINE void prepare_fowler_nordheim(const card *c) {
    const real t = mul(IN(TOX), 1e-10);
    OUT(YF) = quo(IN(JF), square(t));
    OUT(YR) = quo(IN(JR), square(t));
    OUT(BF) = mul(mul(100, IN(EF)), t);
    OUT(BR) = mul(mul(100, IN(ER)), t);
    OUT(CFIX) = quo(HSPICE_EOX, t);
}

/* What is left below the limit at the end of the blend [A]; 0 if there is no limit. */
INLINE real ideal_room(const card *c, real limit, real v0, real G, real w) {
    const real i0 = mad(OUT(GOFF), v0, mul(mul(0.5, add(G, OUT(GOFF))), w));
    const mask limited = both(gt(limit, 0), lt(v0, DK_NEVER));
    note(c, NOTE_LIMIT_TOO_LOW, both(limited, le(limit, i0)));
    return pick(limited, sub(limit, i0), 0);
}

OUTLINE void prepare_ideal(const card *c) {
    const real n = IN(SERIES);
    const bool *given = c->k->d->given;
    OUT(GMIN) = R(0); /* it stands in for 1/ROFF, and is not added as well */
    OUT(GOFF) = given[IN_ROFF] ? quo(1, mul(n, IN(ROFF))) : quo(IN(GMIN), n);
    OUT(FWD_V) = mul(n, IN(VFWD));
    OUT(REV_V) = given[IN_VREV] ? mul(n, IN(VREV)) : R(DK_NEVER);
    OUT(FWD_G) = quo(1, mul(n, IN(RON)));
    OUT(REV_G) = quo(1, mul(n, IN(RREV)));
    OUT(FWD_WIDTH) = mul(n, IN(EPSILON));
    OUT(REV_WIDTH) = mul(n, IN(REVEPSILON));
    OUT(FWD_ROOM) = ideal_room(c, IN(ILIMIT), OUT(FWD_V), OUT(FWD_G), OUT(FWD_WIDTH));
    OUT(REV_ROOM) = ideal_room(c, IN(REVILIMIT), OUT(REV_V), OUT(REV_G), OUT(REV_WIDTH));
}

INLINE void clear_constants(real constant[DK_SLOTS]) {
    for (int slot = DK_FIRST_CONSTANT; slot < DK_SLOTS; slot++)
        constant[slot] = R(0);
    constant[K_BV] = R(DK_NEVER);
}

/* How many of the constants a model can write. Those from K_ONSET on belong to three models. */
INLINE int constants_written(int model) {
    const bool has_more = model == DK_BSIM4 || model == DK_FOWLER_NORDHEIM || model == DK_IDEAL;
    return (has_more ? DK_SLOTS : K_ONSET) - DK_FIRST_CONSTANT;
}

/* Only what `prepare` reads is set, since clearing the rest would take longer than a law does. */
INLINE void open_card(card *c, const lanes *k, real constant[DK_SLOTS], size_t *first_note,
                      unsized_laws *laws) {
    c->k = k;
    c->constant = constant;
    c->first_note = first_note;
    c->laws = laws;
}

/* Write the constants that the model has. The others keep the values of clear_constants. */
INLINE void prepare_alike(card *c) {
    set_temperature(c);
    OUT(STEEP) = R(0);
    OUT(GMIN) = IN(GMIN);
    static void (*const by_model[DK_MODELS])(const card *) = {
        [DK_HSPICE] = prepare_hspice,   [DK_PSPICE] = prepare_pspice,
        [DK_NGSPICE] = prepare_ngspice, [DK_FOWLER_NORDHEIM] = prepare_fowler_nordheim,
        [DK_LTSPICE] = prepare_ltspice, [DK_NGSPICE46] = prepare_ngspice46,
        [DK_BSIM4] = prepare_bsim4,     [DK_MOS] = prepare_mos,
        [DK_IDEAL] = prepare_ideal,
    };
    by_model[c->k->d->model](c);
}

/* Diodes that differ in their switches, or in what was given, are prepared one at a time. */
OUTLINE void prepare_unlike(const card *c) {
    const lanes *k = c->k;
    for (size_t lane = 0; lane < k->count; lane++) {
        dk_diode one = *k->d;
        dk_single_out(&one, k->varies ? k->at + lane : 0);
        lanes alone = *k;
        alone.d = &one, alone.at += lane, alone.count = 1, alone.varies = false;
        real own[DK_SLOTS];
        clear_constants(own);
        card single;
        open_card(&single, &alone, own, c->first_note, c->laws);
        prepare_alike(&single);

        double onward[LANES]; /* the last diode also fills any spare lanes */
        for (size_t j = 0; j < LANES; j++)
            onward[j] = j >= lane;
        const mask here = gt(r_from(v_load(onward, LANES)), 0);
        for (int slot = DK_FIRST_CONSTANT; slot < DK_SLOTS; slot++)
            c->constant[slot] = pick(here, own[slot], c->constant[slot]);
    }
}

INLINE void prepare(card *c) {
    if (RARELY(c->k->d->given[IN_UNLIKE]))
        prepare_unlike(c);
    else
        prepare_alike(c);
}

#undef IN
#undef OUT
