"""The four curves by which two junction cards are compared."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._constants import USUAL_CURRENT, USUAL_VOLTAGE
from .._diodes.values import Array, Value
from .._errors import ParameterError, SolveError, quietly
from .._native import core
from .._text.numbers import split_number
from .base import ParameterSet

_POINTS, _FORWARD_POINTS = 13, 73  # on a curve, at each temperature; a knee needs more
_FINER, _ZOOMS = 16, 3  # the search for the worst miss
_LEAST_CURRENT = 1e-5  # A
IN_VOLTS = ("forward", "breakdown")  # the other two are compared as ratios


class Miss(NamedTuple):
    """The worst difference on one curve: the new card's magnitude less the old one's."""

    size: float  # in volts; for leakage and capacitance, as a fraction of the old
    temp: float  # where it is [C]
    at: float  # and at what current [A]; for leakage and capacitance, at what voltage [V]


class Curves:
    """A card's curves at some temperatures, one row each. Those that it lacks are left out."""

    def __init__(
        self,
        model: ParameterSet,
        element: Mapping[str, Value],
        temps: Sequence[float] | Array,
        current: float | None = None,
    ) -> None:
        self._card = model, element
        self.temps = np.array(temps, float)[:, None]
        diode = model.instance(**element, temp=self.temps)
        if current is None:
            resistance = float(np.max(diode.effective.get("RS", 0.0)))
            current = _rating(model, "IAVE") or min(USUAL_CURRENT, 1 / max(resistance, 1.0))
        limits = [x for x in (model["BV"], _rating(model, "VPK")) if x]
        reverse = 0.8 * min(limits, default=USUAL_VOLTAGE)
        self.points = {
            "forward": np.geomspace(min(_LEAST_CURRENT, current / 100), current, _FORWARD_POINTS),
            "leakage": -np.geomspace(reverse / 10, reverse, _POINTS),
            "capacitance": -reverse * np.linspace(0, 1, _POINTS) ** 2,
        }
        if model["BV"]:  # up to two decades, from well above the leakage
            least = np.maximum(-20 * diode.terminal(-0.5 * model["BV"]).i, current / 1000)
            span = np.clip(current / least, 2, 100)
            self.points["breakdown"] = -least * span ** np.linspace(0, 1, _POINTS)
        self.values = {name: self._curve(name, model, element) for name in self.points}
        self.values = {name: y for name, y in self.values.items() if np.isfinite(y).all()}

    def only(self, rows: Any) -> Curves:
        """Return the curves at some of the temperatures."""
        some = copy.copy(self)
        some.temps = self.temps[rows]
        some.points = {name: x[rows] if x.ndim > 1 else x for name, x in self.points.items()}
        some.values = {name: y[rows] for name, y in self.values.items()}
        return some

    def _curve(
        self, name: str, model: ParameterSet, element: Mapping[str, Value], x: Array | None = None
    ) -> Array:
        """Return the magnitude of a voltage, or the logarithm of a current or a capacitance."""
        x = self.points[name] if x is None else x
        if name == "capacitance":
            diode = model.replace(TT=0.0).instance(**element, temp=self.temps)
            return np.log(sum(part.evaluate(x).c for part in getattr(diode, "parts", [diode])))  # type: ignore[no-any-return]
        diode = model.instance(**element, temp=self.temps)
        try:
            y: Array = (
                np.abs(diode.voltage(x)) if name in IN_VOLTS else np.log(-diode.terminal(x).i)
            )
        except SolveError:
            return np.full(np.broadcast_shapes(diode.shape, x.shape), np.inf)
        return y

    def difference(self, name: str, model: ParameterSet, element: Mapping[str, Value]) -> Array:
        """Return another card's curve less ours. Its arrays may add leading axes."""
        return self._curve(name, model, element) - self.values[name]

    def misses(self, model: ParameterSet, element: Mapping[str, Value]) -> dict[str, Miss]:
        names = ("forward", "leakage", "breakdown", "capacitance")
        return {name: self._worst(name, model, element) for name in names if name in self.values}

    def _worst(self, name: str, model: ParameterSet, element: Mapping[str, Value]) -> Miss:
        """Search each row far more finely than a fit does, and then around its worst point."""
        cards, rows = (self._card, (model, element)), np.arange(len(self.temps))
        x = _subdivided(np.broadcast_to(self.points[name], self.values[name].shape), _FINER)
        if name == "leakage":
            seams = np.hstack([self._seams(*card) for card in cards])
            x = np.sort(np.hstack([x, np.clip(seams, x[:, -1:], x[:, :1])]))
        for _ in range(_ZOOMS):
            old, new = (self._curve(name, *card, x) for card in cards)
            error = new - old if name in IN_VOLTS else np.expm1(new - old)
            worst = np.argmax(np.abs(error), axis=1)
            size, at = error[rows, worst], x[rows, worst]
            around = np.clip(worst[:, None] + [-1, 0, 1], 0, x.shape[1] - 1)
            x = _subdivided(x[rows[:, None], around], _FINER)
        row = np.argmax(np.abs(size))
        return Miss(float(size[row]), float(self.temps[row, 0]), float(at[row]))

    def _seams(self, model: ParameterSet, element: Mapping[str, Value]) -> Array:
        """Return biases on both sides of where a card's reverse current may jump, or turn sharply:
        the onset of breakdown, and -3*N*vt."""
        diode = model.instance(**element, temp=self.temps)
        part = getattr(diode, "parts", [diode])[0]
        inv_a = part._kernel.stored(core.CONSTANTS["INV_A"])
        inv_a = np.frombuffer(inv_a).reshape(-1, 1) if isinstance(inv_a, bytes) else inv_a
        seams = np.hstack(
            np.broadcast_arrays(part.effective.get("BV", 0.0), 3 / inv_a, self.temps)[:2]
        )
        with np.errstate(invalid="ignore"):
            seams = np.nan_to_num(-seams + part.series_resistance * part.current(-seams))
        return np.hstack([seams * (1 - 1e-9), seams * (1 + 1e-9)])


def _subdivided(x: Array, count: int) -> Array:
    """Cut each interval of each row into `count`."""
    steps = x[:, :-1, None] + np.diff(x)[:, :, None] * (np.arange(count) / count)
    return np.hstack([steps.reshape(len(x), -1), x[:, -1:]])


def _rating(model: ParameterSet, key: str) -> float | None:
    number = split_number(model.annotations.get(key, ""))
    return number[0] if number and 0 < number[0] < np.inf else None


def describe(name: str, miss: Miss) -> str:
    """Return a miss in words, such as "forward +3.1 mV at 0.2 A and 125 C"."""
    if name in IN_VOLTS:
        return f"{name} {1e3 * miss.size:+.3g} mV at {miss.at:.3g} A and {miss.temp:g} C"
    return f"{name} {100 * miss.size:+.3g}% at {miss.at + 0:.3g} V and {miss.temp:g} C"


def moved_by_relabelling(
    old: ParameterSet, new: ParameterSet, element: Mapping[str, Any]
) -> list[str]:
    """Describe each curve that differs by over 1 mV or 1% between two readings of one card."""
    if not old._table.find("TNOM"):
        return []
    with quietly():
        try:
            misses = Curves(old, element, [old["TNOM"]]).misses(new, element)
        except ParameterError:
            return []
    limits = {name: 1e-3 if name in IN_VOLTS else 1e-2 for name in misses}
    return [describe(name, miss) for name, miss in misses.items() if abs(miss.size) > limits[name]]
