"""What the transistors share: their lines' syntax, their junctions and their leads' resistances."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._cards.models import JunctionModel
from .._circuits.branches import Branch, drift
from .._constants import LEAST_IS, NGSPICE_K_OVER_Q, ZERO_CELSIUS
from .._errors import ParameterError
from .._text.terms import Law
from . import _noise
from ._behaviour import Behaviour, across
from ._elements import Element

NO_CURRENT = {"IS": LEAST_IS, "N": 1e6}  # of a junction that only stores charge
# With a and b the gate's drive at the source and at the drain, the square law is a^2 - b^2.
# Its factor a - b is written as the drain voltage, which it equals until an end pinches off.
_CHANNEL = "beta*(1 + slope*abs(vds))*(a + b)*limit(vds, -b, a)"
_TRANSCONDUCTANCE = "2*beta*(1 + slope*abs(vds))*limit(vds, -b, a)"
_RATINGS = ("VCEO", "ICRATING", "VDS", "RON", "QG")  # for LTspice's lists of parts


def split_line(e: Element, least: int, most: int) -> tuple[tuple[str, ...], str, list[str]]:
    """Return the nodes, the name of the card, and the words after it. OFF is only a hint."""
    words = [*e.nodes, *e.words]
    if len(words) <= least:
        raise e.refusal(f"it needs {least} nodes and a card")
    places = range(least, min(most + 1, len(words)))
    # A node may share its name with a card, so the last that is one counts.
    guess = [k for k in places if words[k][0].isalpha() and words[k].lower() != "off"] or [least]
    end = max((k for k in places if e.has_card(words[k])), default=guess[-1])
    nodes = tuple(word.lower() for word in words[:end])
    return nodes, words[end], [word for word in words[end + 1 :] if word.lower() != "off"]


def area_of(e: Element, words: list[str]) -> float:
    if len(words) > ("area" not in e.keywords):
        raise e.refusal(f"{words[-1]} is out of place")
    area = e.value(words[0]) if words else e.number("area", 1.0)
    if not area > 0:
        raise e.refusal(f"area = {area:g}, but it must be > 0")
    return area


class Transistor:
    """The parts of one transistor, as they are gathered. Only its junctions have `m` applied.

    The equations are written for an N type. A P type has every voltage and current reversed.
    """

    def __init__(self, e: Element, name: str, card: Mapping[str, float], m: float, gmin: Any):
        self.e, self.name, self.m = e, name, m
        self.card = {k: x for k, x in card.items() if k not in _RATINGS and k[-4:] != "_MAX"}
        self.gmin = e.options.get("gmin", 0.0) if gmin is None else gmin
        self.temp, self.tnom = e.temperatures(card)
        self.ratio = (self.temp + ZERO_CELSIUS) / (self.tnom + ZERO_CELSIUS)
        self.vt = NGSPICE_K_OVER_Q * (self.temp + ZERO_CELSIUS)
        self.way = 1
        self.pieces: list[Branch | Behaviour] = []

    def respell(self, spellings: Mapping[str, str]) -> None:
        self.card = {spellings.get(key, key): value for key, value in self.card.items()}

    def allow(self, *keys: str) -> None:
        temperatures = "TNOM", "TREF", "T_MEASURED", "T_ABS", "T_REL_GLOBAL"
        self.e.allow_on_card(self.name, self.card, *keys, *temperatures)

    def require_positive(self, **values: float) -> None:
        for key, value in values.items():
            if not value > 0:
                raise self.e.refusal(f"on the card {self.name}: {key} = {value:g} must be > 0")

    def drifted(self, key: str, default: float = 0.0, stem: str = "") -> float:
        """Return a parameter under its own temperature coefficients, as TRB1 and TRB2 are RB's."""
        tc1, tc2 = (self.card.get(f"T{stem or key}{k}", 0.0) for k in (1, 2))
        who = f"{self.e.where}: {self.e.name}: {key}"
        return self.card.get(key, default) * drift(who, tc1, tc2, self.temp, self.tnom)

    def number(self, text: str, /, **arguments: float) -> Any:
        return self.e.plain(text, **arguments)

    def voltage(self, plus: str, minus: str) -> Law:
        return across(*(plus, minus)[:: self.way])

    def add(self, letter: str, label: str, nodes: tuple[str, str], law: Law) -> None:
        name = f"{self.e.key} {label}".rstrip()
        self.pieces.append(Behaviour(letter, name, nodes[:: self.way], law))

    def add_linear(self, letter: str, label: str, nodes: tuple[str, str], value: float) -> None:
        if value:
            self.pieces.append(Branch(letter, f"{self.e.key} {label}", nodes, value))

    def add_resistor(self, label: str, nodes: tuple[str, str], ohms: float) -> None:
        if ohms:
            self.pieces.append(Branch("R", f"{self.e.key} {label}", nodes, ohms, temp=self.temp))

    def add_shot_noise(self, nodes: tuple[str, str], current: Law) -> None:
        self.pieces.append(_noise.shot(self.e, nodes, current))

    def add_flicker_noise(self, nodes: tuple[str, str], current: Law) -> None:
        if kf := self.card.get("KF"):
            self.require_positive(KF=kf)
            self.pieces.append(_noise.flicker(self.e, nodes, current, kf, self.card.get("AF", 1.0)))

    def add_varying_resistor(self, label: str, nodes: tuple[str, str], ohms: Law) -> None:
        self.add("B", label, nodes, self.e.plain("v/r", v=self.voltage(*nodes), r=ohms))
        self.pieces.append(_noise.thermal(self.e, nodes, self.e.plain("1/r", r=ohms), self.temp))

    def add_channel(self, nodes: tuple[str, str], current: Law, gm: Law) -> None:
        """Its noise is SPICE's: that of a conductance of 2/3 of gm, the slope by the gate."""
        e = self.e
        self.add("B", "", nodes, current)
        self.pieces.append(_noise.thermal(e, nodes, e.scaled(gm, 2 / 3), self.temp))
        if e.letter == "J":
            self.add_flicker_noise(nodes, current)
        elif self.card.get("KF"):  # simulators differ over a MOSFET's, and even over its unit
            self.pieces.append(_noise.left_out(e, "flicker noise (KF)"))

    def add_gmin(self, label: str, nodes: tuple[str, str]) -> None:
        """It is no part of the junction, or it would be amplified and in transit too."""
        if self.gmin:
            self.add_linear("R", f"{label} gmin", nodes, 1 / self.gmin)

    def add_square_law(self, drain: str, gate: str, source: str, vto: Law, beta: float) -> None:
        """Add Shichman and Hodges's channel."""
        plain, slope = self.e.plain, self.card.get("LAMBDA", 0.0)
        a, b = (plain("uramp(v - vto)", v=self.voltage(gate, k), vto=vto) for k in (source, drain))
        own = {"beta": beta, "slope": slope, "vds": self.voltage(drain, source), "a": a, "b": b}
        self.add_channel((drain, source), plain(_CHANNEL, **own), plain(_TRANSCONDUCTANCE, **own))

    def behind(self, label: str, pin: str, ohms: float) -> str:
        """Return the node behind a lead's resistance, which is the pin itself if there is none."""
        if not ohms:
            return pin
        inner = f"{self.e.key} {label}"
        self.add_resistor(label, (pin, inner), ohms)
        return inner

    def add_junction(
        self,
        label: str,
        nodes: tuple[str, str],
        params: Mapping[str, Any],
        dialect: str = "ngspice46",
        **element: Any,
    ) -> None:
        # A transistor's card allows less than a diode's does, so a small area makes up for it.
        if 0 < params["IS"] < LEAST_IS and dialect != "pspice":
            area = element["area"] = params["IS"] / LEAST_IS
            params = {**params, "IS": LEAST_IS, "CJO": params.get("CJO", 0.0) / area}
        try:
            model = JunctionModel({"TNOM": self.tnom, **params}, dialect=dialect)
            diode = model.instance(m=self.m, temp=self.temp, **{"gmin": 0.0, **element})
        except ParameterError as error:
            raise self.e.refusal(f"on the card {self.name}, for {label}: {error}") from None
        self.pieces.append(Branch("D", f"{self.e.key} {label}", nodes[:: self.way], diode=diode))
