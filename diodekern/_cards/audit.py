"""The audit: whether a part acts like a real diode of its kind, wherever it will be used.

Fits, data sheets, zeners' designs and ``check`` all use this one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._constants import METER_FREQUENCY, USUAL_CURRENT
from .._diodes.diode import Diode
from .._diodes.values import Array
from .._errors import ParameterError, SolveError, quietly
from .._text.numbers import split_number
from .geometry import is_geometric
from .kinds import KNEE_CURRENT, ROOM, Kind, identify, thermal_voltage
from .models import JunctionModel, Model

COLD, HOT = -40.0, 125.0  # C
TEMPERATURES = np.array([COLD, ROOM, HOT])
OVERLOAD = 10.0  # times the highest current
LEAST_RATING = 5.0  # V; what any diode is taken to block, unless it breaks down
BELOW_BREAKDOWN = 0.7  # of BV; where leakage is read
# The names of the readings.
OF_CURRENT = (
    "knee", "drift", "resistance", "overload", "leakage", "hot leakage", "growth", "cold growth",
)  # fmt: skip
OF_CAPACITANCE = ("capacitance", "grading", "capacitance drift")

_SMALL_PART = 10.0  # A; above this, the knee's current and the leakage allowed grow with the rating
_LEAST_GROWTH = 0.9  # of leakage with heat: a resistor's is 1, and nothing's is much less
_WARM_GROWTH = 1000.0  # to 125 C, for a leakage that doubles every 10 K
_OHMIC_DROP = 2.0  # V, at the knee's current; a soft breakdown can pass for a far larger RS
_OVERLOAD_DRIFT = (0.02, 5.0)  # the drop under overload at 125 C, over that at -40 C
_CAPACITANCE = (1e-16, 1e-6)  # F, in reverse bias
_CAPACITANCE_FALL = (1e-3, 1.001)  # from a fifth of the reverse voltage to all of it
_CAPACITANCE_DRIFT = (0.25, 4.0)  # from -40 to 125 C
_LEAST = 1e-300

Maker = Callable[..., Any]  # gives a part's diode or device at `temp=`, which is an array


class Duty(NamedTuple):
    """What a part is, and how far it will be used."""

    kind: Kind
    reverse: float  # V; its rated or highest reverse voltage, short of any breakdown
    current: float  # A; its rated or highest forward current
    leakage: float = 0.0  # A; what was measured or given at `reverse`, if anything
    known: Collection[str] = ()  # the readings that were measured or given, which are as they are


def knee_current(rating: float) -> float:
    """Return where to read the knee of a part that is rated or measured to some current."""
    return min(KNEE_CURRENT * max(rating / _SMALL_PART, 1.0), OVERLOAD * rating)


class Reading(NamedTuple):
    name: str
    words: str  # a clause, with {} for the value
    value: float
    low: float
    high: float
    step: float = 0.0  # a change that matters, or 0 where ratios count

    @property
    def excess(self) -> float:
        """How far outside its range it lies, in steps or e-folds. It is negative inside."""
        if not math.isfinite(self.value):
            return math.inf
        if self.step:
            return max(self.low - self.value, self.value - self.high) / self.step
        value = max(self.value, _LEAST)
        return math.log(max(self.low / value, value / self.high))

    @property
    def room(self) -> float:
        """A tenth of the width of its range, in the same measure."""
        if self.step:
            return (self.high - self.low) / self.step / 10
        return math.log(self.high / max(self.low, _LEAST)) / 10

    def __str__(self) -> str:
        end = f"at least {self.low:.3g}" if self.value < self.low else f"at most {self.high:.3g}"
        return f"{self.words.format(f'{self.value:.3g}')}, against {end}"


def audit(make: Maker, duty: Duty) -> list[str]:
    """Return the ways in which a part is unlike any real diode of its kind."""
    with quietly():
        try:
            found = readings(make, duty)
        except (ParameterError, SolveError) as error:
            return [f"it cannot be run from {COLD:g} to {HOT:g} C: {error}"]
    return [f"{reading} for kind {duty.kind}" for reading in found if reading.excess > 0]


def readings(make: Maker, duty: Duty) -> list[Reading]:
    """Run a part at -40, 25 and 125 C, from its reverse voltage to ten times its current."""
    part = make(temp=TEMPERATURES)
    found = [*_forward(part, duty), *_reverse(part, duty), *_capacitance(part, duty)]
    return [reading for reading in found if reading.name not in duty.known]


def _forward(part: Any, duty: Duty) -> Iterator[Reading]:
    kind, amps, overload = duty.kind, knee_current(duty.current), OVERLOAD * duty.current
    cold, knee, hot = junction_drop(part, amps)
    # The ranges are for KNEE_CURRENT, and a drop far below that may be as small as it likes.
    least = kind.knee[0] if amps >= KNEE_CURRENT else 0.0
    yield Reading("knee", f"its knee at {amps:.2g} A is {{}} V", knee, least, kind.knee[2], 0.05)
    drift, (low, high) = (hot - cold) / (HOT - COLD), kind.drift
    yield Reading("drift", "its knee moves by {} mV/K", 1e3 * drift, 1e3 * low, 1e3 * high, 0.3)
    ohmic = float(part.voltage(amps)[1] - knee)
    words = f"its series resistance drops {{}} V at {amps:.2g} A"
    yield Reading("resistance", words, ohmic, -math.inf, _OHMIC_DROP * kind.junctions, 1.0)
    cold, _, hot = part.voltage(overload)
    words = f"at {overload:.2g} A it drops {{}} times as much at {HOT:g} C as at {COLD:g} C"
    yield Reading("overload", words, hot / cold, *_OVERLOAD_DRIFT)


def _reverse(part: Any, duty: Duty) -> Iterator[Reading]:
    cold, room, hot = np.maximum(-part.terminal(-duty.reverse).i, _LEAST)
    most, most_hot = (limit * max(duty.current / _SMALL_PART, 1.0) for limit in duty.kind.leakage)
    if OVERLOAD * duty.leakage > most:  # it is known to be leaky, and will be more so when hot
        most, most_hot = OVERLOAD * duty.leakage, max(most_hot, _WARM_GROWTH * duty.leakage)
    words = f"at {-duty.reverse:.3g} V and {{:g}} C it leaks {{{{}}}} A"
    yield Reading("leakage", words.format(ROOM), room, 0.0, most)
    yield Reading("hot leakage", words.format(HOT), hot, 0.0, most_hot)
    words = "its leakage grows {{}}-fold from {:g} to {:g} C"
    yield Reading("growth", words.format(ROOM, HOT), hot / room, _LEAST_GROWTH, duty.kind.growth)
    yield Reading("cold growth", words.format(COLD, ROOM), room / cold, _LEAST_GROWTH, math.inf)


def _capacitance(part: Any, duty: Duty) -> Iterator[Reading]:
    v = -duty.reverse * np.array([[0.2], [1.0]])
    if isinstance(part, Diode):
        _, g, _, c = part.evaluate(v)
        near, far = c - part.effective.get("TT", 0.0) * g  # that of the depletion layer
    else:
        near, far = part.admittance(v, METER_FREQUENCY).imag / (2 * np.pi * METER_FREQUENCY)
    if abs(near[1]) < _CAPACITANCE[0]:  # the part has none, which is not a wrong one
        return
    words = f"at {v[1, 0]:.3g} V its capacitance is {{}}"
    yield Reading("capacitance", f"{words} F", far[1], *_CAPACITANCE)
    fall = f"{words} times that at {v[0, 0]:.3g} V"
    yield Reading("grading", fall, far[1] / near[1], *_CAPACITANCE_FALL)
    drift = f"{words} times as much at {HOT:g} C as at {COLD:g} C"
    yield Reading("capacitance drift", drift, far[2] / far[0], *_CAPACITANCE_DRIFT)


def junction_drop(part: Any, amps: float) -> Array:
    """Return the voltage at a current, less that over RS where the part has one."""
    resistance = part.series_resistance if isinstance(part, Diode) else 0.0
    return np.asarray(part.voltage(amps) - amps * resistance)


def kind_of(part: Any, amps: float, temp: float, blocks: float, given: Kind | None = None) -> Kind:
    """Tell the kind of a diode or device that is at `temp`, from its drop at `amps`."""
    volts = float(junction_drop(part, amps))
    n = (volts - float(junction_drop(part, amps / math.e))) / thermal_voltage(temp)
    return identify(volts, amps, temp=temp, n=n, blocks=blocks, given=given)


def is_a_part(model: Model) -> bool:
    """Tell whether a card is a whole junction diode, and not one for each unit of some size."""
    return isinstance(model, JunctionModel) and not is_geometric(model)


def audit_as_rated(make: Maker, card: Model | None = None) -> list[str]:
    """Audit a library's part, up to the VPK and IAVE that its card states, if it does."""
    notes: Mapping[str, str] = card.annotations if card else {}
    vpk, iave = ((split_number(notes.get(key, "")) or (0.0,))[0] for key in ("VPK", "IAVE"))
    with quietly():
        try:
            part = make(temp=ROOM)
            bv = (card["BV"] or 0.0) if card else _breakdown(part)
            reverse = min([x for x in (abs(vpk), BELOW_BREAKDOWN * bv) if x] or [LEAST_RATING])
            kind = kind_of(part, KNEE_CURRENT, ROOM, reverse)
        except (ParameterError, SolveError) as error:
            return [f"it cannot be run at {ROOM:g} C: {error}"]
    return audit(make, Duty(kind, reverse, abs(iave) or USUAL_CURRENT))


def _breakdown(part: Any) -> float:
    """Return where a subcircuit passes KNEE_CURRENT in reverse, if that is abrupt; else 0."""
    try:
        knee, beyond = -part.voltage(-KNEE_CURRENT * np.array([1.0, 4.0]))
    except SolveError:
        return 0.0
    return float(knee) if beyond < 2 * knee else 0.0
