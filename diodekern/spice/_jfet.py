"""J lines: Shichman and Hodges's JFET, as the current limiter or drift region of a diode."""

from __future__ import annotations

from .._circuits.branches import Branch
from ._behaviour import Behaviour
from ._elements import Element
from ._transistor_lines import Transistor, area_of, split_line

_GATE = {"IS": 1e-14, "N": 1.0, "XTI": 3.0, "EG": 1.11, "M": 0.5, "FC": 0.5}
_OTHERS = "VTO VT0 BETA LAMBDA RD RS CGS CGD PB ISR NR VTOTC TCV BETATCE BEX KF AF VK"


def jfet(e: Element, m: float, gmin: float | None) -> list[Branch | Behaviour]:
    """Read ``drain gate source card [area] [OFF]``."""
    e.allow("area", "m", "temp", "dtemp")
    (drain, gate, source), name, rest = split_line(e, 3, 3)
    kind, card = e.card_of(name, "NJF", "PJF")
    if card.pop("LEVEL", 1) != 1 or card.pop("B", 1) != 1:
        raise e.refusal(f"only a JFET of LEVEL=1 and B=1 is modelled, and {name} is not one")
    if card.pop("ALPHA", 0) and card.get("VK"):
        e.doubt("ALPHA has no effect: impact ionisation is not modelled")
    if e.dialect == "ngspice" and card.pop("N", 1) != 1:
        e.doubt("N has no effect, as in ngspice 39")
    t = Transistor(e, name, card, m, gmin)
    t.way = 1 if kind == "NJF" else -1
    t.allow(*_GATE, *_OTHERS.split())
    area, rise = area_of(e, rest), t.temp - t.tnom
    vto = card.get("VTO", card.get("VT0", -2.0)) + card.get("VTOTC", -card.get("TCV", 0.0)) * rise
    growth = "1.01**(tce*rise)" if "BETATCE" in card else "r**bex"
    factor = t.number(
        growth, tce=card.get("BETATCE", 0.0), bex=card.get("BEX", 0.0), rise=rise, r=t.ratio
    )

    junction = {key: card.get(key, default) for key, default in _GATE.items()}
    if e.dialect.startswith("ngspice"):
        junction["XTI"] = card.get("XTI", 0.0)
    junction |= {key: card[key] for key in ("ISR", "NR") if key in card}
    junction["VJ"] = card.get("PB", 1.0)
    ends = {"D": drain, "S": source}
    for end, pin in ends.items():
        ends[end] = t.behind(f"R{end}", pin, card.get(f"R{end}", 0.0) / area)
        own = junction | {"CJO": card.get(f"CG{end}", 0.0)}
        t.add_junction(f"G{end}", (gate, ends[end]), own, "pspice", area=area, gmin=t.gmin)

    t.add_square_law(ends["D"], gate, ends["S"], vto, factor * area * card.get("BETA", 1e-4))
    return t.pieces
