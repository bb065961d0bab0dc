"""A diode that is more than a junction behind a resistor: it heats itself, lags by VP, or has a
current limit. It is wired as a law, whose steps call the kernel's diode:

    anode --[ RS ]-- internal --[ junction ]-- cathode          thermal, lag: each to ground

The potential of "thermal" is the rise [K], and that of "lag" is a current [A].
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._cards.pair import DiodePair
from .._diodes.diode import Diode
from .._diodes.recovery import charge_lag
from .._diodes.thermal import network, require_temperature_model
from .._native import core
from .graph import Code, Graph, Vertex

CURRENT, CHARGE = 0, 1  # which of f and q a term adds to

PINS = ("anode", "cathode", "thermal")
# The inputs, each the potential of one node less that of another.
ACROSS = {
    "v": ("internal", "cathode"),
    "u": ("anode", "internal"),
    "rise": ("thermal", "ground"),
    "lag": ("lag", "ground"),
}
TERMINALS = "anode", "cathode"
BEHIND_LAG = "internal", "ground"  # the row of a junction whose current the terminals do not carry
_OF_CHARGE = [core.CONSTANTS[k] for k in ("BOTTOM_C0", "TT", "CFIX", "SIDE_C0", "GATE_C0")]
_SIDEWALL = 2  # SIDEWALL_ONLY, of csrc/slots.h


class JunctionValues(NamedTuple):
    """What the kernel gives at one bias and temperature. q includes TT*i."""

    i: Any
    q: Any
    tt: Any
    vp: Any


class Contribution(NamedTuple):
    """A current or a charge that leaves the first of two nodes and enters the second."""

    target: int
    nodes: tuple[str, str]
    amount: Any


def lags(diode: Diode) -> Any:
    """Tell which diodes of a bank have the state of VP, which takes TT too."""
    found = charge_lag(diode)
    return found is not None and found.vp * found.tt > 0


def needs_law(diode: Diode) -> bool:
    """A current limit is flat on both sides, which only a law's limiting can cope with."""
    limits = (diode._recipe.inputs.get(name, 0.0) for name in ("ILIMIT", "REVILIMIT"))
    return charge_lag(diode) is not None or any(map(np.count_nonzero, limits))


def require_heatable(diode: Diode | DiodePair) -> None:
    require_temperature_model(diode.parts[0] if isinstance(diode, DiodePair) else diode)


def stored(diode: Diode, slot: int) -> Any:
    """Return one of the kernel's inputs or constants."""
    value = diode._kernel.stored(slot)
    return np.frombuffer(value).reshape(diode.shape) if isinstance(value, bytes) else value


def stores_charge(diode: Diode) -> bool:
    return any(diode._kernel.stored(slot) != 0 for slot in _OF_CHARGE)


def junction_contributions(
    junction: JunctionValues, lag: Any, all_charge_lags: bool
) -> list[Contribution]:
    """Return the junction's flows. The numbers are a graph's, or JAX's. With no VP, `lag` is None.

    ngspice:  the diffusion charge is TT*lag, which follows TT*i a time tau = VP*TT late.
                  lag + d(tau*lag)/dt = i        I = i + d(q - TT*i + (TT - tau)*lag)/dt

    LTspice:  Y = y/(1 + RS*(1 + s*tau)*y) with y = g + s*c/(1 + s*tau). That is a plain diode
              which stores tau*i more and carries J, behind a low-pass filter: the terminals
              carry lag. Large signals are our own reading of that.
                  lag + d(tau*lag)/dt = J = i + d(q + tau*i)/dt        I = lag
              J - d(tau*lag)/dt is the same I, but its two terms cancel over a short step.
    """
    i, q, tt, vp = junction
    ends, terms = ACROSS["v"], []
    if lag is not None:
        tau = vp * tt
        late = tau * lag
        if all_charge_lags:
            ends, q = BEHIND_LAG, q + tau * i
            terms.append(Contribution(CURRENT, TERMINALS, lag))
            late = late - q
        else:
            q = q - tt * i + (tt - tau) * lag
        terms += (
            Contribution(CURRENT, ACROSS["lag"], lag - i),
            Contribution(CHARGE, ACROSS["lag"], late),
        )
    return [Contribution(CURRENT, ends, i), Contribution(CHARGE, ends, q), *terms]


def constants_of(diode: Diode, has_own_network: bool) -> list[Any]:
    """Return what `lowered_diode`'s code takes: RS, TT, VP, 1/RTH0, CTH0 and the share of heat."""
    # A sidewall with RSW heats its bottom's node, which has RTH0 and CTH0 already.
    is_own = has_own_network * (stored(diode, core.INPUTS["PART"]) != _SIDEWALL)
    rth, cth = network(diode)
    transit = stored(diode, core.CONSTANTS["TT"]), stored(diode, core.INPUTS["VP"])
    thermal = is_own / np.where(rth > 0, rth, np.inf), is_own * cth, float(has_own_network)
    return [diode.series_resistance, *transit, *thermal]


@cache
def lowered_diode(inputs: tuple[str, ...], all_charge_lags: bool) -> tuple[Code, list[Any]]:
    """Return the code of a diode that has these of the inputs, and the nodes of each of its values.

    Heat:  CTH0*d(rise)/dt + rise/RTH0 = v*i + u^2/RS. Charge that is stored makes none.
    """
    graph = Graph(len(inputs))
    at: Mapping[str, Any] = dict(zip(inputs, graph.inputs, strict=True))
    rs, tt, vp, cooling, capacity, share = map(graph.constant, range(6))
    step = (
        graph.do("WARMED", at["v"], at["rise"]) if "rise" in at else graph.do("JUNCTION", at["v"])
    )
    assert isinstance(step, Vertex)
    if "rise" in at:
        i, q, rs, tt = (graph.result(step, k) for k in (0, 3, 6, 8))
    else:
        i, q = step, graph.result(step, 2)

    terms = junction_contributions(JunctionValues(i, q, tt, vp), at.get("lag"), all_charge_lags)
    power = at["v"] * i
    if "u" in at:  # RS feeds the junction's row
        ends = BEHIND_LAG[::-1] if terms[0].nodes == BEHIND_LAG else ACROSS["u"]
        terms.append(Contribution(CURRENT, ends, graph.do("DIV", at["u"], rs)))
        power = power + at["u"] * terms[-1].amount
    else:
        terms = [term for term in terms if term.nodes != BEHIND_LAG]
    if "rise" in at:
        terms.append(Contribution(CURRENT, ACROSS["rise"], at["rise"] * cooling - power * share))
        terms.append(Contribution(CHARGE, ACROSS["rise"], at["rise"] * capacity))
    terms.sort(key=lambda term: term.target)
    amounts = ([term.amount for term in terms if term.target == k] for k in (CURRENT, CHARGE))
    return Code(graph, *amounts), [term.nodes for term in terms]
