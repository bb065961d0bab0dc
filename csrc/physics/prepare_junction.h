/* From a junction card, a size and a temperature to constants, in each dialect.
   AREA and PJ are those of one device, after Python has applied the lengths and their scales. */

/* HSPICE and ngspice raise IS to this, and take a knee current below it as none [A]. */
#define EPSMIN 1e-28

/* The inputs that describe one depletion part. */
typedef struct {
    int part, potential, grading, fc, c_drift, p_drift;
} part_inputs;

static const part_inputs bottom = {K_BOTTOM_C0, IN_VJ, IN_M, IN_FC, IN_CTA, IN_TPB};
static const part_inputs sidewall = {K_SIDE_C0, IN_PHP, IN_MJSW, IN_FCS, IN_CTP, IN_TPHP};

/* A part with no capacitance needs no constants, unless derivatives are being taken. */
INLINE bool needs_sidewall(const card *c) {
    return wants_charge(c->k) && (zero_may_move(c->k) || uses(c->k, IN_CJP));
}

/* The bottom's potential and grading also shape recombination. */
INLINE bool needs_bottom(const card *c) { return wants_charge(c->k) || uses(c->k, IN_ISR); }

INLINE real inverse_knee(real ik, real area) {
    const mask off = lt(ik, EPSMIN);
    return any(opposite(off)) ? pick(off, 0, quo(1, mul(ik, area))) : R(0);
}

INLINE void set_series_resistance(const card *c, real rs) {
    OUT(RS) = floored(c, drifted(c, rs, IN(TRS1), IN(TRS2)), 0, NOTE_RS_FLOORED);
}

/* What HSPICE and ngspice do alike at any size. Returns BV(T), before it is matched to IBV. */
INLINE real prepare_common(const card *c) {
    OUT(INV_A) = quo(c->inv_vt, IN(N));
    OUT(INV_AT) = quo(c->inv_vt, IN(NTUN));
    OUT(TT) = drifted(c, IN(TT), IN(TTT1), IN(TTT2));
    note(c, NOTE_NEGATIVE_CHARGE, lt(OUT(TT), 0));
    const real fall = mul(IN(TCV), c->dT);
    return setting(c->k, IN_TLEV) == 0 ? sub(IN(BV), fall) : nmad(IN(BV), fall, IN(BV));
}

/* And what they do alike with the size. */
INLINE void size_common(const card *c, real area, real eox) {
    OUT(INV_IKF) = inverse_knee(IN(IKF), area);
    OUT(INV_IKR) = inverse_knee(IN(IKR), area);
    OUT(CFIX) = mul(eox, IN(PLATES));
}

/* With TLEV 2 the card gives the law of the band gap. */
INLINE band_gap card_gap(const card *c) {
    return setting(c->k, IN_TLEV) == 2 ? (band_gap){IN(EG), IN(GAP1), IN(GAP2)} : silicon();
}

/* The `energy` of a saturation current that goes with it. */
INLINE real card_energy(const card *c) {
    return setting(c->k, IN_TLEV) == 2 ? gap_energy(c, card_gap(c)) : mul(c->rise, IN(EG));
}

/* DCAP 3:  peak = max(f, 1 + m/2), and the parabola starts at x1 = ((1 + m/2)/peak)^(1/m). */
INLINE void set_peaked_law(const card *c, int part, real p, real m, real f) {
    const real least = mad(0.5, m, 1);
    const mask higher = both(gt(m, 0), gt(f, least));
    const real x1 = pick(higher, at_least(e_to(quo(ln(quo(least, f)), m)).exp, 1e-100), 1);
    set_power_law(c, part, p, m, sub(1, x1));
    c->constant[part + PART_X1] = x1;
    c->constant[part + PART_PEAK] = pick(higher, f, least);
}

/* The temperature laws use the card's grading exponent; only the bias dependence uses mt. */
INLINE depletion_law hspice_depletion(const card *c, const part_inputs *in, mask used, real mt,
                                      band_gap gap) {
    const real p = get(c->k, in->potential), m = get(c->k, in->grading), f = get(c->k, in->fc);
    const real linear = nmad(get(c->k, in->p_drift), c->dT, p);
    real pt, factor;
    switch (setting(c->k, IN_TLEVC)) {
    case 0:
        pt = positive_potential(c, potential_at(c, p, gap), used);
        factor = capacitance_factor(m, c->dT, p, pt);
        break;
    case 1:
        pt = positive_potential(c, linear, used);
        factor = mad(get(c->k, in->c_drift), c->dT, 1);
        break;
    case 2:
        pt = positive_potential(c, linear, used);
        factor = e_to(mul(m, ln(quo(p, pt)))).exp;
        break;
    default: { /* the tangent at Tn of case 0's potential */
        const real eg = gap_at(gap, c->Tn), vtn = quo(mul(c->vt, c->Tn), c->T);
        const real curved = mul(sub(gap.e0, eg), sub(2, quo(c->Tn, add(c->Tn, gap.b))));
        const real shift = mul(sub(p, add(mad(3, vtn, eg), curved)), c->rise);
        pt = positive_potential(c, add(p, shift), used);
        factor = sub(1, quo(shift, add(p, p)));
    }
    }
    const int dcap = setting(c->k, IN_DCAP);
    note_steep_drift(c, used, m, factor);
    if (dcap == 3)
        set_peaked_law(c, in->part, pt, mt, f);
    else
        set_power_law(c, in->part, pt, mt, dcap == 1 ? below_pole(c, f, used) : R(0));
    return (depletion_law){factor, pt};
}

/* Breakdown starts early enough for the bottom's current, whose saturation is `is`, to reach ibv at
   -BV. Both go with the area, so the area does not matter. */
INLINE real hspice_onset(const card *c, real ibv, real is) {
    const real at_bv = at_least(mul(neg(is), c->laws->at_bv), 1e-280);
    return sub(c->laws->bv, quo(ln(clamp(quo(ibv, at_bv), 1, 1e300)), OUT(INV_A)));
}

/* All that is the same at any size. Only its notes on the sidewall look at PJ. */
INLINE void hspice_laws(const card *c) {
    unsized_laws *laws = c->laws;
    const band_gap gap = card_gap(c);
    laws->bv = prepare_common(c);
    OUT(INV_AB) = OUT(INV_A);
    laws->diffusion = saturation_growth(c, card_energy(c), IN(XTI), IN(N));
    if (carries_any(c, at_least(IN(JTUN), IN(JTUNSW))))
        laws->tunnelling =
            saturation_growth(c, mul(c->rise, mul(IN(KEG), IN(EG))), IN(XTITUN), R(1));
    if (any(gt(IN(BV), 0))) {
        laws->at_bv = e_to(mul(neg(laws->bv), OUT(INV_A))).expm1;
        laws->onset =
            hspice_onset(c, IN(IBV), mul(at_least(IN(IS), EPSMIN), laws->diffusion.factor));
    }
    if (needs_bottom(c))
        laws->bottom =
            hspice_depletion(c, &bottom, gt(IN(CJO), 0), drifted(c, IN(M), IN(TM1), IN(TM2)), gap);
    if (needs_sidewall(c))
        laws->sidewall =
            hspice_depletion(c, &sidewall, both(gt(IN(CJP), 0), gt(IN(PJ), 0)), IN(MJSW), gap);
}

#define HSPICE_EOX 3.453143e-11 /* permittivity of the oxide [F/m] */

/* The constants that size_hspice writes. */
static const int sized_by_hspice[] = {
    K_IS,   K_LAG,       K_ITUN,          K_BV,      K_IMAX,       K_INV_IKF, K_INV_IKR, K_RS,
    K_CFIX, K_BOTTOM_C0, K_BOTTOM_QSCALE, K_SIDE_C0, K_SIDE_QSCALE};

/* The rest. Diodes that differ only in size go through this alone, once the laws are known. */
OUTLINE void size_hspice(const card *c) {
    const unsized_laws *laws = c->laws;
    const bool per_area = c->k->d->area_counts_units;
    const real area = per_area ? R(1) : IN(AREA), edge = per_area ? quo(IN(PJ), IN(AREA)) : IN(PJ);
    /* The card's densities are per SCALM and its square, except IK, IKR and EXPLI. */
    const real scalm = IN(SCALM);
    const bool scaled = zero_may_move(c->k) || any(opposite(eq(scalm, 1)));
    const real a = scaled ? quo(area, square(scalm)) : area, b = scaled ? quo(edge, scalm) : edge;

    const real is0 = mul(floored(c, IN(IS), EPSMIN, NOTE_IS_RAISED), a);
    const real whole = mad(IN(JSW), b, is0), tunnel = mad(IN(JTUN), a, mul(IN(JTUNSW), b));
    OUT(IS) = heated_saturation(c, whole, laws->diffusion, &OUT(LAG));

    const mask breaks = gt(IN(BV), 0);
    OUT(BV) = R(DK_NEVER);
    if (any(breaks)) {
        /* A saturation current that is held at a limit no longer goes with the area. */
        const real hot = mul(is0, laws->diffusion.factor);
        const mask scales = both(gt(hot, LEAST_SATURATION), lt(OUT(IS), 1e30));
        real onset = laws->onset;
        if (RARELY(any(opposite(scales))))
            onset = pick(scales, onset,
                         hspice_onset(c, mul(IN(IBV), a), mul(OUT(IS), quo(is0, whole))));
        OUT(BV) = floored(c, pick(breaks, onset, DK_NEVER), 0, NOTE_BV_FLOORED);
    }

    OUT(ITUN) =
        carries_any(c, tunnel) ? heated_saturation(c, tunnel, laws->tunnelling, NULL) : tunnel;
    OUT(IMAX) = current_limit(mul(IN(EXPLI), area));
    size_common(c, area, R(HSPICE_EOX));
    set_series_resistance(c, quo(IN(RS), a));
    if (needs_bottom(c))
        set_capacitance(c, K_BOTTOM_C0, mul(mul(IN(CJO), a), laws->bottom.factor), laws->bottom.p);
    if (needs_sidewall(c))
        set_capacitance(c, K_SIDE_C0, mul(mul(IN(CJP), b), laws->sidewall.factor),
                        laws->sidewall.p);
}

OUTLINE void prepare_hspice(const card *c) {
    hspice_laws(c);
    size_hspice(c);
}

/* Berkeley's law, for a string of n. Recombination needs the potential too, if `shapes_current`. */
INLINE void pspice_depletion(const card *c, const part_inputs *in, real c0, mask shapes_current) {
    const real p = get(c->k, in->potential), m = get(c->k, in->grading), n = IN(SERIES);
    const mask charged = gt(c0, 0), used = either(charged, shapes_current);
    const real pt = positive_potential(c, potential_at(c, p, silicon()), used);
    const real ct = heated_capacitance(c, c0, m, capacitance_factor(m, c->dT, p, pt));
    set_depletion(c, in->part, quo(ct, n), mul(pt, n), m,
                  below_pole(c, get(c->k, in->fc), charged));
}

/* A breakdown term at 0 V. It is dropped a little before the exponential itself becomes 0. */
INLINE real breakdown_at_rest(const card *c, real ibv, real inv_a) {
    const real x = mul(OUT(BV), neg(inv_a));
    const mask felt = gt(x, 2 - EXP_RANGE);
    return any(felt) ? pick(felt, mul(ibv, e_to(at_most(x, 60)).exp), 0) : R(0);
}

/* For one unit of area. A string of n diodes in series is one with every voltage n times larger. */
OUTLINE void prepare_pspice(const card *c) {
    const real n = IN(SERIES), inv_vt = quo(c->inv_vt, n), energy = mul(c->rise, IN(EG));
    OUT(IS) = lagging_saturation(c, IN(IS), energy, IN(XTI), IN(N), &OUT(LAG));
    OUT(ISR) = lagging_saturation(c, IN(ISR), energy, IN(XTI), IN(NR), &OUT(LAG_R));
    OUT(INV_A) = quo(inv_vt, IN(N));
    OUT(INV_AR) = quo(inv_vt, IN(NR));
    OUT(IMAX) = R(NO_LIMIT);
    OUT(TT) = IN(TT);
    set_series_resistance(c, mul(n, IN(RS)));

    /* In reverse bias the knee takes the root of 1 - is/ikf, so it is left out unless ikf > 2*is.
     */
    const real ikf = drifted(c, IN(IKF), IN(TIKF), R(0));
    note(c, NOTE_KNEE_OFF, both(gt(IN(IKF), 0), le(ikf, 0)));
    OUT(INV_IKF) = pick(gt(ikf, 0), quo(1, at_least(ikf, 1e-200)), 0);
    OUT(INV_IKR) = pick(gt(ikf, mul(2, OUT(IS))), OUT(INV_IKF), 0);

    const mask breaks = gt(IN(BV), 0);
    OUT(BV) = pick(breaks, drifted(c, mul(n, IN(BV)), IN(TBV1), IN(TBV2)), DK_NEVER);
    note(c, NOTE_BV_NEGATIVE, lt(OUT(BV), 0));
    OUT(IBV) = pick(breaks, IN(IBV), 0);
    OUT(IBVL) = pick(breaks, IN(IBVL), 0);
    OUT(INV_AB) = quo(inv_vt, IN(NBV));
    OUT(INV_ABL) = quo(inv_vt, IN(NBVL));
    OUT(IBV_REST) = breakdown_at_rest(c, OUT(IBV), OUT(INV_AB));
    OUT(IBVL_REST) = breakdown_at_rest(c, OUT(IBVL), OUT(INV_ABL));
    note(c, NOTE_BREAKDOWN_OFF, both(breaks, le(add(IN(IBV), IN(IBVL)), 0)));

    if (needs_bottom(c))
        pspice_depletion(c, &bottom, IN(CJO), gt(IN(ISR), 0));
}

INLINE void keep_where(const card *c, mask kept, const int *slots, size_t count) {
    for (const int *slot = slots; slot < slots + count; slot++)
        c->constant[*slot] = pick(kept, c->constant[*slot], 0);
}
#define KEEP_WHERE(kept, ...)                                                                      \
    keep_where(c, kept, (int[]){__VA_ARGS__}, sizeof (int[]){__VA_ARGS__} / sizeof(int))

/* With RSW, the sidewall is a second diode in parallel, which has no transit time and no breakdown.
   Keep the one that PART names. The sidewall's terms move to where the solvers look for them. */
INLINE void keep_part(const card *c, real edge, real rsw) {
    const mask apart = both(gt(rsw, 0), gt(edge, 0));
    switch (setting(c->k, IN_PART)) {
    case WHOLE_DEVICE:
        note(c, NOTE_TWO_JUNCTIONS, apart);
        break;
    case BOTTOM_ONLY:
        KEEP_WHERE(opposite(apart), K_ISW, K_ITUNSW, K_SIDE_C0, K_SIDE_QSCALE);
        break;
    default:
        OUT(IS) = OUT(ISW), OUT(INV_A) = OUT(INV_AS), OUT(LAG) = OUT(LAG_S);
        OUT(ITUN) = OUT(ITUNSW), OUT(INV_IKF) = OUT(INV_IKP);
        set_series_resistance(c, quo(rsw, pick(apart, edge, 1)));
        KEEP_WHERE(apart, K_IS, K_ITUN, K_RS, K_GMIN, K_SIDE_C0, K_SIDE_QSCALE);
        KEEP_WHERE(lt(0, 0), K_ISW, K_ITUNSW, K_ISR, K_INV_IKR, K_IBV, K_IBVL, K_IBV_REST,
                   K_IBVL_REST, K_TT, K_CFIX, K_BOTTOM_C0, K_BOTTOM_QSCALE);
    }
}
#undef KEEP_WHERE

/* PSpice's terms, less the knee in reverse bias, and a sidewall that follows the same laws. */
OUTLINE void prepare_ltspice(const card *c) {
    prepare_pspice(c);
    OUT(INV_IKR) = R(0);
    const real edge = quo(IN(PJ), IN(AREA)), n = IN(SERIES);
    OUT(ISW) = lagging_saturation(c, mul(IN(JSW), edge), mul(c->rise, IN(EG)), IN(XTI), IN(NS),
                                  &OUT(LAG_S));
    OUT(INV_AS) = quo(c->inv_vt, mul(n, IN(NS)));
    if (needs_sidewall(c))
        pspice_depletion(c, &sidewall, mul(IN(CJP), edge), lt(0, 0));
    keep_part(c, edge, mul(n, IN(RSW)));
}

/* ngspice refers capacitances to 27 C, whatever the card's own temperature. Version 39 also `cuts`
   a potential to 1/FC. */
INLINE void ngspice_depletion(const card *c, const part_inputs *in, real c0, real m, mask used,
                              band_gap gap, bool cuts) {
    const real p = get(c->k, in->potential), f = below_pole(c, get(c->k, in->fc), used);
    const real above = sub(IN(TEMP), 27), card_above = sub(IN(TNOM), 27);
    real pt, factor;
    if (setting(c->k, IN_TLEVC) == 0) {
        const double Tr = 27 + ZERO_CELSIUS, vtr = Tr * k_over_q(c->k);
        const real log_term = mad(3 * vtr, ln1p(quo(card_above, Tr)), 1.1150877);
        const real p27 = mad(sub(p, gap_at(gap, c->Tn)), quo(Tr, c->Tn), log_term);
        pt = positive_potential(c, potential_at(c, p, gap), used);
        factor =
            quo(capacitance_factor(m, above, p27, pt), capacitance_factor(m, card_above, p27, p));
    } else {
        pt = positive_potential(c, nmad(get(c->k, in->p_drift), above, p), used);
        factor = mad(get(c->k, in->c_drift), above, 1);
    }
    const mask cut = gt(mul(f, pt), cuts ? 1 : DK_NEVER);
    note(c, NOTE_POTENTIAL_CUT, both(used, cut));
    set_depletion(c, in->part, heated_capacitance(c, c0, m, factor), pick(cut, quo(1, f), pt), m,
                  f);
}

/* SPICE2's match of the onset x to the current ib at -bv, by fixed-point iteration on
       is*(e^((bv - x)/ab) - 1 + x/vt) = ib.
   After a step the residual is is*(change in x)/vt. ngspice stops when that is within RELTOL, and
   the answer depends on where it stops, so this stops at the same step. In LEVEL 1, IBV is not
   scaled by the area. */
INLINE real matched_breakdown(const card *c, real bv, real is) {
    if (!wants_reverse(c->k))
        return R(DK_NEVER);
    const mask breaks = gt(IN(BV), 0);
    note(c, NOTE_BV_NEGATIVE, both(breaks, lt(bv, 0)));
    const real ib = setting(c->k, IN_LEVEL) == 1 ? IN(IBV) : mul(IN(IBV), IN(AREA));
    const real ab = mul(IN(NBV), c->vt), ratio = at_most(quo(ib, is), 1e300);
    const real tolerance = mul(mul(IN(RELTOL), ratio), c->vt);
    mask active = both(breaks, ge(ratio, mul(bv, c->inv_vt)));
    real x = pick(active, nmad(ab, ln1p(ratio), bv), bv);
    for (int step = 0; step < 25 && any(active); step++) {
        const real next = nmad(ab, ln1p(nmad(x, c->inv_vt, ratio)), bv);
        const mask moving = gt(magnitude(sub(next, x)), tolerance);
        x = pick(active, next, x);
        active = both(active, moving);
    }
    return pick(breaks, x, DK_NEVER);
}

/* What the two versions do alike. Returns BV(T). */
INLINE real ngspice_common(const card *c, real energy) {
    const double light = 299792458, pi = 3.141592653589793;
    const real a = IN(AREA), b = IN(PJ);
    const real bv = prepare_common(c);
    size_common(c, a, R(3.9 / (4e-7 * pi * light * light)));
    set_series_resistance(c, quo(IN(RS), a));
    OUT(IMAX) = R(NO_LIMIT);

    /* If NS is not given, the sidewall's slope follows N, but its temperature law takes 1. */
    const real is0 = mul(floored(c, IN(IS), EPSMIN, NOTE_IS_RAISED), a);
    const real ns = c->k->d->given[IN_NS] ? IN(NS) : R(1);
    OUT(IS) = lagging_saturation(c, is0, energy, IN(XTI), IN(N), &OUT(LAG));
    OUT(ISW) = lagging_saturation(c, mul(IN(JSW), b), energy, IN(XTI), ns, &OUT(LAG_S));
    OUT(ISR) = lagging_saturation(c, mul(IN(ISR), a), energy, IN(XTI), IN(NR), &OUT(LAG_R));
    OUT(INV_AS) = quo(c->inv_vt, IN(NS));
    OUT(INV_AR) = quo(c->inv_vt, IN(NR));
    OUT(INV_AB) = quo(c->inv_vt, IN(NBV));
    return bv;
}

INLINE real ngspice_tunnelling(const card *c, real i0, real energy) {
    return saturation(c, i0, mul(energy, IN(KEG)), IN(XTITUN), IN(NTUN));
}

/* Both depletion parts. Version 39 `cuts` M to 0.9. */
INLINE void ngspice_charges(const card *c, band_gap gap, bool cuts) {
    const real m = drifted(c, IN(M), IN(TM1), IN(TM2)), side = mul(IN(CJP), IN(PJ));
    const mask used = either(gt(IN(CJO), 0), gt(IN(ISR), 0));
    const double steepest = cuts ? 0.9 : DK_NEVER;
    note(c, NOTE_GRADING_CUT, both(used, gt(m, steepest)));
    if (needs_bottom(c))
        ngspice_depletion(c, &bottom, mul(IN(CJO), IN(AREA)), at_most(m, steepest), used, gap,
                          cuts);
    if (needs_sidewall(c))
        ngspice_depletion(c, &sidewall, side, IN(MJSW), gt(side, 0), gap, cuts);
}

OUTLINE void prepare_ngspice(const card *c) {
    const real energy = mul(c->rise, IN(EG)), bv = ngspice_common(c, energy);
    OUT(ITUN) = ngspice_tunnelling(c, mad(IN(JTUN), IN(AREA), mul(IN(JTUNSW), IN(PJ))), energy);
    OUT(BV) = matched_breakdown(c, bv, OUT(IS));
    ngspice_charges(c, silicon(), true);
}

OUTLINE void prepare_ngspice46(const card *c) {
    const real energy = card_energy(c), bv = ngspice_common(c, energy), edge = IN(PJ);
    OUT(ITUN) = ngspice_tunnelling(c, mul(IN(JTUN), IN(AREA)), energy);
    OUT(ITUNSW) = ngspice_tunnelling(c, mul(IN(JTUNSW), edge), energy);
    OUT(IS_ENDS) = R(setting(c->k, IN_PART) == SIDEWALL_ONLY);
    OUT(ISW_ENDS) = R(!c->k->d->given[IN_NS]);
    OUT(HELD_V) = mul(mul(-3, IN(N)), c->vt);
    OUT(INV_IKP) = pick(gt(edge, 0), inverse_knee(IN(IKP), edge), 0);
    OUT(BV) = matched_breakdown(c, bv, add(OUT(IS), OUT(ISW)));
    ngspice_charges(c, card_gap(c), false);
    keep_part(c, edge, IN(RSW));
}
