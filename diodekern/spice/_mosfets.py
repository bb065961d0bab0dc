"""M lines: the level 1 MOSFET and the power VDMOS, of which rectifiers and clamps are made."""

from __future__ import annotations

import math
from typing import Any

from .._circuits.branches import Branch
from .._constants import NGSPICE_CHARGE, NGSPICE_K_OVER_Q, ZERO_CELSIUS
from .._errors import ParameterError
from .._text.terms import Law
from ._behaviour import Behaviour
from ._elements import Element
from ._options import instance_options
from ._transistor_cards import BODY_KEYS, VDMOS_KINDS
from ._transistor_lines import NO_CURRENT, Transistor, split_line

_VACUUM = 8.854214871e-12  # F/m, as SPICE has it
_OXIDE, _SILICON = 3.9 * _VACUUM, 11.7 * _VACUUM
_INTRINSIC = 1.45e10  # carriers in a cm^3
_SIZE = 1e-4  # m: W and L by default
_HSPICE_N = 1 / 0.9999717523699844  # the N with which that dialect's k/q is ngspice's
_GAP = "1.16 - 7.02e-4*t*t/(t + 1108)"  # eV
_LEVEL_1 = (
    "VTO KP GAMMA PHI LAMBDA RD RS RG RB RDS RSH IS JS JSSW N TT CBD CBS CJ MJ CJSW MJSW PB PBSW "
    "FC CGSO CGDO CGBO TOX UO NSUB NSS TPG L W LD WD KF AF"
)
_OF_OTHER_LEVELS = "NFS XJ UCRIT UEXP UTRA VMAX NEFF DELTA THETA ETA KAPPA XQC"
_VDMOS = (
    "VTO KP PHI LAMBDA THETA RD RS RG RDS RQ VQ MTRIODE SUBSHIFT KSUBTHRES CGS CGDMIN CGDMAX A "
    "TCVTH MU TEXP0 TEXP1 TRD1 TRD2 TRS1 TRS2 TRG1 TRG2 TKSUBTHRES1 TKSUBTHRES2 NCHAN PCHAN KF AF "
    "RTHJC RTHCA CTHJ RTH_EXT DERATING"
)


def mosfet(e: Element, m: float, gmin: float | None) -> list[Branch | Behaviour]:
    """Read ``drain gate source [bulk] card [OFF]``. A VDMOS has its bulk at its source."""
    pins, name, rest = split_line(e, 3, 5)
    kind, card = e.card_of(name, "NMOS", "PMOS", *VDMOS_KINDS)
    if (level := card.pop("LEVEL", 1)) != 1:
        raise e.refusal(f"only LEVEL=1 and VDMOS are modelled, and {name} has LEVEL={level:g}")
    if rest:
        raise e.refusal(f"{rest[0].upper()} after its card is not modelled")
    t = (_Vdmos if kind in VDMOS_KINDS else _Level1)(e, name, card, m, gmin)
    t.way = -1 if kind in ("PMOS", "VDMOSP") or card.get("PCHAN") else 1
    t.respell({"VT0": "VTO", "VTH0": "VTO", "U0": "UO", "BEX": "MU", "VTOTC": "TCVTH"})
    t.build(pins)
    return t.pieces


class _Level1(Transistor):
    def build(self, pins: tuple[str, ...]) -> None:
        e, card = self.e, self.card
        e.allow("l", "w", "ad", "as", "pd", "ps", "nrd", "nrs", "m", "temp", "dtemp")
        if len(pins) != 4:
            raise e.refusal("it needs four nodes and a card")
        self.allow(*_LEVEL_1.split(), *_OF_OTHER_LEVELS.split())
        if unused := [key for key in _OF_OTHER_LEVELS.split() if card.get(key)]:
            e.doubt(f"at LEVEL=1, {', '.join(unused)} can have no effect")
        length, width = (
            self._drawn(key.lower(), 1, card.get(key, _SIZE)) - 2 * card.get(f"{key}D", 0.0)
            for key in "LW"
        )
        oxide = _OXIDE / card["TOX"] if card.get("TOX") else 0.0  # F/m^2
        self.require_positive(L=length, W=width, PHI=card.get("PHI", 0.6))

        ohms = {k: card.get(f"R{k}", 0.0) for k in "DGSB"}
        for k in "DS":
            ohms[k] = card.get(f"R{k}", card.get("RSH", 0.0) * e.number(f"nr{k.lower()}", 1.0))
        d, g, s, b = (self.behind(f"R{k}", pin, ohms[k]) for k, pin in zip(ohms, pins, strict=True))
        self.add_resistor("RDS", (d, s), card.get("RDS", 0.0))
        for side, node in ("D", d), ("S", s):
            self._add_bulk_junction(side, (b, node))
        for key, node, size in ("CGDO", d, width), ("CGSO", s, width), ("CGBO", b, length):
            self.add_linear("C", key, (g, node), card.get(key, 0.0) * size)

        bulk = e.plain("max(x, y)", x=self.voltage(b, s), y=self.voltage(b, d))
        threshold, phi = self._threshold(oxide, bulk)
        kp = card.get("KP", card.get("UO", 600.0) * 1e-4 * oxide if oxide else 2e-5)
        self.add_square_law(d, g, s, threshold, kp / self.ratio**1.5 * width / length / 2)
        if oxide:
            self._add_meyer((d, g, s, b), threshold, phi, oxide * width * length)

    def _drawn(self, key: str, power: int, default: float = 0.0) -> float:
        scale: float = self.e.options.get("scale", 1.0) ** power
        return self.e.number(key, 0.0) * scale if key in self.e.keywords else default

    def _threshold(self, oxide: float, bulk: Law) -> tuple[Law, float]:
        """Return the threshold at the bulk's voltage, and the surface potential."""
        card, number = self.card, self.number
        cold, gap = (number(_GAP, t=t + ZERO_CELSIUS) for t in (self.tnom, self.temp))
        phi, gamma = card.get("PHI", 0.6), card.get("GAMMA", 0.0)
        vto = self.way * card.get("VTO", 0.0)
        if oxide and (doping := card.get("NSUB")):  # the process gives what the card leaves out
            self.require_positive(**{"NSUB less silicon's own carriers": doping - _INTRINSIC})
            vt = NGSPICE_K_OVER_Q * (self.tnom + ZERO_CELSIUS)
            phi = card.get("PHI", number("max(2*vt*ln(n), 0.1)", vt=vt, n=doping / _INTRINSIC))
            gamma = card.get("GAMMA", (2 * _SILICON * NGSPICE_CHARGE * doping * 1e6) ** 0.5 / oxide)
            kind = card.get("TPG", 1.0)
            work = -kind * cold / 2 if kind else -self.way * (0.05 + cold / 2)
            trapped = card.get("NSS", 0.0) * 1e4 * NGSPICE_CHARGE  # C/m^2
            flat_band = work - phi / 2 - self.way * trapped / oxide
            vto = vto if "VTO" in card else flat_band + gamma * phi**0.5 + phi
        r = self.ratio
        warm = number(
            "r*(phi - cold) + gap - 3*vt*ln(r)", r=r, phi=phi, cold=cold, gap=gap, vt=self.vt
        )
        built_in = vto - gamma * phi**0.5 + self.way * (cold - gap) / 2 + (warm - phi) / 2
        if not gamma:
            return built_in, warm
        self.require_positive(**{"PHI at this temperature": warm})
        root = "if(v > 0, uramp(sqrt(phi) - v/(2*sqrt(phi))), sqrt(phi - v))"
        return self.e.plain(f"v0 + gamma*{root}", v0=built_in, gamma=gamma, v=bulk, phi=warm), warm

    def _add_bulk_junction(self, side: str, nodes: tuple[str, str]) -> None:
        """Its current is a plain exponential, with silicon's band gap, as HSPICE's diode has."""
        card, n = self.card, self.card.get("N", 1.0)
        area, edge = self._drawn(f"a{side.lower()}", 2), self._drawn(f"p{side.lower()}", 1)
        has_density = card.get("JS") and self._drawn("ad", 2) and self._drawn("as", 2)
        size = card["JS"] * area if has_density else card.get("IS", 1e-14)
        size = size + card.get("JSSW", 0.0) * edge
        current = {"IS": size, "N": n * _HSPICE_N, "TLEV": 2, "XTI": 0.0, "TT": card.get("TT", 0.0)}
        if size:
            self.add_junction(f"B{side}", nodes, current, "hspice")
        self.add_gmin(f"B{side}", nodes)
        bottom = card.get(f"CB{side}", card.get("CJ", 0.0) * area)
        pb, fc = card.get("PB", 0.8), card.get("FC", 0.5)
        usual = 0.5 if self.e.dialect.startswith("ngspice") else 0.33
        for label, c0, p, m in (
            (f"CB{side}", bottom, pb, card.get("MJ", 0.5)),
            (
                f"C{side}SW",
                card.get("CJSW", 0.0) * edge,
                card.get("PBSW", pb),
                card.get("MJSW", usual),
            ),
        ):
            if c0:
                self.add_junction(label, nodes, NO_CURRENT | {"CJO": c0, "VJ": p, "M": m, "FC": fc})

    def _add_meyer(self, nodes: tuple[str, ...], threshold: Law, phi: float, whole: float) -> None:
        """Meyer's capacitances are no charge's slopes, so each carries C*dv/dt."""
        (d, g, s, b), plain = nodes, self.e.plain
        vds, vgs, vgd = self.voltage(d, s), self.voltage(g, s), self.voltage(g, d)
        drive = plain("max(x, y) - v0", x=vgs, y=vgd, v0=threshold)
        channel = plain("2/3*c*limit(1 + 2*v/phi, 0, 1)", c=whole, v=drive, phi=phi)
        u = plain("min(abs(vds)/max(v, 0.025), 1)", vds=vds, v=drive)
        ends = {
            "near": plain("1 - sqr((1 - u)/(2 - u))", u=u),
            "far": plain("1 - 1/sqr(2 - u)", u=u),
        }
        capacitances = {
            "GS": (s, plain("c*if(vds >= 0, near, far)", c=channel, vds=vds, **ends)),
            "GD": (d, plain("c*if(vds >= 0, far, near)", c=channel, vds=vds, **ends)),
            "GB": (b, plain("c*limit(-v/phi, 0, 1)", c=whole, v=drive, phi=phi)),
        }
        for label, (node, c) in capacitances.items():
            if node != g:
                self.add("B", label, (g, node), plain("c*ddt(v)", c=c, v=self.voltage(g, node)))


class _Vdmos(Transistor):
    def build(self, pins: tuple[str, ...]) -> None:
        e = self.e
        e.allow("m", "temp", "dtemp")
        if len(pins) > 4:
            raise e.refusal("a VDMOS that heats itself is not modelled")
        self.card = card = self._defaults() | self.card
        self.allow(*_VDMOS.split(), *BODY_KEYS)
        model, own = e.model(self.name), {"m": self.m, "temp": self.temp, "gmin": self.gmin}
        try:
            diode = model.instance(**instance_options(model, e.options, None) | own)
        except ParameterError as error:
            raise e.refusal(f"on the card {self.name}: {error}") from None
        self.pieces.append(
            Branch("D", f"{e.key} body", (pins[2], pins[0])[:: self.way], diode=diode)
        )
        self.add_resistor("RDS", (pins[0], pins[2]), card.get("RDS", 0.0))
        g, s = (
            self.behind(k, pin, self.drifted(k)) for k, pin in (("RG", pins[1]), ("RS", pins[2]))
        )
        d = self._behind_drain(pins[0], pins[2])
        self._add_channel(d, g, s)
        self.add_linear("C", "CGS", (g, s), card.get("CGS", 0.0))
        self._add_gate_drain((g, d), self.voltage(g, d))

    def _add_channel(self, d: str, g: str, s: str) -> None:
        e, card, plain = self.e, self.card, self.e.plain
        vds, vgs, vgd = self.voltage(d, s), self.voltage(g, s), self.voltage(g, d)
        # TCVTH is the fall of the threshold's size, save that ngspice 46 adds it to VTO.
        sign = self.way if e.dialect == "ngspice46" else -1
        vto = self.way * card.get("VTO", 0.0)
        vto = vto + sign * card.get("TCVTH", 0.0) * (self.temp - self.tnom)
        drive = plain("max(x, y) - v0", x=vgs, y=vgd, v0=vto)
        field = vgs if e.dialect == "ngspice" else plain("uramp(v)", v=drive)  # slows the carriers
        if width := self.drifted("KSUBTHRES", 0.1):
            self.require_positive(KSUBTHRES=width)
            x = plain("(v - shift)/w", v=drive, shift=card.get("SUBSHIFT", 0.0), w=width)
            drive = plain("w*if(x > 40, x, ln(1 + exp(x)))", w=width, x=x)
            rate = plain("1/(1 + exp(-x))", x=x)  # its slope by the gate
        else:
            drive, rate = plain("uramp(v)", v=drive), 1.0
        beta = card.get("KP", 1.0) * self.ratio ** card.get("MU", -1.5)
        slopes = {"slope": card.get("LAMBDA", 0.0), "theta": card.get("THETA", 0.0)}
        gain = plain("beta*(1 + slope*vds)/(1 + theta*u)", beta=beta, vds=vds, u=field, **slopes)
        held = plain("limit(k*vds, -v, v)", k=card.get("MTRIODE", 1.0), vds=vds, v=drive)
        current = plain("k*u*(v - abs(u)/2)", k=gain, u=held, v=drive)
        own = {"k": gain, "u": held, "rate": rate, "i": current, "field": field}
        gm = plain("k*u*rate - i*theta*(field != 0)/(1 + theta*field)", **own, **slopes)
        self.add_channel((d, s), current, gm)

    def _defaults(self) -> dict[str, float]:
        """ngspice always has an RDS. Version 46 also starts from a typical part."""
        if self.e.dialect != "ngspice46":
            return {"RDS": 1e15} if self.e.dialect == "ngspice" else {}
        channel = {"VTO": 3.0 * self.way, "KP": 15.0 + 5 * self.way, "RDS": 1e15}
        return channel | {"CGS": 1.4e-9, "CGDMIN": 2e-11, "CGDMAX": 2e-9}

    def _behind_drain(self, drain: str, source: str) -> str:
        """In quasi-saturation the drain's resistance grows by RQ*v/(v + VQ)."""
        card = self.card
        ohms: Any = self.drifted("RD")
        if "TEXP0" in card:
            ohms = card.get("RD", 0.0) * self.ratio ** card["TEXP0"]
        if not (ohms and card.get("RQ") and "VQ" in card):
            return self.behind("RD", drain, ohms)
        inner, more = f"{self.e.key} RD", card["RQ"] * self.ratio ** card.get("TEXP1", 0.3)
        own = {"v": self.voltage(drain, source), "r": ohms, "more": more, "vq": abs(card["VQ"])}
        ohms = self.e.plain("r + if(v > 0, more*v/(v + vq), 0)", **own)
        self.add_varying_resistor("RD", (drain, inner), ohms)
        return inner

    def _add_gate_drain(self, nodes: tuple[str, str], v: Law) -> None:
        """C = middle + swing*(tanh(A*v) if v > 0 else atan(A*v)), from CGDMIN to CGDMAX."""
        card, plain = self.card, self.e.plain
        swing = (card.get("CGDMAX", 0.0) - card.get("CGDMIN", 0.0)) / (1 + math.pi / 2)
        middle, a = card.get("CGDMAX", 0.0) - swing, card.get("A", 1.0)
        self.add_linear("C", "CGD", nodes, middle)
        if swing and a:
            above, below = "x + ln((1 + exp(-2*abs(x)))/2)", "x*atan(x) - ln(1 + x*x)/2"
            x = plain("a*v", a=a, v=v)
            self.add(
                "Q", "CGDMAX", nodes, plain(f"k*if(x > 0, {above}, {below})", k=swing / a, x=x)
            )
