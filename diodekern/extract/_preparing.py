"""From the readings as given to those of the diode: less any offset, and screened."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .._diodes.values import Array, Indices
from .._errors import warn
from .._measured.cells import option
from ._light import Light, as_lit, estimate, offset_of
from ._points import Mask, Points, scatter
from ._regions import in_breakdown
from ._screen import level_of, screen
from ._terms import TABLE

_HIGHEST_DROP = 4.5  # V; an ultraviolet LED conducts below this
_MANY, _JITTERY = 30, 0.1  # readings; and the scatter in ln I, twice what the floor lets through
_COARSE = 0.01  # V
_OFFSET_ERROR = 0.02  # of an offset that is found
# The least IS (A) of junctions in series: silicon's, and that of LEDs read to _LIT_UP amperes.
_SILICON_IS, _LED_IS, _LIT_UP = 1e-17, 1e-40, 1e-4
_ONSET = 10.0  # the rise in current over which the start of conduction is judged


@dataclass
class Prepared:
    points: Points
    set_aside: dict[str, Mask]
    notes: list[str]
    read: Array  # the voltages, as they were read
    light: Light | None = None
    is_as_read: bool = False  # no offset was given, and no reading is low enough to show one
    jitter: float = 0.0  # V of noise on the voltages, where that outweighs the current's
    doubt: float = 0.0  # A, of an offset that was found

    @property
    def noise(self) -> float:
        """The scatter (A) of the readings that lie at the floor, or the doubt of their offset."""
        low = self.points[self.set_aside["noise floor"]]
        sweeps = [low[sweep] for sweep in low.sweeps()] if len(low) else []
        return max(min((scatter(s.v, s.y) for s in sweeps), default=0.0), self.doubt)

    @property
    def used(self) -> Indices:
        return np.flatnonzero(~np.any(list(self.set_aside.values()), axis=0))

    def put_aside(self, reason: str, which: Mask) -> None:
        """Set aside some of the points that are still in use."""
        chosen = self.used[which]
        self.set_aside.setdefault(reason, np.zeros(len(self.points), dtype=bool))[chosen] = True

    def subtract(self, amps: Array) -> Points:
        """Take away a current that is not the diode's, and return the points in use."""
        self.points, self.is_as_read = replace(self.points, y=self.points.y - amps), False
        return self.points[self.used]


def prepare(
    given: Points,
    floor: float | None,
    compliance: float | None,
    light: bool | None,
    has_bv: bool,
    has_kind: bool,
    hidden: float,
) -> Prepared:
    """`given` may hold an offset for each point, in its element. A fit found `hidden`."""
    element, is_open = dict(given.element), "offset" not in given.element
    offset = np.zeros(len(given)) + element.pop("offset", 0.0)
    points = Points(given.v, given.y - offset, element)
    finite = np.isfinite(points.v + points.y)
    sweeps = [sweep[finite[sweep]] for sweep in points.sweeps() if finite[sweep].any()]
    if light or (light is None and is_open):
        signs = [as_lit(points.v[sweep], points.y[sweep], bool(light)) for sweep in sweeps]
        if light or any(signs):
            return _lit(points, signs, compliance, is_asked=bool(light))
    notes = []
    if is_open:
        for sweep in sweeps:
            offset[sweep] = level = hidden or offset_of(points.v[sweep], points.y[sweep])
            notes += [
                f"about {level:.2g} A {'seems to flow' if hidden else 'flows'} at 0 V, and was "
                f"subtracted as an offset; {option('offset')} sets it"
                + f", and {option('light')} takes it as light"
                * (level < 0)
            ] * bool(level)
        points = replace(points, y=points.y - offset)
    # An offset is never known exactly, so smaller currents stay in doubt.
    set_aside, said = screen(points, floor, compliance, abs(offset))
    data = Prepared(points, set_aside, list(dict.fromkeys(notes + said)), points.v)
    data.is_as_read = is_open and not offset.any() and not set_aside["noise floor"].any()
    data.doubt = is_open * _OFFSET_ERROR * float(np.min(abs(offset)))
    if len(data.used) and not has_kind:
        _refuse_breakdown(points[data.used])
    if len(data.used) and not has_bv:
        _drop_lone_breakdown(data)
    data.jitter = _rounding(points.v[data.used])
    for sweep in data.points[data.used].sweeps() if len(data.used) else ():
        chosen = data.used[sweep]
        for steep in data.points.v[chosen] > 0, in_breakdown(data.points[chosen]):
            _steady_the_voltage(data, chosen[steep])
    return data


def _lit(
    points: Points, signs: list[tuple[float, float] | None], limit: float | None, is_asked: bool
) -> Prepared:
    if len(signs) > 1:
        raise ValueError(
            "a lit diode is fitted at one temperature and size; fit each sweep by itself, or give "
            f"{option('offset')} if that current at 0 V is the meter's"
        )
    if not (signs and signs[0]):
        raise ValueError("the curve shows no light: no current at 0 V that falls in forward bias")
    if not is_asked:
        warn(
            "a current flows at 0 V, so the diode was taken as lit; "
            f"{option('light')} confirms that, and {option('offset')} says that it is the meter's"
        )
    points = replace(points, v=signs[0][0] * points.v, y=signs[0][1] * points.y)
    sweep = points.sweeps()[0]
    sweep = sweep[np.isfinite(points.v + points.y)[sweep]]
    light = estimate(points.v[sweep], points.y[sweep])
    points = replace(points, y=points.y + light.photocurrent)
    limit = None if limit is None else level_of(limit, "compliance") + light.photocurrent
    # Readings near 0 A are now those of the photocurrent, so none is at a floor.
    set_aside, _ = screen(points, light.photocurrent / 2, limit)
    set_aside["noise floor"][:] = False
    return Prepared(points, set_aside, [], points.v, light)


def _refuse_breakdown(points: Points) -> None:
    """Refuse a curve that starts too abruptly, for its voltage, to be junctions in series."""
    sweep = points[points.sweeps()[0]]
    v, i = sweep.v[sweep.v > 0], sweep.y[sweep.v > 0]
    if len(v) < 3 or sweep.v.min() < 0:
        return
    start = int(np.flatnonzero(i <= 2 * i.min())[-1])  # the end of any flat leakage
    end = start + int(np.argmax(i[start:] >= min(_ONSET * i[start], i[start:].max())))
    if v[start] <= _HIGHEST_DROP or v[end] <= v[start]:
        return
    folds = v[start] * math.log(i[end] / i[start]) / (v[end] - v[start])  # ln(I/IS)
    if math.log(i[start]) - folds < math.log(_LED_IS if i.max() > _LIT_UP else _SILICON_IS):
        raise ValueError(
            f"the current sets in so sharply, at {v[start]:.3g} V, that it must be breakdown; "
            f"negate v and i (--polarity cathode), or give {option('kind')} if it is forward"
        )


def _rounding(v: Array) -> float:
    """Return the error of voltages that were read to 10 mV. Those that were set rise evenly."""
    steps = np.diff(np.unique(v[v > 0])) / _COARSE
    is_coarse = len(steps) > 2 and np.allclose(steps, steps.round(), rtol=0, atol=1e-6)
    is_read = is_coarse and np.gcd.reduce(steps.round().astype(int)) == 1 and np.ptp(steps) > 0.5
    return _COARSE / math.sqrt(12) if is_read else 0.0


def _steady_the_voltage(data: Prepared, which: Indices) -> None:
    """Where the voltage is what is noisy, as on an oscilloscope, move its noise to the current.

    Noise on the abscissa would flatten the fitted curve. So each point slides, parallel to a smooth
    V(I), to where that has the point's current. It keeps its distance from the curve.
    """
    if len(which) < _MANY:
        return
    which = np.sort(which)
    v, i = data.points.v.copy(), data.points.y.copy()
    x = abs(i[which]) / abs(i[which]).max()
    basis = np.column_stack([np.ones(len(x)), np.log(x), x])
    line = np.linalg.lstsq(basis, v[which], rcond=None)[0]
    miss, slope = v[which] - basis @ line, line[1] + line[2] * x  # dV/d(ln I)
    # A misfit is smooth in the order of the readings, or in that of their currents. Noise is not.
    jitter = min(float(np.std(np.diff(m, 2))) for m in (miss, miss[np.argsort(x)])) / math.sqrt(6)
    if np.all(slope * v[which] > 0) and jitter > _JITTERY * np.median(abs(slope)):
        v[which] -= miss
        i[which] *= np.exp(-miss / slope)
        data.points, data.jitter = replace(data.points, v=v, y=i), max(data.jitter, jitter)


def _drop_lone_breakdown(data: Prepared) -> None:
    """One reading may be a glitch, unless those beyond it ran into the compliance."""
    points = data.points[data.used]
    steep = in_breakdown(points)
    is_limited = np.any(data.set_aside["compliance"] & (data.points.v < 0))
    if 0 < np.count_nonzero(steep) < TABLE["BV"].readings and not is_limited:
        data.put_aside("outlier", steep)
        data.notes.append(
            f"only the reading at {points.v[steep][0]:.4g} V suggests breakdown, so the card has "
            "none; measure further, or fix BV"
        )
