/* Temperature laws that several models share, and the means of recording a card's constants. */

/* What heat multiplies a saturation current by: factor = e^x. */
typedef struct {
    real x, factor;
} saturation_law;

/* What it multiplies a capacitance by, and the potential that it leaves [V]. */
typedef struct {
    real factor, p;
} depletion_law;

/* What HSPICE's laws give before the size is known, beside the constants that need no size. */
typedef struct {
    saturation_law diffusion, tunnelling;
    depletion_law bottom, sidewall;
    real bv, at_bv; /* BV(T) [V], and expm1 of the diffusion's exponent at -BV */
    real onset;     /* of breakdown [V] */
} unsized_laws;

typedef struct {
    const lanes *k;
    real *constant;     /* indexed by slot */
    size_t *first_note; /* NULL if nothing is to be recorded */
    real dT;            /* T - Tn [K] */
    real T, Tn;         /* of the device and of the card [K] */
    real rise, log_r;   /* r - 1 and ln r, where r = T/Tn */
    real vt, inv_vt;    /* k*T/q [V] */
    unsized_laws *laws;
} card;

#define IN(name) get(c->k, IN_##name)
#define OUT(name) c->constant[K_##name]

INLINE void note(const card *c, int which, mask where) {
    uint64_t bits = lane_bits(where, c->k->count);
    if (!bits || !c->first_note || c->first_note[which] != DK_NOWHERE)
        return;
    for (c->first_note[which] = c->k->at; !(bits & 1); bits >>= 1)
        c->first_note[which]++;
}

/* x, raised to `least` with a note. */
INLINE real floored(const card *c, real x, double least, int which) {
    note(c, which, lt(x, least));
    return at_least(x, least);
}

INLINE void set_temperature(card *c) {
    c->T = add(IN(TEMP), ZERO_CELSIUS);
    c->Tn = add(IN(TNOM), ZERO_CELSIUS);
    c->dT = sub(IN(TEMP), IN(TNOM));
    c->rise = quo(c->dT, c->Tn);
    c->log_r = ln1p(c->rise);
    c->vt = mul(k_over_q(c->k), c->T);
    c->inv_vt = quo(1, c->vt);
}

/* x*(1 + a*dT + b*dT^2) */
INLINE real drifted(const card *c, real x, real a, real b) {
    return mul(x, mad(mad(b, c->dT, a), c->dT, 1));
}

/* The band gap, eg(T) = e0 - a*T^2/(T + b) [eV]. */
typedef struct {
    real e0, a, b;
} band_gap;

INLINE band_gap silicon(void) { return (band_gap){R(1.16), R(7.02e-4), R(1108)}; }

INLINE real gap_at(band_gap gap, real T) {
    return sub(gap.e0, quo(mul(gap.a, square(T)), add(T, gap.b)));
}

/* r*eg(Tn) - eg(T) = (r - 1)*(e0 + a*b*T*Tn/((T + b)*(Tn + b))), in which nothing cancels. */
INLINE real gap_energy(const card *c, band_gap gap) {
    const real numerator = mul(mul(gap.a, gap.b), mul(c->T, c->Tn));
    return mul(c->rise, add(gap.e0, quo(numerator, mul(add(c->T, gap.b), add(c->Tn, gap.b)))));
}

/* x = (energy/vt + xti*ln r)/n, where `energy` is (r - 1)*EG or gap_energy. */
INLINE saturation_law saturation_growth(const card *c, real energy, real xti, real n) {
    const real x = quo(mad(energy, c->inv_vt, mul(xti, c->log_r)), n);
    return (saturation_law){x, e_to(x).exp};
}

INLINE bool carries_any(const card *c, real i0) { return zero_may_move(c->k) || any(gt(i0, 0)); }

/* A saturation current at T. A tiny n, or a few kelvin, takes it out of the range of a double. It
   is then held at LEAST_SATURATION, and `lag` is given the logarithm of what that is too large by.
 */
INLINE real heated_saturation(const card *c, real i0, saturation_law law, real *lag) {
    const real hot = mul(i0, law.factor);
    const mask low = both(gt(i0, 0), lt(hot, LEAST_SATURATION)), high = gt(hot, 1e30);
    note(c, NOTE_SATURATION_HELD, lag ? high : either(low, high));
    if (lag)
        *lag = RARELY(any(low))
                   ? pick(low, sub(ln(quo(LEAST_SATURATION, pick(low, i0, 1))), law.x), 0)
                   : R(0);
    return pick(either(low, high), clamp(hot, LEAST_SATURATION, 1e30), hot);
}

/* Both steps at once. */
INLINE real lagging_saturation(const card *c, real i0, real energy, real xti, real n, real *lag) {
    if (carries_any(c, i0))
        return heated_saturation(c, i0, saturation_growth(c, energy, xti, n), lag);
    if (lag)
        *lag = R(0);
    return i0;
}

/* The same for a term whose exponential cannot make up for that. */
INLINE real saturation(const card *c, real i0, real energy, real xti, real n) {
    return lagging_saturation(c, i0, energy, xti, n, NULL);
}

/* What a junction potential p loses with heat:  p(T) = p*r - (3*vt*ln r + r*eg(Tn) - eg(T)). */
INLINE real potential_at(const card *c, real p, band_gap gap) {
    return sub(mad(p, c->rise, p), mad(mul(3, c->vt), c->log_r, gap_energy(c, gap)));
}

/* Heat takes the potential of many real cards through zero, where the charge has no meaning. */
INLINE real positive_potential(const card *c, real p, mask used) {
    note(c, NOTE_POTENTIAL_FLOORED, both(used, lt(p, 0.01)));
    return at_least(p, 0.01);
}

/* Berkeley's factor on a capacitance whose potential moves from p to pt over dT. */
INLINE real capacitance_factor(real m, real dT, real p, real pt) {
    return mad(m, mad(4e-4, dT, sub(1, quo(pt, p))), 1);
}

/* A varactor's M and VJ are fitted, not physical, and that law can make anything of them. No real
   junction's capacitance moves by 1% a kelvin. */
INLINE void note_steep_drift(const card *c, mask used, real m, real factor) {
    const mask wild = gt(magnitude(sub(factor, 1)), mad(0.01, magnitude(c->dT), 1e-9));
    note(c, NOTE_STEEP_DRIFT, both(both(used, gt(m, 2)), wild));
}

INLINE real heated_capacitance(const card *c, real c0, real m, real factor) {
    note_steep_drift(c, gt(c0, 0), m, factor);
    return mul(c0, factor);
}

/* The power law has a pole at f = 1, yet real cards go there and beyond. */
INLINE real below_pole(const card *c, real f, mask used) {
    const mask cut = gt(f, 1 - 1e-12);
    note(c, NOTE_FC_CUT, both(used, cut));
    return pick(cut, 0.95, f);
}

#define STEEPEST_GRADING 1000.0

INLINE void set_power_law(const card *c, int part, real p, real m, real f) {
    /* Only TM1 or TM2 can take m this far. */
    note(c, NOTE_NOT_FINITE, either(lt(m, -ORDINARY_GRADING), gt(m, STEEPEST_GRADING)));
    OUT(STEEP) = pick(gt(m, ORDINARY_GRADING), 1, OUT(STEEP));
    c->constant[part + PART_INV_P] = quo(1, p);
    c->constant[part + PART_M] = m;
    c->constant[part + PART_VF] = mul(f, p);
}

/* The constants that go with the size, for a part that has its power law. */
INLINE void set_capacitance(const card *c, int part, real c0, real p) {
    note(c, NOTE_NEGATIVE_CHARGE, lt(c0, 0));
    const real exponent = charge_exponent(c->constant[part + PART_M]);
    c->constant[part + PART_C0] = c0;
    c->constant[part + PART_QSCALE] = quo(neg(mul(c0, p)), exponent);
}

INLINE void set_depletion(const card *c, int part, real c0, real p, real m, real f) {
    set_power_law(c, part, p, m, f);
    set_capacitance(c, part, c0, p);
}

/* The current above which exponentials are linear [A]. A limit of 0 is none, which leaves one far
   beyond any real current so that nothing overflows. */
#define NO_LIMIT 1e30
INLINE real current_limit(real imax) { return pick(gt(imax, 0), at_most(imax, 1e50), NO_LIMIT); }
