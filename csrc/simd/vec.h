/* A vec is REGISTERS hardware registers, worked on side by side.
 *
 * A diode is a few long chains of dependent operations, so one register at a time leaves the CPU
 * waiting for each result. Doing every step for several registers before the next step fills those
 * waits, and the physics can still be written as plain straight-line formulas.
 */
enum { LANES = REGISTERS * HW_LANES };

typedef struct {
    hw r[REGISTERS];
} vec;

typedef struct {
    hw_mask r[REGISTERS];
} mask;

/* EACH(F, x) is F(0, x), F(1, x), ... for every register. */
#if REGISTERS == 1
#define EACH(F, x) F(0, x)
#elif REGISTERS == 2
#define EACH(F, x) F(0, x), F(1, x)
#elif REGISTERS == 4
#define EACH(F, x) F(0, x), F(1, x), F(2, x), F(3, x)
#endif

#define ON_A(k, f) f(a.r[k])
#define ON_AB(k, f) f(a.r[k], b.r[k])
#define ON_ABC(k, f) f(a.r[k], b.r[k], c.r[k])
#define LIFT(result, name, parameters, on)                                                         \
    INLINE result v_##name parameters { return (result){{EACH(on, hw_##name)}}; }

LIFT(vec, add, (vec a, vec b), ON_AB)
LIFT(vec, sub, (vec a, vec b), ON_AB)
LIFT(vec, mul, (vec a, vec b), ON_AB)
LIFT(vec, div, (vec a, vec b), ON_AB)
LIFT(vec, sqrt, (vec a), ON_A)
LIFT(vec, abs, (vec a), ON_A)
LIFT(vec, recip, (vec a), ON_A)
LIFT(vec, rsqrt, (vec a), ON_A)
LIFT(vec, mad, (vec a, vec b, vec c), ON_ABC)
LIFT(vec, nmad, (vec a, vec b, vec c), ON_ABC)
LIFT(vec, at_most, (vec a, vec b), ON_AB)
LIFT(vec, at_least, (vec a, vec b), ON_AB)
LIFT(mask, lt, (vec a, vec b), ON_AB)
LIFT(mask, le, (vec a, vec b), ON_AB)
LIFT(mask, eq, (vec a, vec b), ON_AB)
LIFT(mask, both, (mask a, mask b), ON_AB)
LIFT(mask, either, (mask a, mask b), ON_AB)
LIFT(mask, not, (mask a), ON_A)
LIFT(vec, pick, (mask a, vec b, vec c), ON_ABC)
LIFT(vec, flip_exponent, (vec a), ON_A)
LIFT(vec, exponent, (vec a), ON_A)
#ifdef HW_TABLES
#define ON_TABLE(k, f) f(table, a.r[k])
LIFT(vec, lookup, (const double *table, vec a), ON_TABLE)
LIFT(vec, top_of_fraction, (vec a), ON_A)
LIFT(vec, times_power_of_two, (vec a, vec b), ON_AB)
#else
LIFT(vec, low_bits_as_exponent, (vec a), ON_A)
#endif

#define SPLAT(k, x) hw_splat(x)
INLINE vec v_splat(double x) { return (vec){{EACH(SPLAT, x)}}; }

/* The wide form of values is only ever given whole tiles, so it need not look at `count`. */
#if REGISTERS == 1 || defined(JETS)
#define TAKES_ANY_COUNT true
#else
#define TAKES_ANY_COUNT false
#endif

#define LOAD(k, p) hw_load(p + k * HW_LANES)
#define LOAD_WITHIN(k, p) hw_load_within(p, k *HW_LANES, count)
INLINE vec v_load(const double *p, size_t count) {
    if (!TAKES_ANY_COUNT || count >= LANES)
        return (vec){{EACH(LOAD, p)}};
    return REGISTERS == 1 ? (vec){{hw_load_part(p, count)}} : (vec){{EACH(LOAD_WITHIN, p)}};
}

/* The same for count <= LANES, with fewer branches. The physics reads a bank's rows in a thousand
   places, and the time to compile a function grows faster than the number of its branches. */
INLINE vec v_load_row(const double *p, size_t count) {
#if defined(POINT)
    return (void)count, v_splat(*p);
#elif defined(JETS)
    return (vec){{EACH(LOAD_WITHIN, p)}};
#else
    return TAKES_ANY_COUNT && count < LANES ? (vec){{EACH(LOAD_WITHIN, p)}}
                                            : (vec){{EACH(LOAD, p)}};
#endif
}

#define STORE(k, p) hw_store(p + k * HW_LANES, x.r[k])
INLINE void v_store(double *p, vec x, size_t count) {
    if (!TAKES_ANY_COUNT || count >= LANES) {
        EACH(STORE, p);
    } else if (REGISTERS == 1) {
        hw_store_part(p, x.r[0], count);
    } else {
        double padded[LANES];
        EACH(STORE, padded);
        for (size_t j = 0; j < count; j++)
            p[j] = padded[j];
    }
}

/* Ask for the memory of a later tile, so that fetching it overlaps the arithmetic. A prefetch past
   the end of an array is harmless, but a pointer there is not valid C, hence the integer. */
#define FETCH(k, p)                                                                                \
    (k * HW_LANES % 8 == 0 ? PREFETCH((uintptr_t)p + 1024 + k * sizeof(hw)) : (void)0)
INLINE void v_look_ahead(const double *p) {
    if (REGISTERS > 1)
        EACH(FETCH, p);
}

#define MERGE(k, all) all = k ? hw_either(all, m.r[k]) : all
INLINE bool any(mask m) {
    hw_mask all = m.r[0];
    EACH(MERGE, all);
#ifdef SHARED_POWERS
    return hw_bits(all) & 1; /* the point is in lane 0, and the others may hold anything */
#else
    return hw_bits(all) != 0;
#endif
}

/* Bit j tells whether lane j is true, for the first `count` lanes. */
#define GATHER(k, bits) bits |= (uint64_t)hw_bits(m.r[k]) << k * HW_LANES
INLINE uint64_t lane_bits(mask m, size_t count) {
    uint64_t bits = 0;
    EACH(GATHER, bits);
    return bits & ((UINT64_C(1) << count) - 1);
}

INLINE mask both(mask a, mask b) { return v_both(a, b); }
INLINE mask either(mask a, mask b) { return v_either(a, b); }
INLINE mask opposite(mask a) { return v_not(a); }
INLINE mask unless(mask a, mask b) { return v_both(a, v_not(b)); }

#ifdef SHARED_POWERS
INLINE mask v_only_lane(int lane) {
    static const double numbers[] = {0, 1, 2, 3, 4, 5, 6, 7};
    return v_eq(v_load(numbers, LANES), v_splat(lane));
}

/* Bring a lane's value to lane 0, which is the only one that a single point's results come from. */
INLINE vec v_from_lane(vec x, int lane) {
    if (lane < 2)
        return lane ? (vec){{hw_swap_pairs(x.r[0])}} : x;
    double each[LANES];
    v_store(each, x, LANES);
    return v_splat(each[lane]);
}
#endif
