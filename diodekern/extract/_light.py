"""A current that flows at 0 V: a meter's offset, or light."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._diodes.values import Array
from ._card import LIGHT, OFFSET, SHUNT
from ._forward import local_starts
from ._points import Mask, Points, scatter
from ._prior import Values, Variable
from ._problem import FitProblem, Prediction
from ._regions import Regions, divide, in_breakdown
from ._search import CLEAR, best_of, is_better, thinned
from ._solver import Solution
from ._terms import TABLE, is_shown
from ._uncertainty import standard_errors

_BRIGHT = 0.01  # of the range of the currents; a meter's offset is less, and light is taken for one
_DISTINCT = 6.0  # times the noise, for light to be recognised
_FAINTEST = 1e-3  # of the photocurrent: the least dark current that is told from it
_CLEAR_OF_NOISE, _EVEN = 10.0, 100.0  # times the noise: to start a fit from, and to count in ratio
_FLAT, _SURE = 0.2, 4.0  # a flat stretch drifts by this share at most; and in standard errors
_NO_BIAS = 0.01  # V
_ABOVE_OFFSET = 5.0  # times the largest offset that is tried: readings that it hardly moves
# A sweep that is recognised as lit has its three lowest biases within this share of its furthest,
# and there its current has fallen to this share of that at 0 V.
_NEAR_ZERO, _FALLEN = 0.7, 0.8
_FLAT_PART = (0.7, 3.0)  # of the current at 0 V: readings between these come before the knee
_LEAST_FLAT = 5  # readings: one more than the line and the knee have parameters


def offset_of(v: Array, i: Array) -> float:
    """Return the level of a sweep's first forward readings, if they are flat and not 0; else 0.

    A diode's current starts from nothing, and grows at least in proportion to the voltage.
    """
    v, i = v[v > -_NO_BIAS], i[v > -_NO_BIAS]
    longest = int(np.argmax(abs(i - i[0]) > _BRIGHT * np.ptp(i))) if len(i) else 0
    for count in np.unique(np.geomspace(3, longest, 16).astype(int))[::-1] if longest > 2 else ():
        first, last = slice((count + 1) // 2), slice(count - max(count // 3, 1), count)
        level, span = float(i[first].mean()), v[last].mean() / max(v[first].mean(), _NO_BIAS)
        noise = float(np.sqrt(np.mean(np.diff(i[:count]) ** 2) / 2))
        doubt = _SURE * noise * np.sqrt(5 / count)  # of the difference between the two means
        drift = abs(i[last].mean() - level)
        if drift < _FLAT * abs(level) and drift + doubt < abs(level) * min(span - 1, 1):
            return float(np.median(i[: count // 3 + 1]))  # where the diode adds least
    return 0.0


@dataclass(frozen=True)
class _Offset(FitProblem):
    """Make a card and a constant current give some readings."""

    def predict(self, values: Values) -> Prediction:
        i, sensitivities = super().predict(values)

        def with_offset(names: list[str]) -> Array:
            rows = sensitivities([name for name in names if name != OFFSET])
            return np.insert(rows, names.index(OFFSET), 1.0, axis=0)

        return i + values[OFFSET], with_offset


def hidden_offset(problem: FitProblem, solution: Solution) -> float:
    """Return the offset of a sweep that starts too high to show it flat, if one explains its foot.

    It must do much better than the fit without, or as well and with no need of ISR.
    """
    forward = thinned(problem.on(problem.points[problem.regions["forward"]]))
    if len(problem.sweeps) > 1 or not is_shown(problem, OFFSET) or solution.rms < _FAINTEST:
        return 0.0
    least = float(np.sort(forward.points.y)[1])
    variables = {**problem.card.variables, OFFSET: Variable(-2 * least, least, 1, least / 10)}
    own = {k: p for k, p in solution.values.items() if k in ("IS", "N", "RS", "IKF", "ISR", "NR")}
    card = problem.card.holding(**{k: p for k, p in solution.values.items() if k not in own})
    trial = _Offset(replace(card, variables=variables), forward.points)
    plain = FitProblem(card, forward.points).solve(own)
    upper = forward.on(forward.points[forward.points.y > _ABOVE_OFFSET * least])
    starts = [own, *(local_starts(upper) if len(upper.points) else ())]
    found = best_of(trial, [start | {OFFSET: 0.0} for start in starts], every=True)
    is_sure = abs(found.values[OFFSET]) > _SURE * standard_errors(found)[OFFSET]
    is_sure &= found.cost < CLEAR * found.rms  # a huge IS and its negative make any curve
    return found.values[OFFSET] if is_sure and is_better(found, plain, TABLE[OFFSET].gain) else 0.0


class Light(NamedTuple):
    """A lit sweep, roughly: i = a exp(v/b) + conductance v - photocurrent."""

    photocurrent: float
    conductance: float  # 0 unless it stands out of the noise
    noise: float


def as_lit(v: Array, i: Array, is_sure: bool) -> tuple[float, float] | None:
    """Return the signs that make a sweep a lit diode's, anode positive; None if it seems dark.

    A lit diode's current is flat about 0 V. On the forward side it falls, and may change sign.
    """
    if len(v) < 4 or not np.ptp(i):
        return None
    level = float(np.median(i[np.argsort(abs(v))[:3]]))
    far = np.argmax(abs(i - level) if not is_sure else -np.sign(level) * i)
    signs = float(np.sign(v[far])), -float(np.sign(level))
    u, j = signs[0] * v, signs[1] * i
    if not (all(signs) and j[far] > -abs(level)):
        return None
    noise = max(scatter(u[u < u[far] / 2], j[u < u[far] / 2]), 0.0)
    is_bright = abs(level) > max(_BRIGHT * np.ptp(i), _DISTINCT * noise)
    near = np.sort(abs(v))[2] < _NEAR_ZERO * u[far] and np.all(
        j[np.argsort(abs(v))[:3]] < -abs(level) / 2
    )
    return signs if is_sure or (is_bright and near and j[far] > -_FALLEN * abs(level)) else None


def estimate(v: Array, i: Array) -> Light:
    """Fit the flat part of a lit sweep, which is in order of voltage, and the start of its knee."""
    level = -float(np.median(i[np.argsort(abs(v))[:3]]))
    low = (i < -_FLAT_PART[0] * level) & (i > -_FLAT_PART[1] * level)
    low[int(np.argmax(low)) :][:_LEAST_FLAT] = True  # a coarse sweep has few before its knee
    u, j = v[low], i[low]
    if len(u) < _LEAST_FLAT:
        return Light(level, 0.0, 0.0)
    bases = [
        np.column_stack([-np.ones(len(u)), u, np.exp(folds * (u - u[-1]) / abs(u[-1]))])
        for folds in np.geomspace(3, 100, 60)
    ]
    lines = [np.linalg.lstsq(basis, j, rcond=None)[0] for basis in bases]
    misses = [np.linalg.norm(basis @ line - j) for basis, line in zip(bases, lines, strict=True)]
    k = int(np.argmin(misses))
    miss, (photocurrent, conductance, _), basis = misses[k], lines[k], bases[k]
    noise = miss / np.sqrt(len(u) - 4)
    error = noise * np.linalg.norm(np.linalg.pinv(basis)[1])
    is_seen = conductance > error and conductance * np.ptp(u) > _FAINTEST * level
    if not level / 2 < photocurrent < 2 * level:
        return Light(level, 0.0, float(noise))
    return Light(float(photocurrent), float(conductance * is_seen), float(noise))


@dataclass(frozen=True)
class Lit(FitProblem):
    """Make a card give a lit sweep. The points hold its currents plus the rough photocurrent.

    The photocurrent IL does not pass through RS, so the lit diode at V is the dark one at
    V + RS IL. Most points are then near 0 A, where asinh stands in for the logarithm.
    """

    light: Light = Light(0.0, 0.0, 0.0)  # noqa: RUF009

    @classmethod
    def of(cls, problem: FitProblem, light: Light) -> Lit:
        soft = min(max(_EVEN * light.noise, _FAINTEST * light.photocurrent), light.photocurrent)
        variables = {**problem.card.variables, LIGHT: Variable(0.0, np.inf, 1, soft)}
        return cls(replace(problem.card, variables=variables), problem.points, light=light)

    @cached_property
    def is_clear(self) -> Mask:
        least = max(_CLEAR_OF_NOISE * self.light.noise, _FAINTEST * self.light.photocurrent)
        own = (self.points.y - self.light.conductance * self.points.v) * np.sign(self.points.v)
        return np.asarray(own > min(least, 0.9 * np.sort(own)[-3:][0]))

    @cached_property
    def regions(self) -> Regions:
        is_breakdown = self.is_clear.copy()
        is_breakdown[self.is_clear] = in_breakdown(self.points[self.is_clear])
        regions = divide(self.points, is_breakdown, self.is_clear)
        return regions | {"ohmic": ~self.is_clear & (self.light.conductance > 0)}

    @cached_property
    def least_conductance(self) -> float:
        return self.light.conductance / self.points.typical_area()

    def predict(self, values: Values) -> Prediction:
        dark = FitProblem(self.card, self.in_the_dark(values))
        i, sensitivities = dark.predict(values)
        g = dark.card.model(values).instance(**dark.points.element).terminal(dark.points.v).g
        g = g + self.card.value(SHUNT, values) * self.points.area
        il, rs = values.get(LIGHT, self.light.photocurrent), self.card.value("RS", values)

        def with_light(names: list[str]) -> Array:
            own = [name for name in names if name != LIGHT]
            rows = dict(zip(own, sensitivities(own), strict=True))
            rows["RS"] = rows.get("RS", 0.0) + g * il / self.points.area
            rows[LIGHT] = g * rs / self.points.area - 1
            return np.array([rows[name] for name in names])

        return i + self.light.photocurrent - il, with_light

    def compared(self, y: Array) -> tuple[Array, Array]:
        soft = self.card.variables[LIGHT].unit
        return np.arcsinh(y / soft) - np.arcsinh(self.points.y / soft), np.hypot(y, soft)

    def in_the_dark(self, values: Values, points: Points | None = None) -> Points:
        """Return the readings that the same diode would have given with no light."""
        points, il = points or self.points, values.get(LIGHT, self.light.photocurrent)
        v = points.v + self.card.value("RS", values) * il / points.area
        return replace(points, v=v, y=points.y + il - self.light.photocurrent)

    def solve(self, start: Values, *, polish: bool = False) -> Solution:
        return super().solve({LIGHT: self.light.photocurrent} | start, polish=polish)
