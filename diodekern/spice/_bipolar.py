"""Q lines: Gummel and Poon's bipolar transistor, of which diacs and thyristors are made.

With `forward` and `reverse` the ideal currents of the emitter's and the collector's junction,

    base to emitter:        forward/BF, the leakage of ISE, CJE's charge and TF's
    base to collector:      reverse/BR, the leakage of ISC, CJC's charge and TR*reverse
    collector to emitter:   (forward - reverse)/qb

The first two are the kernel's junctions, and `forward` and `reverse` are their currents, sensed and
multiplied by the gains. Whatever depends on qb, the charge in the base relative to that at rest, is
a law.
"""

from __future__ import annotations

from typing import Any

from .._circuits.branches import GROUND, Branch
from .._text.terms import Law, Term
from ._behaviour import Behaviour
from ._elements import Element
from ._transistor_lines import NO_CURRENT, Transistor, area_of, split_line

_SPELLINGS = {
    "VA": "VAF", "VB": "VAR", "IK": "IKF", "JBF": "IKF", "JBR": "IKR", "JLE": "ISE", "JLC": "ISC",
    "JRB": "IRB", "IOB": "IRB", "JTF": "ITF", "PE": "VJE", "ME": "MJE", "PC": "VJC", "MC": "MJC",
    "PS": "VJS", "MS": "MJS", "CCS": "CJS", "CSUB": "CJS", "NK": "NKF", "PT": "XTI", "TB": "XTB",
    "NLE": "NE", "NLC": "NC", "CDIS": "XCJC", "TRB": "TRB1", "TRC": "TRC1", "TRE": "TRE1",
}  # fmt: skip
_KEYS = (
    "IS BF BR NF NR ISE ISC C2 C4 NE NC VAF VAR IKF IKR NKF RB RBM IRB RE RC CJE VJE MJE CJC VJC "
    "MJC XCJC CJS VJS MJS ISS NS SUBS FC TF XTF VTF ITF TR PTF EG XTI XTB KF AF"
)
_DRIFTING = "BF BR VAF VAR IKF IKR IRB RB RM RE RC TF TR ITF"  # each has T...1 and T...2
_WITH_RCO = "GAMMA VO QCO QUASIMOD VG CN D"  # of quasi-saturation, which is off without RCO

# The resistance left when a base current z2*IRB crowds to the emitter's edge, over RB - RBM.
_CROWDING_ANGLE = "(sqrt(1 + 14.59025*z2) - 1)/(2.4317*sqrt(z2))"
_CROWDING = "3*(tan(z) - z)/(z*sqr(tan(z)))"


def bipolar(e: Element, m: float, gmin: float | None) -> list[Branch | Behaviour]:
    """Read ``collector base emitter [substrate] card [area] [OFF]``."""
    e.allow("area", "m", "temp", "dtemp")
    pins, name, rest = split_line(e, 3, 4)
    kind, card = e.card_of(name, "NPN", "PNP", "LPNP")
    if (level := card.pop("LEVEL", 1)) != 1:
        raise e.refusal(f"only Gummel-Poon, LEVEL=1, is modelled, and {name} has LEVEL={level:g}")
    t = _Bipolar(e, name, card, m, gmin)
    t.way = 1 if kind == "NPN" else -1
    t.respell(_SPELLINGS)
    coefficients = (f"T{key}{k}" for key in _DRIFTING.split() for k in (1, 2))
    t.allow(*_KEYS.split(), *_WITH_RCO.split(), *coefficients)
    if card.get("PTF") and card.get("TF"):
        e.doubt("PTF has no effect: excess phase is not modelled")
    t.build(pins, area_of(e, rest), kind)
    return t.pieces


class _Bipolar(Transistor):
    def build(self, pins: tuple[str, ...], area: float, kind: str) -> None:
        card, plain = self.card, self.e.plain
        self.area = area
        if self._again("C") != 1:
            self.e.doubt("its collector's IS is scaled by the area squared, as in ngspice")
        rb = self.drifted("RB") / area
        rbm = self.drifted("RBM", card.get("RB", 0.0), "RM") / area
        c = self.behind("RC", pins[0], self.drifted("RC") / area)
        e = self.behind("RE", pins[2], self.drifted("RE") / area)
        is_modulated = bool(rb) and bool(rb != rbm)
        b = f"{self.e.key} RB" if is_modulated else self.behind("RB", pins[1], rb)

        vbe, vbc = self.voltage(b, e), self.voltage(b, c)
        gains = {"BE": self._gain("F"), "BC": self._gain("R")}
        forward, reverse = (self.e.scaled(self._sensed(k), gain) for k, gain in gains.items())
        over_qb = self._over_qb(vbe, vbc, forward, reverse)
        if isinstance(over_qb, float):  # Ebers and Moll's transistor, which needs no law
            for (label, gain), nodes in zip(gains.items(), ((c, e), (e, c)), strict=True):
                name, ends = f"{self.e.key} {label}", nodes[:: self.way]
                self.pieces.append(Branch("F", f"{name} transport", ends, gain, sensed=name))
        else:
            self.add("B", "", (c, e), plain("(f - r)*k", f=forward, r=reverse, k=over_qb))
        # The two currents cross the base in opposite ways, each with its own shot noise.
        self.add_shot_noise((c, e), plain("(abs(f) + abs(r))*k", f=forward, r=reverse, k=over_qb))

        tf, share = self.drifted("TF"), card.get("XCJC", 1.0)
        if tf and (card.get("XTF") or not isinstance(over_qb, float)):
            self.add("Q", "TF", (b, e), self._transit_charge(tf, vbe, vbc, forward, over_qb))
            tf = 0.0
        if not 0 <= share <= 1:
            raise self.e.refusal(f"on the card {self.name}: XCJC = {share:g} must be from 0 to 1")
        into_base = [
            self._add_side("E", "F", (b, e), forward, tf, 1.0),
            self._add_side("C", "R", (b, c), reverse, self.drifted("TR"), share),
        ]
        if share != 1 and card.get("CJC"):
            self.add_junction("XCJC", (pins[1], c), NO_CURRENT | self._depletion("C", 1 - share))
        base_current = plain("x + y", x=into_base[0], y=into_base[1])
        self.add_flicker_noise((b, e), base_current)
        if is_modulated:
            left = self._crowding(base_current, over_qb)
            ohms = plain("rbm + more*left", rbm=rbm, more=rb - rbm, left=left)
            self.add_varying_resistor("RB", (pins[1], b), ohms)
        self._add_substrate(pins[3].strip("[]") if pins[3:] else GROUND, b, c, kind)

    def _again(self, side: str) -> float:
        """ngspice, 39 and 46 alike, applies the area to the collector's IS a second time."""
        return self.area if side == "C" and self.e.dialect.startswith("ngspice") else 1.0

    def _gain_exponent(self, way: str) -> float:
        """A gain follows XTB, unless it has temperature coefficients of its own."""
        return 0.0 if self.card.keys() & {f"TB{way}1", f"TB{way}2"} else self.card.get("XTB", 0.0)

    def _beta(self, way: str) -> float:
        beta = self.drifted(f"B{way}", 100.0 if way == "F" else 1.0)
        self.require_positive(**{f"B{way}": beta})
        return beta

    def _gain(self, way: str) -> Any:
        """Return BF or BR at the transistor's temperature."""
        return self._beta(way) * self.ratio ** self._gain_exponent(way)

    def _sensed(self, label: str) -> Law:
        return Term("i", names=(f"{self.e.key} {label}",))

    def _over_qb(self, vbe: Law, vbc: Law, forward: Law, reverse: Law) -> Law:
        """Return 1/qb, which is Early's effect over that of high injection. A 0 turns each off."""
        plain = self.e.plain

        def total(*terms: tuple[Law, float]) -> Law:
            result: Law = 0.0
            for x, scale in terms:
                result = plain("y + x*k", y=result, x=x, k=1 / scale) if scale else result
            return result

        early = total((vbc, self.drifted("VAF")), (vbe, self.drifted("VAR")))
        ikf, ikr = (self.drifted(key) * self.area for key in ("IKF", "IKR"))
        injection, power = total((forward, ikf), (reverse, ikr)), self.card.get("NKF", 0.5)
        root = "sqrt(uramp(1 + 4*q))" if power == 0.5 else "uramp(1 + 4*q)**min(n, 1)"
        return plain(f"(1 - early)*2/(1 + {root})", early=early, q=injection, n=power)

    def _transit_charge(self, tf: float, vbe: Law, vbc: Law, forward: Law, over_qb: Law) -> Law:
        """TF grows with the current, beyond ITF, and as the collector's junction opens, by VTF."""
        plain, extra = self.e.plain, self.card.get("XTF", 0.0)
        longer: Law = extra
        if extra and (vtf := self.card.get("VTF", 0.0)):
            longer = plain("x*exp(v*k)", x=longer, v=vbc, k=1 / (1.44 * vtf))
        if extra and (itf := self.drifted("ITF") * self.area):
            longer = plain("x*sqr(f/(f + itf))", x=longer, f=forward, itf=itf)
        names = {"tf": tf, "f": forward, "v": vbe, "x": longer, "k": over_qb}
        return plain("tf*f*if(v > 0, (1 + x)*k, 1)", **names)

    def _depletion(self, side: str, share: float = 1.0) -> dict[str, float]:
        card = self.card
        if not card.get(f"CJ{side}"):
            return {}
        return {
            "CJO": card[f"CJ{side}"] * self.area * share,
            "VJ": card.get(f"VJ{side}", 0.75),
            "M": card.get(f"MJ{side}", 0.0 if side == "S" else 0.33),
            "FC": 0.0 if side == "S" else card.get("FC", 0.5),
        }

    def _add_side(
        self, side: str, way: str, nodes: tuple[str, str], ideal: Law, transit: float, share: float
    ) -> Law:
        """Add the junctions from the base to one side, and return their current as a law.

        A diode's temperature law divides EG and XTI by N. IS's does not, so they are multiplied.
        """
        card, leak = self.card, f"IS{side}"
        eg, xti, xtb = card.get("EG", 1.11), card.get("XTI", 3.0), card.get("XTB", 0.0)
        n, base = card.get(f"N{way}", 1.0), card.get("IS", 1e-16)
        self.require_positive(**{f"N{way}": n, "IS": base})
        beta, exponent = self._beta(way), self._gain_exponent(way)
        own = {"IS": base * self.area * self._again(side) / beta, "N": n}
        own |= {"EG": eg * n, "XTI": (xti - exponent) * n}
        own |= {"TT": 0.0 if exponent else transit * beta, **self._depletion(side, share)}
        if exponent and transit:  # TT would have to follow the gain, which no diode's does
            self.add("Q", f"T{way}", nodes, self.e.scaled(ideal, transit))
        self.add_junction(f"B{side}", nodes, own)
        self.add_gmin(f"B{side}", nodes)
        v = self.voltage(*nodes)
        current = self.e.plain("x + g*v", x=self._sensed(f"B{side}"), g=self.gmin, v=v)

        # SPICE2 gave the leakage as a multiple of IS, and PSpice reads any above 1 A so.
        size = card.get(leak, card.get("C2" if side == "E" else "C4", 0.0) * base)
        size = (size * base if size > 1 else size) * self.area
        if not size:
            return current
        n = card.get(f"N{side}", 1.5 if side == "E" else 2.0)
        self.require_positive(**{f"N{side}": n})
        self.add_junction(leak, nodes, {"IS": size, "N": n, "EG": eg, "XTI": xti - xtb * n})
        return self.e.plain("x + y", x=current, y=self._sensed(leak))

    def _crowding(self, base_current: Law, over_qb: Law) -> Law:
        """Return the share of RB - RBM that is left."""
        plain, irb = self.e.plain, self.drifted("IRB") * self.area
        if not irb:
            return over_qb
        z2 = plain("max(i/irb, 1e-9)", i=base_current, irb=irb)
        return plain(_CROWDING, z=plain(_CROWDING_ANGLE, z2=z2))

    def _add_substrate(self, substrate: str, b: str, c: str, kind: str) -> None:
        """A vertical transistor's collector lies in the substrate, and a lateral one's base."""
        card, is_ngspice = self.card, self.e.dialect.startswith("ngspice")
        is_lateral = kind == "LPNP" or (kind == "PNP" and is_ngspice)
        nodes = (b, substrate) if card.get("SUBS", -1 if is_lateral else 1) < 0 else (substrate, c)
        own = self._depletion("S")
        if card.get("ISS"):
            n = card.get("NS", 1.0)
            own |= {"IS": card["ISS"] * self.area, "N": n}
            own |= {"EG": card.get("EG", 1.11) * n, "XTI": card.get("XTI", 3.0) * n}
        if own:
            self.add_junction("substrate", nodes, NO_CURRENT | own)
        if own or is_ngspice:
            self.add_gmin("substrate", nodes)
