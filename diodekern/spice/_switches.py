"""Switches: S lines, which a voltage controls, and W lines, which a current does."""

from __future__ import annotations

import math

from .._circuits.branches import GROUND, SWITCH_STATE, Branch
from .._text.terms import Law
from ._behaviour import Behaviour, across, through
from ._elements import Element
from ._noise import thermal

# For each type of card: the control at which it is on, if it is smooth by default.
_CARDS = {"S": {"VSWITCH": 1.0, "SW": None}, "W": {"ISWITCH": 1e-3, "CSW": None}}
_ROFF, _SMOOTH_ROFF = 1e12, 1e6  # ohm, by default; the second for PSpice's smooth switches
_LATCH_TIME = 1e-12  # s
# log(conductance) goes from one level to the other along a cubic that is flat at both ends.
_SMOOTH = "g*exp(span*u*u*(3 - 2*u))"


def switch(e: Element) -> list[Branch | Behaviour]:
    """Read ``control card [ON | OFF]``."""
    e.allow("m")
    width, unit = (2, "V") if e.letter == "S" else (1, "I")
    words = [word.lower() for word in e.words]
    if len(words) <= width or words[width + 1 :] not in ([], ["on"], ["off"]):
        raise e.refusal("it needs two nodes, its control and a card")
    control = across(*words[:2]) if width == 2 else through(words[0])
    kind, card = e.card_of(words[width], *_CARDS[e.letter])
    on_key, off_key, middle_key, band_key = (unit + end for end in ("ON", "OFF", "T", "H"))
    e.allow_on_card(words[width], card, "RON", "ROFF", on_key, off_key, middle_key, band_key)
    default_on = _CARDS[e.letter][kind]
    has_levels = card.keys() & {on_key, off_key} or (
        default_on and not card.keys() & {middle_key, band_key}
    )
    default_off = _SMOOTH_ROFF if default_on and has_levels else _ROFF
    r_on, r_off = card.get("RON", 1.0), card.get("ROFF", default_off)
    if not (0 < r_on < math.inf and 0 < r_off < math.inf):
        raise e.refusal(f"RON and ROFF on the card {words[width]} must be > 0")

    if has_levels:
        on, off = card.get(on_key, _CARDS[e.letter][f"{unit}SWITCH"]), card.get(off_key, 0.0)
        assert on is not None
        middle, band = on, 0.0
    else:
        middle, band = card.get(middle_key, 0.0), card.get(band_key, 0.0)
        on, off = middle - min(band, 0.0), middle + min(band, 0.0)  # LTspice's smooth one

    latch: list[Branch | Behaviour] = []
    if on != off:
        u = e.plain("limit((c - off)/(on - off), 0, 1)", c=control, on=on, off=off)
        span = math.log(r_off) - math.log(r_on)
        g = e.plain(_SMOOTH, g=1 / r_off, span=span, u=u)
    else:
        closed = e.plain("c > middle", c=control, middle=middle)
        if band:
            closed, latch = _latch(e, control, middle, band, words[-1] == "on")
        g = e.plain("if(closed, on, off)", closed=closed, on=1 / r_on, off=1 / r_off)
    current = Behaviour("B", e.key, e.nodes, e.plain("v*g", v=across(*e.nodes), g=g))
    return [current, *latch, thermal(e, e.nodes, g, e.temperatures({})[0])]


def _latch(
    e: Element, control: Law, middle: float, band: float, starts_on: bool
) -> tuple[Law, list[Branch | Behaviour]]:
    """Remember the state on a node, which is at 1 V while it is not the one that the line gives."""
    node, start = e.key + SWITCH_STATE, float(starts_on)
    closed = e.plain("(s > 0.5) != start", s=across(node), start=start)
    names = {"c": control, "middle": middle, "band": band, "closed": closed, "start": start}
    target = e.plain("(c > middle + if(closed, -band, band)) != start", **names)
    return closed, [
        Behaviour("B", node, (GROUND, node), target),
        Branch("R", f"{node} load", (node, GROUND), 1.0),
        Branch("C", f"{node} store", (node, GROUND), _LATCH_TIME),
    ]
