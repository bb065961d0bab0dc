/* Primitives for AVX-512 F, DQ and VL. scalar.h says what each does. */
enum { HW_LANES = 8 };
#define HW_QUADS /* see quad.h */
#define HW_MASKED_QUADS
typedef __m512d hw;
typedef __mmask8 hw_mask;

INLINE hw hw_splat(double x) { return _mm512_set1_pd(x); }
INLINE hw hw_load(const double *p) { return _mm512_loadu_pd(p); }
INLINE void hw_store(double *p, hw x) { _mm512_storeu_pd(p, x); }

/* One point is the common case, and a masked access cannot be forwarded to or from a scalar one. */
INLINE hw hw_load_part(const double *p, size_t n) {
    return n == 1 ? hw_splat(*p) : _mm512_mask_loadu_pd(hw_splat(*p), (1u << n) - 1, p);
}
INLINE void hw_store_part(double *p, hw x, size_t n) {
    if (n == 1)
        *p = _mm512_cvtsd_f64(x);
    else
        _mm512_mask_storeu_pd(p, (1u << n) - 1, x);
}
INLINE hw hw_load_within(const double *p, size_t at, size_t n) {
    return _mm512_mask_loadu_pd(hw_splat(*p), ((1u << n) - 1) >> at, p + (at < n ? at : 0));
}

INLINE hw hw_add(hw a, hw b) { return _mm512_add_pd(a, b); }
INLINE hw hw_sub(hw a, hw b) { return _mm512_sub_pd(a, b); }
INLINE hw hw_mul(hw a, hw b) { return _mm512_mul_pd(a, b); }
INLINE hw hw_div(hw a, hw b) { return _mm512_div_pd(a, b); }
INLINE hw hw_abs(hw a) { return _mm512_abs_pd(a); }
INLINE hw hw_mad(hw a, hw b, hw c) { return _mm512_fmadd_pd(a, b, c); }
INLINE hw hw_nmad(hw a, hw b, hw c) { return _mm512_fnmadd_pd(a, b, c); }
INLINE hw hw_at_most(hw x, hw bound) { return _mm512_min_pd(bound, x); }
INLINE hw hw_at_least(hw x, hw bound) { return _mm512_max_pd(bound, x); }

/* The divider takes 16 cycles a register, and up to 31 for a root; refining a 14-bit estimate r
   takes about 4. With e = 1 - a*r:  1/a = r*(1 + e + e^2 + e^3), to within e^4 < 2^-56. */
INLINE hw hw_recip(hw a) {
    const hw r = _mm512_rcp14_pd(a), e = hw_nmad(a, r, hw_splat(1));
    return hw_mad(r, hw_mad(hw_mad(e, e, e), e, e), r);
}

/* With e = 1 - a*r^2:  1/sqrt(a) = r*(1 + e/2 + 3e^2/8 + 5e^3/16), to within 35e^4/128 < 2^-53. */
INLINE hw hw_rsqrt(hw a) {
    const hw r = _mm512_rsqrt14_pd(a), e = hw_nmad(hw_mul(a, r), r, hw_splat(1));
    const hw series = hw_mad(hw_mad(hw_splat(0.3125), e, hw_splat(0.375)), e, hw_splat(0.5));
    return hw_mad(hw_mul(r, e), series, r);
}

INLINE hw hw_sqrt(hw a) { return hw_mul(a, hw_rsqrt(hw_at_least(a, hw_splat(DBL_MIN)))); }

INLINE hw_mask hw_lt(hw a, hw b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
INLINE hw_mask hw_le(hw a, hw b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
INLINE hw_mask hw_eq(hw a, hw b) { return _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ); }
INLINE hw_mask hw_both(hw_mask a, hw_mask b) { return _kand_mask8(a, b); }
INLINE hw_mask hw_either(hw_mask a, hw_mask b) { return _kor_mask8(a, b); }
INLINE hw_mask hw_not(hw_mask a) { return _knot_mask8(a); }
INLINE unsigned hw_bits(hw_mask a) { return a; }
INLINE hw hw_pick(hw_mask m, hw a, hw b) { return _mm512_mask_blend_pd(m, b, a); }

INLINE hw hw_swap_pairs(hw a) { return _mm512_permute_pd(a, 0x55); } /* for SHARED_POWERS */

INLINE hw hw_flip_exponent(hw y) {
    return _mm512_andnot_pd(y, _mm512_castsi512_pd(_mm512_set1_epi64(INT64_C(0x7ff) << 52)));
}
INLINE hw hw_exponent(hw y) { return _mm512_getexp_pd(y); }

/* What math_tables.h needs, and only this instruction set has. */
#define HW_TABLES

/* The entry that the lowest four bits of `index` name. */
INLINE hw hw_lookup(const double table[16], hw index) {
    return _mm512_permutex2var_pd(hw_load(table), _mm512_castpd_si512(index), hw_load(table + 8));
}

/* The top four bits of y's fraction, as such an index. */
INLINE hw hw_top_of_fraction(hw y) {
    return _mm512_castsi512_pd(_mm512_srli_epi64(_mm512_castpd_si512(y), 48));
}

/* x*2^floor(k) */
INLINE hw hw_times_power_of_two(hw x, hw k) { return _mm512_scalef_pd(x, k); }
