/* A quad is four doubles, whatever the width of the instruction set: a branch's results side by
   side, or four neighbouring entries of a matrix. */
#ifdef HW_QUADS
typedef __m256d quad;

INLINE quad quad_load(const double *p) { return _mm256_loadu_pd(p); }
INLINE void quad_store(double *p, quad x) { _mm256_storeu_pd(p, x); }
INLINE quad quad_sub(quad a, quad b) { return _mm256_sub_pd(a, b); }
INLINE quad quad_mad(quad a, quad b, quad c) { return _mm256_fmadd_pd(a, b, c); }
INLINE quad quad_evens(quad a, quad b) { return _mm256_unpacklo_pd(a, b); }
INLINE quad quad_odds(quad a, quad b) { return _mm256_unpackhi_pd(a, b); }
INLINE quad quad_of_pairs(const double *a, const double *b) {
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(a)), _mm_loadu_pd(b), 1);
}
#else
typedef struct {
    double w, x, y, z;
} quad;

INLINE quad quad_load(const double *p) { return (quad){p[0], p[1], p[2], p[3]}; }
INLINE void quad_store(double *p, quad a) { p[0] = a.w, p[1] = a.x, p[2] = a.y, p[3] = a.z; }
INLINE quad quad_sub(quad a, quad b) { return (quad){a.w - b.w, a.x - b.x, a.y - b.y, a.z - b.z}; }
INLINE quad quad_mad(quad a, quad b, quad c) {
    return (quad){a.w * b.w + c.w, a.x * b.x + c.x, a.y * b.y + c.y, a.z * b.z + c.z};
}
INLINE quad quad_evens(quad a, quad b) { return (quad){a.w, b.w, a.y, b.y}; }
INLINE quad quad_odds(quad a, quad b) { return (quad){a.x, b.x, a.z, b.z}; }
INLINE quad quad_of_pairs(const double *a, const double *b) {
    return (quad){a[0], a[1], b[0], b[1]};
}
#endif

/* Subtract x from the four doubles at p, touching only those whose bit is set in `lanes`. Without
   masked stores that are fast, all four must be. (AVX2 has some, but AMD's CPUs do them slowly.) */
#ifdef HW_MASKED_QUADS
enum { FEWEST_LANES = 2 }; /* that make this quicker than one at a time */
INLINE void quad_subtract_from(double *p, quad x, uint8_t lanes) {
    _mm256_mask_storeu_pd(p, lanes, quad_sub(_mm256_maskz_loadu_pd(lanes, p), x));
}
#else
enum { FEWEST_LANES = 4 };
INLINE void quad_subtract_from(double *p, quad x, uint8_t lanes) {
    (void)lanes;
    quad_store(p, quad_sub(quad_load(p), x));
}
#endif
