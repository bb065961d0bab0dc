"""A junction card for another simulator: translated, then fitted where its curves still differ."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from .._constants import ROOM_VT
from .._diodes.values import Array, Value, real_array
from .._errors import ParameterError, quietly, warn
from .._text.temperatures import parse_temperature
from .base import ParameterSet
from .curves import Curves
from .element import checked, size_of
from .geometry import is_geometric
from .parameters import POSITIVE, Parameter
from .tables import DIALECTS
from .translation import names_in, translate

_P = TypeVar("_P", bound=ParameterSet)

_SIZE_KEYWORDS = ("area", "pj", "w", "l", "wm", "lm", "wp", "lp", "scale")
_UNCARRIED = ("T_ABS", "T_REL_GLOBAL", "RSW", "VP", "RTH0", "CTH0")
_CLOSE_ENOUGH = {"forward": 1e-4, "breakdown": 1e-3, "leakage": 1e-2, "capacitance": 1e-2}
_LEAKAGE_WORTH = 1e-2  # V of forward miss for an e-fold of leakage, so that IS stays in reason
_KNEE_MISS = 4.5e-3  # V; a forward miss that is worth a less natural card
# How far a fit may move a parameter: a temperature law by this much, and the rest by this factor.
_DRIFT_REACH = {
    "EG": 0.3,
    "XTI": 10.0,
    "TRS1": 1e-2,
    "TRS2": 5e-5,
    "TIKF": 1e-2,
    "TCV": 3e-3,
    "TBV1": 3e-3,
}
_FACTORS = dict.fromkeys(("IS", "ISR", "JSW", "JTUN", "IKF"), 1e6) | {"RS": 100.0, "CJO": 1e3}
_OTHER_FACTOR = 3.0
_ON_A_SIDEWALL = (
    "to fit its knee, the capacitance was put on a sidewall with PJ=1, which an element's area "
    "does not scale; use m"
)
_NORM = 6  # of the residuals; so high a power comes close to making the worst one least
_MOST_STEPS, _STALLED = 30, 0.99  # a step that leaves this share of the norm is the last


def convert(
    model: _P,
    blank: _P,
    current: float | None,
    temps: Sequence[float],
    given_size: Mapping[str, Any],
) -> _P:
    """This is `JunctionModel.convert`. `blank` is the new dialect's card, with no parameters."""
    dialect, element = blank.dialect, _checked_size(model, given_size)
    if current is not None:
        current = float(Parameter("current", None, "A", POSITIVE, "").check(current))
    own = model["TNOM"]
    every = [
        own,
        *(t for t in real_array(temps, "temps", "C", parse_temperature).ravel() if t != own),
    ]
    model.instance(**element, temp=own)  # gives the warnings that the card itself deserves
    for key in _UNCARRIED:
        if model.params.get(key) is not None and not DIALECTS[dialect].find(key):
            warn(f"the {dialect} dialect has no {key}, so it is left out")
    if model.params.get("VP") and dialect != model.dialect and DIALECTS[dialect].find("VP"):
        warn(f"VP is carried over, but {dialect} has another law for it than {model.dialect}")

    caution = ""
    with quietly():
        curves = Curves(model, element, every, current)
        if dialect == model.dialect:
            card, sized = model.replace(), element
        else:
            fit = _Conversion(model, blank, element, curves)
            card, sized, caution = fit.run(), fit.element, fit.caution
        card._misses = tuple((name, *miss) for name, miss in curves.misses(card, sized).items())
    if caution:
        warn(caution, model.name)
    return card


def _checked_size(model: ParameterSet, given: Mapping[str, Any]) -> dict[str, Value]:
    element = checked(model, given)
    for name, value in (*model.params.items(), *element.items()):
        if not isinstance(value, float):
            raise ParameterError(
                f"{name} is an array of shape {value.shape}; convert takes one card"
            )
    for name in element.keys() - set(_SIZE_KEYWORDS):
        raise ParameterError(f"{name} is no size; convert takes {', '.join(_SIZE_KEYWORDS)}")
    is_sized = {"area", "w"} & element.keys() or {"AREA", "W"} & model.params.keys()
    if is_geometric(model) and not is_sized:
        raise ParameterError("a LEVEL 3 card is converted at a size; give area and pj, in metres")
    return element


class _Conversion(Generic[_P]):
    """The new card's inputs, which each stage improves on one curve."""

    def __init__(self, model: _P, blank: _P, element: Mapping[str, Value], curves: Curves) -> None:
        self.caution = ""
        size, table = size_of(model, element), blank._table
        self.curves, self.nominal, self.names = curves, curves.only(slice(1)), names_in(table)
        self.inputs = translate(model, blank.dialect, size, has_own_size=not element)
        self.given = {k for k, name in names_in(model._table).items() if name in model}

        # The size goes to the new instance if it came with the old one, and else on the new card.
        sizes = {"area": size.area, "pj": size.perimeter if table.find("ISW") else 0.0}
        self.element = sizes if element else {}
        own = {"AREA": size.area} if table.find("AREA") and size.area != 1 else {}
        own |= {"PJ" if table.find("PJ") else "PERIM": sizes["pj"]} if sizes["pj"] else {}
        own = {} if element else own
        own |= {key: model[key] for key in _UNCARRIED[:2] if key in model and table.find(key)}
        self.empty = blank.replace({**model.annotations, **own})

    def card(self, inputs: Mapping[str, Any]) -> _P:
        return self.empty.replace({self.names[key]: x for key, x in inputs.items()})

    def run(self) -> _P:
        self._improve("capacitance", "CJO VJ M")
        tunnelling = self.inputs.get("KEG", 0.0) * self.inputs["EG"]
        self._improve("forward", "IS N RS IKF ISR NR JSW")
        self._sharpen_knee()
        self._improve_drift("forward", "EG XTI TRS1 TRS2 TIKF")
        if tunnelling:
            self.inputs["KEG"] = tunnelling / self.inputs["EG"]
        self._let_breakdown_be_matched()
        self._improve("breakdown", "BV NBV")
        self._improve_drift("breakdown", "TCV TBV1")
        if "JTUN" in self.names and not self.inputs.get("JTUN"):
            self._add_tunnelling()
        return self._tidy_card()

    def _sharpen_knee(self) -> None:
        """ngspice's knee is softer than PSpice's by more than N and RS can hide, on some cards.

        With a negative M, recombination has a peak at VJ, which can fill the knee in. That needs M
        and VJ, so the capacitance and the true recombination move to a sidewall. FC and FCS are 0,
        because with any others ngspice's sidewall charge jumps.
        """
        plain, bare, miss = self.inputs, self.empty, self._worst("forward", self.nominal)
        is_free = not (self.element or bare.params or plain.get("JSW") or plain.get("CJP"))
        if not ("IKP" in self.names and is_free and plain.get("IKF") and miss > _KNEE_MISS):
            return
        knee = ROOM_VT * plain["N"] * math.log1p(plain["IKF"] / plain["IS"])
        side = {"CJP": "CJO", "PHP": "VJ", "MJSW": "M", "JSW": "ISR", "NS": "NR"}
        self.empty = bare.replace(PJ=1.0)
        self.inputs = plain | {new: plain[old] for new, old in side.items() if old in plain}
        self.inputs |= {"CJO": 0.0, "FC": 0.0, "FCS": 0.0, "VJ": knee, "M": -0.5}
        self.inputs |= {"IS": plain["IS"] / 2, "ISR": plain["IS"] / 4, "NR": plain["N"]}
        self._improve("forward", "IS N RS IKF ISR NR VJ M JSW NS")
        if self._worst("forward", self.nominal) < miss / 2:
            self.caution = _ON_A_SIDEWALL
        else:
            self.inputs, self.empty = plain, bare

    def _tidy_card(self) -> _P:
        """Leave out the defaults that the old card left out, and digits that are only rounding."""
        inputs = {key: float(f"{x:.11g}") for key, x in self.inputs.items()}
        for key in sorted(inputs.keys() - self.given - {"NS"}):
            others = {k: x for k, x in inputs.items() if k != key}
            if self.card(others)[self.names[key]] == inputs[key]:
                inputs = others
        return self.card(inputs)

    def _let_breakdown_be_matched(self) -> None:
        """ngspice and HSPICE pass IBV at BV only if that is well above the leakage, so name a point
        further up the same exponential."""
        if "breakdown" not in self.curves.values or "IBVL" in self.names:
            return
        inputs, temps = self.inputs, self.curves.temps
        effective = self.card(inputs).instance(**self.element, temp=temps).effective
        hot = np.max(effective["IS"] + effective.get("JSW", 0.0))
        least = float(f"{20 * hot * inputs['BV'] / ROOM_VT:.1g}")
        is_too_low = 0 < inputs["IBV"] < least
        if is_too_low and self._worst("breakdown", self.curves) > _CLOSE_ENOUGH["breakdown"]:
            slope = ROOM_VT * inputs.get("NBV", inputs["N"])
            inputs |= {"BV": inputs["BV"] + slope * math.log(least / inputs["IBV"]), "IBV": least}

    def _add_tunnelling(self) -> None:
        """Only tunnelling makes leakage grow with bias in these dialects, so it stands in for the
        recombination of the others."""
        if self._worst("leakage", self.nominal) <= _CLOSE_ENOUGH["leakage"]:
            return
        error = self.curves.difference("leakage", self.card(self.inputs), self.element)[0, -1]
        lacking = -math.exp(self.curves.values["leakage"][0, -1]) * math.expm1(error)
        if not lacking > 0 or not self.inputs["EG"]:
            return
        n = float(f"{-200 * self.curves.points['leakage'][-1]:.1g}")  # nearly a straight line
        law = n if "NBV" in self.names else 1.0  # HSPICE does not divide the law by NTUN
        size = float(self.element.get("area", self.empty.params.get("AREA", 1.0)))
        self.inputs |= {"JTUN": 5 * lacking / size, "NTUN": n, "KEG": law / 2, "XTITUN": law}
        self._improve("leakage", "JTUN")
        self._improve_drift("leakage", "KEG XTITUN", {"KEG": law, "XTITUN": 10 * law})

    def _worst(self, name: str, curves: Curves) -> float:
        if name not in curves.values:
            return 0.0
        return float(np.max(np.abs(curves.difference(name, self.card(self.inputs), self.element))))

    def _improve(self, name: str, keys: str) -> None:
        """Fit those of `keys` that are in use to one curve, at the card's own temperature."""
        start = {key: self.inputs[key] for key in keys.split() if self.inputs.get(key)}
        reach = {key: _FACTORS.get(key, _OTHER_FACTOR) for key in start}
        self._fit(name, self.nominal, list(start), lambda key, x: start[key] * reach[key] ** x)

    def _improve_drift(
        self, name: str, keys: str, reach: Mapping[str, float] = _DRIFT_REACH
    ) -> None:
        """Fit temperature laws, which leaves the curve at the card's own temperature as it is."""
        start = {key: self.inputs.get(key, 0.0) for key in keys.split() if key in self.names}
        if "TCV" in start and not self.inputs.get("TLEV"):  # it is then in volts
            reach = {"TCV": reach["TCV"] * self.inputs.get("BV", 0.0)}
        if len(self.curves.temps) > 1:
            self._fit(name, self.curves, list(start), lambda key, x: start[key] + reach[key] * x)

    def _fit(
        self, name: str, curves: Curves, keys: list[str], moved: Callable[[str, Any], Any]
    ) -> None:
        """`moved` gives a parameter's value for a number from -1 to 1."""

        def residuals(trials: Array) -> Array:
            values = map(moved, keys, trials.T[:, :, None, None])
            try:
                card = self.card(self.inputs | dict(zip(keys, values, strict=True)))
                error = curves.difference(name, card, self.element)
                if name == "forward" and "leakage" in curves.values:
                    leakage = curves.difference("leakage", card, self.element)[..., :1]
                    excess = np.maximum(leakage, leakage / 10)  # a lack can be made up later
                    error = np.concatenate([error, _LEAKAGE_WORTH * excess], axis=-1)
            except ParameterError:
                return np.full((len(trials), 1), np.inf)
            return error.reshape(len(trials), -1)

        if keys and self._worst(name, curves) > _CLOSE_ENOUGH[name]:
            best = zip(keys, _minimax(residuals, len(keys), _CLOSE_ENOUGH[name]), strict=True)
            self.inputs |= {key: float(f"{moved(key, x):.7g}") for key, x in best if x}


def _minimax(residuals: Callable[[Array], Array], count: int, goal: float) -> Array:
    """Return the x within -1 to 1 that makes the residuals' _NORM least (Levenberg-Marquardt).

    `residuals` takes many points at once, so the slopes are one call and every damping is another.
    The fits' solver cannot serve: it needs scipy, which converting does not, and it finds the most
    probable card for noisy data, where this bounds the worst miss of an exact curve.
    """
    x, nudge = np.zeros(count), 1e-7
    dampings = np.geomspace(1e-10, 1.0, 6)
    for _ in range(_MOST_STEPS):
        r = residuals(x + nudge * np.eye(count + 1, count, -1))
        if not (np.isfinite(r).all() and np.abs(r[0]).max() > goal):
            break
        # Newton's step for the sum of r^p is a weighted least-squares step, divided by p - 1.
        weight = np.abs(r[0] / np.abs(r[0]).max()) ** (_NORM / 2 - 1) + 1e-3
        u, s, vt = np.linalg.svd(((r[1:] - r[0]) / nudge * weight).T, full_matrices=False)
        steps = -(s / (s**2 + dampings[:, None] * s[0] ** 2) * (u.T @ (weight * r[0]))) @ vt
        steps /= np.maximum(np.abs(steps).max(axis=1, keepdims=True) * 3, 1)
        trials = np.clip(x + np.concatenate([steps, steps / 2, steps / (_NORM - 1)]), -1, 1)
        if not np.isfinite(trials).all():
            break
        before = np.linalg.norm(r[0], _NORM)
        norms = np.nan_to_num(np.linalg.norm(residuals(trials), _NORM, axis=1), nan=np.inf)
        if norms.min() < before:
            x = trials[norms.argmin()]
        if not norms.min() < _STALLED * before:
            break
    return x
