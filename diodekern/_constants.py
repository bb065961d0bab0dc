"""Constants that several floors use, in SI units.

Each dialect's own are in the kernel, in physics/traits.h.
"""

ZERO_CELSIUS = 273.15  # K

# Exact since 2019.
BOLTZMANN = 1.380649e-23  # J/K
ELEMENTARY_CHARGE = 1.602176634e-19  # C
K_OVER_Q = BOLTZMANN / ELEMENTARY_CHARGE  # V/K

# ngspice has CODATA 2014's, and what is to give its numbers must use them.
NGSPICE_CHARGE = 1.6021766208e-19  # C
NGSPICE_K_OVER_Q = 1.38064852e-23 / NGSPICE_CHARGE  # V/K
EXPRESSION_K_OVER_Q = float(f"{NGSPICE_K_OVER_Q:.8g}")  # V/K, of `vt` in an expression

ROOM_VT = 0.026  # V; kT/q near 27 C, for estimates

LEAST_IS = 1e-28  # A; every simulator takes this on a diode's card, and some raise a smaller one
METER_FREQUENCY = 1e6  # Hz, at which data sheets give a capacitance
USUAL_CURRENT, USUAL_VOLTAGE = 0.1, 10.0  # A and V, for a part that states no rating
