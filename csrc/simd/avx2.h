/* Primitives for AVX2 with FMA. scalar.h says what each does. */
enum { HW_LANES = 4 };
#define HW_QUADS /* see quad.h */
typedef __m256d hw;
typedef __m256d hw_mask;

INLINE hw hw_splat(double x) { return _mm256_set1_pd(x); }
INLINE hw hw_load(const double *p) { return _mm256_loadu_pd(p); }
INLINE void hw_store(double *p, hw x) { _mm256_storeu_pd(p, x); }

INLINE hw hw_load_part(const double *p, size_t n) {
    return _mm256_setr_pd(p[0], p[n > 1 ? 1 : 0], p[n > 2 ? 2 : 0], p[0]);
}
INLINE void hw_store_part(double *p, hw x, size_t n) {
    const __m128d front = _mm256_castpd256_pd128(x);
    p[0] = _mm_cvtsd_f64(front);
    if (n > 1)
        p[1] = _mm_cvtsd_f64(_mm_unpackhi_pd(front, front));
    if (n > 2)
        p[2] = _mm_cvtsd_f64(_mm256_extractf128_pd(x, 1));
}
INLINE hw hw_load_within(const double *p, size_t at, size_t n) {
    const __m256i within =
        _mm256_cmpgt_epi64(_mm256_set1_epi64x(n - at), _mm256_setr_epi64x(0, 1, 2, 3));
    return _mm256_or_pd(_mm256_maskload_pd(p + (at < n ? at : 0), within),
                        _mm256_andnot_pd(_mm256_castsi256_pd(within), hw_splat(*p)));
}

INLINE hw hw_add(hw a, hw b) { return _mm256_add_pd(a, b); }
INLINE hw hw_sub(hw a, hw b) { return _mm256_sub_pd(a, b); }
INLINE hw hw_mul(hw a, hw b) { return _mm256_mul_pd(a, b); }
INLINE hw hw_div(hw a, hw b) { return _mm256_div_pd(a, b); }
INLINE hw hw_sqrt(hw a) { return _mm256_sqrt_pd(a); }
INLINE hw hw_abs(hw a) { return _mm256_andnot_pd(hw_splat(-0.0), a); }
INLINE hw hw_recip(hw a) { return hw_div(hw_splat(1), a); }
INLINE hw hw_rsqrt(hw a) { return hw_recip(hw_sqrt(a)); }
INLINE hw hw_mad(hw a, hw b, hw c) { return _mm256_fmadd_pd(a, b, c); }
INLINE hw hw_nmad(hw a, hw b, hw c) { return _mm256_fnmadd_pd(a, b, c); }
INLINE hw hw_at_most(hw x, hw bound) { return _mm256_min_pd(bound, x); }
INLINE hw hw_at_least(hw x, hw bound) { return _mm256_max_pd(bound, x); }

INLINE hw splat_bits(int64_t bits) { return _mm256_castsi256_pd(_mm256_set1_epi64x(bits)); }

INLINE hw_mask hw_lt(hw a, hw b) { return _mm256_cmp_pd(a, b, _CMP_LT_OQ); }
INLINE hw_mask hw_le(hw a, hw b) { return _mm256_cmp_pd(a, b, _CMP_LE_OQ); }
INLINE hw_mask hw_eq(hw a, hw b) { return _mm256_cmp_pd(a, b, _CMP_EQ_OQ); }
INLINE hw_mask hw_both(hw_mask a, hw_mask b) { return _mm256_and_pd(a, b); }
INLINE hw_mask hw_either(hw_mask a, hw_mask b) { return _mm256_or_pd(a, b); }
INLINE hw_mask hw_not(hw_mask a) { return _mm256_xor_pd(a, splat_bits(-1)); }
INLINE unsigned hw_bits(hw_mask a) { return (unsigned)_mm256_movemask_pd(a); }
INLINE hw hw_pick(hw_mask m, hw a, hw b) { return _mm256_blendv_pd(b, a, m); }

INLINE hw hw_swap_pairs(hw a) { return _mm256_permute_pd(a, 0x5); } /* for SHARED_POWERS */

INLINE hw hw_low_bits_as_exponent(hw z) {
    return _mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(z), 52));
}
INLINE hw hw_flip_exponent(hw y) { return _mm256_andnot_pd(y, splat_bits(INT64_C(0x7ff) << 52)); }

/* AVX2 cannot convert a 64-bit integer, so write the field into the low bits of 2^52. */
INLINE hw hw_exponent(hw y) {
    const hw field = _mm256_castsi256_pd(_mm256_srli_epi64(_mm256_castpd_si256(y), 52));
    return hw_sub(_mm256_or_pd(field, hw_splat(0x1p52)), hw_splat(0x1p52 + 1023));
}
