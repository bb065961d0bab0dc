"""Each parameter that may be fitted: its bounds, what real diodes have, and the price of others."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from .._diodes.values import Array

Values: TypeAlias = "dict[str, float]"
Variables: TypeAlias = "Mapping[str, Variable]"


class Prior(NamedTuple):
    """A parameter is free from `low` to `high`. Beyond, its prior falls as a Gaussian in ln p.

    `below` and `above` are the Gaussians' widths; they are in p itself if the range reaches zero.
    """

    low: float
    high: float
    below: float
    above: float
    over: str = ""  # the range is that of the ratio to this parameter, if both are fitted


def near(p: float, width: float) -> Prior:
    return Prior(p, p, width, width)


class Variable(NamedTuple):
    """A parameter's bounds and prior, and the coordinate x in which the solver moves it.

    x is ln p if `power` is 0, else p^power/unit. The aim is a log current that is nearly linear in
    x, with a slope near 1: so ln IS, but 1/N.
    """

    low: float
    high: float
    power: int = 0
    unit: float = 1.0
    usual: Prior | None = None

    def clip(self, p: float) -> float:
        return float(min(max(p, self.low), self.high))

    def to_x(self, p: float) -> float:
        return p**self.power / self.unit if self.power else math.log(p)

    def from_x(self, x: float) -> float:
        return self.clip((x * self.unit) ** self.power if self.power else math.exp(x))

    def slope(self, p: float) -> float:
        """Return dp/dx."""
        return self.power * self.unit * p ** (1 - self.power) if self.power else p


AMOUNT = Variable(1e-200, 1e30)  # wide, since it may be per square metre or for a cold LED
_LEAKAGE = AMOUNT._replace(usual=Prior(1e-200, 1e-4, 1.0, 2.0))  # A
_EMISSION = Variable(0.5, 1000.0, -1, 0.05, Prior(0.98, 3.0, 0.05, 0.5))
_LONE_NR = Prior(0.98, 6.0, 0.05, 0.5)
_LEAKY_EMISSION = Variable(1.0, 1e5)
_POTENTIAL = Variable(0.05, 10.0, usual=Prior(0.45, 1.5, 0.3, 0.5))
_GRADING = Variable(0.0, 5.0, 1, 0.3, Prior(0.0, 0.55, 0.1, 0.2))
_PER_KELVIN = Variable(-0.05, 0.05, 1, 1e-3)
_DRIFT = _PER_KELVIN._replace(usual=Prior(-3e-3, 1e-2, 1e-3, 1e-3))  # no zero from -55 to 175 C
_FIELD = Variable(1e3, 1e12, 1, 1e7)
# In the order of a report.
VARIABLES = {
    "IS": _LEAKAGE, "N": _EMISSION, "RS": AMOUNT,
    "IKF": AMOUNT._replace(usual=Prior(1e-4, 1e30, 1.0, 1.0)),
    "ISR": _LEAKAGE, "NR": _EMISSION._replace(usual=Prior(1.3, 2.5, 0.15, 0.3, over="N")),
    "JSW": AMOUNT, "NS": _EMISSION,
    "BV": Variable(0.01, 1e6, 1, 0.1), "IBV": AMOUNT, "NBV": Variable(0.01, 1e4), "IKR": AMOUNT,
    "IBVL": AMOUNT, "NBVL": _LEAKY_EMISSION, "JTUN": _LEAKAGE, "NTUN": _LEAKY_EMISSION,
    "KEG": Variable(1e-3, 1e6),
    "CJO": AMOUNT, "VJ": _POTENTIAL, "M": _GRADING,
    "CJP": AMOUNT, "PHP": _POTENTIAL, "MJSW": _GRADING, "TT": AMOUNT, "TTT1": _PER_KELVIN,
    "EG": Variable(0.05, 300.0, 1, 0.1, Prior(0.5, 4.0, 0.2, 0.5)),
    "XTI": Variable(-10.0, 600.0, 1, 3.0, Prior(0.0, 6.0, 1.0, 2.0)),
    "TCV": Variable(-10.0, 10.0, 1, 1e-3), "TBV1": _PER_KELVIN, "TRS": _DRIFT, "TIKF": _DRIFT,
    **dict.fromkeys(("CTA", "CTP", "TPB", "TPHP"), _PER_KELVIN),
    "JF": AMOUNT, "EF": _FIELD, "JR": AMOUNT, "ER": _FIELD,
}  # fmt: skip
PER_AREA = ("IS", "ISR", "JTUN", "IKF", "CJO")


def usual_keg(dialect: str, share: float, ntun: float) -> float:
    """Return the KEG that gives a leakage this share of EG. All but HSPICE divide it by NTUN."""
    return share if dialect == "hspice" else share * ntun


def z_scores(variables: Variables, values: Values) -> tuple[Array, Array]:
    """Return by how many widths each value lies outside its range, and the derivatives of that."""
    names = list(values)
    z, slopes = np.zeros(len(names)), np.zeros((len(names), len(names)))
    for k, (name, p) in enumerate(values.items()):
        usual = variables[name].usual
        if usual and usual.over and usual.over not in values:
            usual = _LONE_NR
        if usual is None or usual.low <= (x := p / values.get(usual.over, 1.0)) <= usual.high:
            continue
        end, width = (usual.low, usual.below) if x < usual.low else (usual.high, usual.above)
        is_log = usual.low > 0
        p, x = (max(p, 1e-200), max(x, 1e-200)) if is_log else (p, x)
        z[k] = (math.log(x / end) if is_log else x - end) / width
        slopes[k, k] = 1 / (width * p if is_log else width)
        if usual.over:
            slopes[k, names.index(usual.over)] = -1 / (width * values[usual.over])
    return z, slopes
