/* Admittance and noise about an operating point, at the frequency f [Hz]. */
#define TWO_PI 6.283185307179586

/* The junction's admittance y = g + j*b, behind the impedance z = rs + j*x. */
typedef struct {
    real g, b, rs, x;
} linear_diode;

/* With s = j*w, y = g + s*c and z = rs, unless VP makes charge lag by tau = VP*TT:
       ngspice:  y = g + s*(c - TT*g) + s*(1 - VP)*TT*g/(1 + s*tau)
       LTspice:  y = g + s*c/(1 + s*tau),   z = rs*(1 + s*tau)
   Where tau is 0, both give the bits of the plain form. */
INLINE linear_diode linearised(const lanes *k, real g, real c, real f) {
    const real w = mul(TWO_PI, f), rs = series_resistance(k);
    if (!RARELY(uses(k, IN_VP)))
        return (linear_diode){g, mul(w, c), rs, R(0)};
    const real vp = get(k, IN_VP), tt = get(k, K_TT), lag = mul(w, mul(vp, tt));
    real prompt = R(0), late = c, x = mul(rs, lag);
    if (!has(k, ALL_CHARGE_LAGS)) {
        const real transit = pick(gt(vp, 0), mul(tt, g), 0);
        prompt = sub(c, transit), late = nmad(vp, transit, transit), x = R(0);
    }
    const real b = quo(mul(w, late), mad(lag, lag, 1));
    return (linear_diode){mad(b, lag, g), mad(w, prompt, b), rs, x};
}

/* |1 + z*y|^2 */
INLINE real divider(linear_diode d) {
    const real re = nmad(d.x, d.b, mad(d.rs, d.g, 1)), im = mad(d.x, d.g, mul(d.rs, d.b));
    return mad(re, re, square(im));
}

/* Y = y/(1 + z*y) = (y + conj(z)*|y|^2)/|1 + z*y|^2, whose real part is a sum of like signs. */
INLINE void admittance(linear_diode d, real out[2]) {
    const real norm = divider(d);
    out[0] = quo(mad(d.g, mad(d.rs, d.g, 1), mul(mul(d.rs, d.b), d.b)), norm);
    out[1] = quo(nmad(mul(d.x, d.g), d.g, nmad(mul(d.x, d.b), d.b, d.b)), norm);
}

/* Current densities across the junction [A^2/Hz], where its noisy current is i: shot, 2*q*|i|,
   and flicker at 1 Hz, KF*|i|^AF for each of the devices in parallel. n like devices in series give
   1/n of one's density. */
INLINE void junction_noise(const lanes *k, real noisy, real *shot, real *at_1_hertz) {
    const real i = has(k, SHOT_NOISE) ? magnitude(noisy) : R(0);
    const real mult = get(k, IN_MULT), n = uses(k, IN_SERIES) ? get(k, IN_SERIES) : R(1);
    *shot = quo(mul(2 * electron_charge(k), i), n);

    const real af = get(k, IN_AF), each = quo(i, mult);
    const real power = mul(e_to(mul(af, ln(at_least(each, 1e-307)))).exp,
                           pick(both(eq(each, 0), gt(af, 0)), 0, 1));
    *at_1_hertz = quo(mul(mul(mult, get(k, IN_KF)), power), n);
}

/* Shot noise; flicker noise, which falls as 1/f; the resistor's thermal noise, 4*k*T/rs; and all
   three as one source across the terminals:  (junction + thermal*|rs*y|^2)/|1 + z*y|^2. */
INLINE void noise(const lanes *k, linear_diode d, real shot, real at_1_hertz, real f, real out[4]) {
    const real flicker = pick(eq(at_1_hertz, 0), 0, quo(at_1_hertz, f));
    const real four_kt = mul(4 * boltzmann(k), add(get(k, IN_TEMP), ZERO_CELSIUS));
    const real thermal =
        mad(0, shot, pick(gt(d.rs, 0), quo(four_kt, d.rs), 0)); /* NaN if the bias is */
    const real re = mul(d.rs, d.g), im = mul(d.rs, d.b);
    out[0] = shot;
    out[1] = flicker;
    out[2] = thermal;
    out[3] = quo(mad(thermal, mad(re, re, square(im)), add(shot, flicker)), divider(d));
}
