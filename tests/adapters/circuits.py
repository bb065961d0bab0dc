"""The circuits that each simulator must get right, and ngspice's answers to them."""

import re
from functools import cache
from typing import NamedTuple

import ngspice
import numpy as np
from support import ROOT, corpus

import diodekern as dk

FREQUENCY, DURATION, R = 1e3, 2e-3, 1e3
MILLIVOLT = 1e-3
SUPPLY = ROOT / "examples" / "supply.lib"


class Circuit(NamedTuple):
    """A sine source, a diode and R. A rectifier's load is R with `c`; a clamp's is the diode."""

    card: str  # or the name of a subcircuit of SUPPLY
    c: float = 0.0
    amplitude: float = 5.0
    is_clamp: bool = False

    @property
    def model(self):
        if self.card.startswith(".model"):
            return dk.parse_model(self.card, dialect="ngspice")
        return dk.read_library(SUPPLY, dialect="ngspice").subcircuits[self.card]


@cache
def circuit(name):
    if name == "clamp":
        text = corpus("cards/ltspice/standard.dio").read_text(encoding="latin-1")
        return Circuit(re.search(r"\.model BZX84C6V2L .*", text)[0], amplitude=10.0, is_clamp=True)
    return {
        "smoothing": Circuit(".model d D(IS=1e-14)", c=1e-6),
        "recovery": Circuit(".model d D(IS=1e-14 TT=20u)"),
        # Here RS carries much of the charging current, so both must be in their right places.
        "lossy": Circuit(".model d D(IS=1e-14 RS=300 CJO=40n)"),
        "zener": Circuit("zener", amplitude=10.0, is_clamp=True),
    }[name]


@cache
def reference(name):
    """Return the times and output voltages of ngspice's own diode."""
    c = circuit(name)
    if c.card.startswith(".model"):
        card = re.sub(r"\b(Vpk|mfg|type)=[\w.]+", "", c.card)  # LTspice's notes
        line, device = "D1", card.split()[1]
    else:
        card, line, device = SUPPLY.read_text(), "X1", c.card
    parts = (
        f"R1 in out {R}\n{line} 0 out {device}"
        if c.is_clamp
        else f"{line} in out {device}\nR1 out 0 {R}\nC1 out 0 {c.c}"
    )
    netlist = (
        f"V1 in 0 SIN(0 {c.amplitude} {FREQUENCY})\n{parts}\n{card}\n"
        ".options reltol=1e-6 method=gear"
    )
    return ngspice.run(netlist, f"tran 50n {DURATION} 0 50n", ["v(out)"])


def worst_error(name, t, out):
    """Return the largest distance from ngspice's waveform [V].

    When the stored charge of "recovery" runs out, the output jumps by half a volt in no time, and
    no two solvers agree inside a jump. The points from 1 us before it to 3 us after are left out.
    """
    t_reference, out_reference = reference(name)
    compared = np.ones(len(t), dtype=bool)
    for jump in t_reference[np.flatnonzero(np.abs(np.diff(out_reference)) > 0.02)]:
        compared &= (t < jump - 1e-6) | (t > jump + 3e-6)
    assert compared.mean() > 0.99
    assert t[-1] > 0.999 * DURATION
    return np.abs(out - np.interp(t, t_reference, out_reference))[compared].max()
