"""The noise of an element that is a law, as N branches beside it. Each density is in A^2/Hz."""

from __future__ import annotations

from .._circuits.branches import GROUND, Branch
from .._constants import BOLTZMANN, ELEMENTARY_CHARGE, ZERO_CELSIUS
from .._text.terms import Law, Term
from ._behaviour import Behaviour
from ._elements import Element


def thermal(e: Element, nodes: tuple[str, ...], conductance: Law, temp: float) -> Behaviour:
    factor = 4 * BOLTZMANN * (temp + ZERO_CELSIUS)
    return _source(e, "thermal", nodes, e.plain("k*abs(g)", k=factor, g=conductance))


def shot(e: Element, nodes: tuple[str, ...], current: Law) -> Behaviour:
    return _source(e, "shot", nodes, e.plain("k*abs(i)", k=2 * ELEMENTARY_CHARGE, i=current))


def flicker(e: Element, nodes: tuple[str, ...], current: Law, kf: float, af: float) -> Behaviour:
    """Its law is the density at 1 Hz."""
    return _source(e, "flicker", nodes, e.plain("kf*abs(i)**af", kf=kf, i=current, af=af))


def left_out(e: Element, what: str) -> Branch:
    """Return a source with no law, of which `noise` warns."""
    return Branch("N", f"{e.key} {what}", (GROUND, GROUND))


def _source(e: Element, share: str, nodes: tuple[str, ...], density: Law) -> Behaviour:
    # As a term, even a constant stays a law, and is not taken for a current.
    return Behaviour("N", f"{e.key} {share}", nodes, Term("+", (density,)))
