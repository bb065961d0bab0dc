"""Sischka's composite diode as a flat set of values, such as "main.IS" and "inductance"."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from .._cards.models import JunctionModel
from .._constants import LEAST_IS
from .._diodes.values import Array
from ..macro import RfDiode
from ._card import OpenCard, open_card
from ._prior import Values, Variable
from ._problem import FitProblem, Prediction

_PADS = ("anode_pad", "cathode_pad")
# DCV only stores charge. DSAT stands for the resistance's curvature, which has no junction's
# temperature law.
_CONSTANTS = {"depletion": {"IS": 1e-25, "N": 2.0}, "saturation": {"EG": 0.0, "XTI": 0.0}}
_PLAIN = open_card(JunctionModel(dialect="ngspice"))
_ANY = Variable(1e-30, 1e15)
_OTHERS = {
    "saturation.IS": Variable(LEAST_IS, 1e30), "saturation.N": Variable(0.01, 100.0),
    "reverse.IS": Variable(LEAST_IS, 1e30), "reverse.N": Variable(0.3, 1e5),
    "inductance": Variable(1e-18, 1e-3), "main.TT": Variable(1e-18, 1e-2),
    **dict.fromkeys(("resistance", "reverse_resistance", "depletion_resistance"), _ANY),
    **{f"{pad}.{k}": _ANY for pad in _PADS for k in "CR"},
}  # fmt: skip
_DIODES = {f"{d}.{k}": x for d in ("main", "low", "depletion") for k, x in _PLAIN.variables.items()}
COMPOSITE = OpenCard(_PLAIN.given, _DIODES | _OTHERS)


def build(values: Values, temp: float, name: str = "rf_diode") -> RfDiode:
    """Return the composite that has just the parts named in `values`."""
    parts: dict[str, Any] = {}
    for key, value in values.items():
        part, _, parameter = key.partition(".")
        parts[part] = parts.get(part, {}) | {parameter: value} if parameter else value
    for part, value in parts.items():
        if part in _PADS:
            parts[part] = (value["C"], value.get("R", 0.0))
        elif isinstance(value, dict):
            parts[part] = JunctionModel(
                _CONSTANTS.get(part, {}) | value, TNOM=temp, dialect="ngspice"
            )
    return RfDiode(**parts, name=name)


class DirectCurrent(FitProblem):
    """Make the composite give some points' current."""

    @cached_property
    def temp(self) -> float:
        return self.points.nominal_temperature()

    def predict(self, values: Values) -> Prediction:
        composite = build(self.card.held | values, self.temp)
        i, _, vj = composite.instance(temp=self.temp).terminal(self.points.v)
        return i, lambda names: self._sensitivities(composite, vj, names)

    def _sensitivities(self, composite: RfDiode, vj: Array, names: Iterable[str]) -> Array:
        """Return dI/dp for each name, given the main junction's bias.

        The resistor, DSAT and the pair DMAIN, DLOW form a chain. If a parameter adds a current di
        across a link whose slope resistance is r, the chain's current grows by di r/(sum of r).
        DREV with its resistor is a branch of its own across the terminals.
        """
        v = self.points.v
        diodes = {
            part: model.instance(temp=self.temp)
            for part in ("main", "low", "saturation")
            if (model := getattr(composite, part)) is not None
        }
        pair = [diodes[part].evaluate(vj) for part in ("main", "low") if part in diodes]
        i, g = sum(each.i for each in pair), sum(each.g for each in pair)
        bias = {"main": vj, "low": vj, "saturation": v - vj - composite.resistance * i}
        r = {"main": 1 / g, "low": 1 / g, "saturation": 0.0}
        if "saturation" in diodes:
            r["saturation"] = 1 / diodes["saturation"].evaluate(bias["saturation"]).g
        total = composite.resistance + r["main"] + r["saturation"]

        rows = {"resistance": -i / total}
        for part, diode in diodes.items():
            if own := [name for name in names if name.startswith(f"{part}.")]:
                slopes = diode.sensitivity(bias[part], [k.partition(".")[2] for k in own]).i
                rows.update(zip(own, slopes * r[part] / total, strict=True))
        if own := [name for name in names if name.startswith("reverse")]:
            assert composite.reverse is not None
            branch = composite.reverse.replace(RS=composite.reverse_resistance)
            keys = [name.partition(".")[2] or "RS" for name in own]
            slopes = branch.instance(temp=self.temp).sensitivity(-v, keys, terminal=True).i
            rows.update(zip(own, -slopes, strict=True))
        return np.array([rows[name] for name in names])
