/* The first guess for a diode behind a resistor, which solar cells share. */

/* Where i0*(e^(u/a) - 1) meets the load line u + rs*i = drive. For a plain diode that is the
   answer, and the solver has only to confirm it; for any other it is a close start.
   With x = u/a, K = rs*i0/a and D = drive/a, the equation is x + K*(e^x - 1) = D. */
typedef struct {
    real K, D, x;
    real a, onset; /* [V]; the junction's voltage is onset + a*x, apart from its sign */
} estimate;

/* An x within 0.2 of the root. Put w = K*e^x and z = D + K + ln K. Then w + ln w = z (w is Wright's
   omega function), and two straight lines in z follow ln w below z = 1, as two follow w above. */
INLINE estimate behind_resistor(real drive, real rs_i0, real inv_a, real onset) {
    const real K = clamp(mul(rs_i0, inv_a), 1e-300, 1e100), log_k = rough_ln(K);
    const real D = clamp(mul(drive, inv_a), -1e100, 1e100), z = add(D, add(K, log_k));
    const real low = at_most(sub(z, 0.05), mad(0.6, z, -0.6));
    const real high = rough_ln(at_least(mad(0.7, z, 0.25), sub(z, 3)));
    return (estimate){K, D, sub(pick(gt(z, 1), high, low), log_k), recip(inv_a), onset};
}

/* A step of Halley's method triples the digits: x -= f*f'/(f'^2 - f*f''/2), where f'' = w.
   The first leaves four of them, so that a `rough` exponential will do for it. */
INLINE void refine(estimate *s, mask wanted, bool rough) {
    if (!any(wanted))
        return;
    const exponential e = rough ? rough_e_to(s->x) : e_to(s->x);
    const real f = mad(s->K, e.expm1, sub(s->x, s->D)), w = mul(s->K, e.exp), slope = add(w, 1);
    const real x = nmad(mul(f, slope), recip(nmad(mul(0.5, f), w, square(slope))), s->x);
    s->x = pick(wanted, x, s->x);
}
