"""Beyond the data: fit again a card that fails the audit, and say how far its readings reach."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._cards.audit import (
    BELOW_BREAKDOWN,
    LEAST_RATING,
    OF_CAPACITANCE,
    OF_CURRENT,
    OVERLOAD,
    Duty,
    Maker,
    audit,
    knee_current,
    readings,
)
from .._cards.findings import CHECKED_AT
from .._cards.kinds import KINDS, KNEE_CURRENT, Kind
from .._diodes.values import Array, Value
from .._errors import ParameterError, SolveError
from ._points import Points
from ._prior import Values, near
from ._problem import AnyProblem, FitProblem
from ._result import failures
from ._search import ModelTerm, entering, select, tolerated
from ._solver import Solution
from ._terms import current_terms
from ._uncertainty import column_sizes, noise_of

_MARGIN = 0.5  # a card that is fitted again aims this far inside each range, in the audit's steps
_STIFFNESS = 20.0  # the widths of a prior that one such step costs
_GIVE = 0.5  # the width, in ln p, of the prior of a value that was assumed
_NEAR = 3.0  # a reading within this factor of the knee's current has measured the knee
_VOUCHED = 0.025  # V; the standard error of a drop that is vouched for: a quarter of 100 mV
_LAW_ERROR = 0.07  # of a drop's rise beyond the data, since the diode may follow another law
_BELOW = 100.0  # the ratio of currents by which a curve is ever trusted below its lowest reading


class Span(NamedTuple):
    low: float
    high: float
    temp: float


def duty_of(problem: FitProblem, kind: Kind, bv: float) -> Duty:
    """Find how far a card will be used from its readings, and what they have already settled."""
    points, regions = problem.points, problem.regions
    forward, reverse = points[regions["forward"]], points[regions["reverse"]]
    volts = BELOW_BREAKDOWN * bv or max(-float(points.v.min()), LEAST_RATING)
    duty = Duty(kind, volts, float(abs(points.y).max()) if len(forward) else KNEE_CURRENT)
    known = {"resistance"} if len(forward) else set()
    if len(forward) and forward.y.min() < _NEAR * knee_current(duty.current):
        known |= {"knee"}
    if len(forward) and forward.count_temperatures() > 1:
        known |= {"drift", "overload"}
    if regions["leakage"].any() and reverse.count_temperatures() > 1:
        known |= {"growth", "cold growth", "hot leakage"}
    leakage = 0.0
    if len(reverse):  # beyond the last reading, it may grow in proportion
        reverse = reverse[reverse.sweeps()[0]]
        leakage = volts * float(np.interp(-volts, reverse.v, reverse.y / reverse.v, right=0.0))
    return duty._replace(leakage=leakage, known=known)


def maker(problem: FitProblem, values: Values) -> Maker:
    """Return what makes the card's diode, at the size that was measured."""
    size = {k: float(np.median(x)) for k, x in problem.points.element.items() if k != "temp"}
    return partial(problem.card.model(values).instance, **size)


def audit_capacitance(make: Maker, reverse: float) -> list[str]:
    """Audit a card of which only the capacitance was fitted, up to a reverse voltage."""
    known = (*OF_CURRENT, "capacitance", "grading")
    return audit(make, Duty(KINDS["silicon"], max(reverse, 1.0), KNEE_CURRENT, known=known))


def made_sound(
    problem: AnyProblem, solution: Solution, terms: Sequence[ModelTerm], duty: Duty, loose: Values
) -> tuple[AnyProblem, Solution, list[str]]:
    """Return a fit that passes the audit if there is one near by, and a note if it is a new one.

    Each range becomes a steep prior. So `loose`, the values that were only assumed, give way first,
    and precise readings still overrule it; the card then fails, and is reported as it was.
    """
    if not (faults := _faults(problem, solution.values, duty)):
        return problem, solution, []
    loose = {name: p for name, p in loose.items() if name != "XTI"}  # EG can do all that it can
    if "ISR" in solution.values and problem.card.is_free("M") and "M" not in solution.values:
        loose["M"] = problem.card.value("M")  # with no capacitance, it only shapes ISR's notch
    card = problem.card.freeing(*loose).believing({k: near(p, _GIVE) for k, p in loose.items()})
    free = _constrained(replace(problem, card=card), duty)
    with suppress(SolveError, ParameterError):
        values = select(free, free.solve(solution.values | loose), terms).values
        moved = {k: float(f"{values[k]:.3g}") for k in loose if k in values}
        held = problem.holding(**{k: p for k, p in moved.items() if p != problem.card.value(k)})
        found = _constrained(held, duty).solve({k: p for k, p in values.items() if k not in loose})
        is_close = found.rms < tolerated(solution)
        if is_close and not _faults(held, found.values, duty):
            return held, found, [f"fitted again, because at first {faults[0]}"]
    return problem, solution, []


def _constrained(problem: AnyProblem, duty: Duty) -> AnyProblem:
    def excesses(values: Values) -> Array:
        make = maker(problem, values)
        named = {x.name: x.excess + min(_MARGIN, x.room) for x in readings(make, duty)}
        found = [named.get(name, 0.0) for name in OF_CURRENT + OF_CAPACITANCE]
        found.append(_sag(make, problem.card.value("VJ", values)))
        return np.asarray(_STIFFNESS * np.clip(found, 0, 1e3))

    return replace(problem, limits=(*problem.limits, excesses))


def _faults(problem: FitProblem, values: Values, duty: Duty) -> list[str]:
    model, area = problem.card.model(values), problem.points.typical_area()
    return [*audit(maker(problem, values), duty), *failures(model, area)]


def _sag(make: Maker, vj: float) -> float:
    """ISR has a notch at VJ, where the current may fall. Return how near it comes to that."""
    v = vj * np.geomspace(0.03, 1.3, 60)[:, None]
    i, g, _, _ = make(temp=np.array(CHECKED_AT)).evaluate(v)
    return float(_MARGIN - np.min(g * v / np.maximum(i, 1e-300)))


def reverse_reach(problem: FitProblem) -> list[Span]:
    reverse = problem.points[problem.regions["reverse"]]
    sweeps = [reverse[sweep] for sweep in reverse.sweeps()] if len(reverse) else []
    return [Span(s.v.min(), s.v.max(), s.nominal_temperature()) for s in sweeps]


def forward_reach(problem: FitProblem, solution: Solution) -> list[Span]:
    """Return the currents between which the readings settle the drop, for each sweep.

    Each term that was left out is let in again, since it may hide in the noise and rule further on.
    """
    forward = problem.points[problem.regions["forward"]]
    values, names = solution.values, list(solution.values)
    for term in current_terms(problem, values):
        if term.switch in ("RS", "IKF", "ISR") and term.switch not in values:
            values = entering(problem, values, term.starts[0])
            names += [term.switch] * problem.card.is_free(term.switch)
    spans = []
    for sweep in (forward[each] for each in forward.sweeps()) if len(forward) else ():
        ends = [float(sweep.y.min()), float(sweep.y.max())]
        if len(names) < len(problem.points):
            error = _drop_error(problem, solution, values, names, sweep)
            for k, factor in enumerate((1 / _BELOW, OVERLOAD)):
                amps = ends[k] * np.geomspace(1, factor, 11)
                ends[k] = amps[np.count_nonzero(np.cumprod(error(amps)[1:] < _VOUCHED))]
        spans.append(Span(ends[0], ends[1], sweep.nominal_temperature()))
    return spans


def _drop_error(
    problem: FitProblem, solution: Solution, values: Values, names: list[str], sweep: Points
) -> Callable[[Array], Array]:
    """Return the standard error of the drop, as a function of currents that start at a reading."""
    element: dict[str, Value] = {k: float(np.median(x)) for k, x in sweep.element.items()}
    columns = [list(values).index(name) for name in names]
    slopes = problem.residuals(values)[1]()[:, columns]
    sizes = column_sizes(slopes)
    _, singular, vt = np.linalg.svd(slopes / sizes, full_matrices=False)
    spread = vt.T / np.maximum(singular, 1e-9) * noise_of(solution, problem.sweeps)
    diode = problem.card.model(values).instance(**element)

    def error(amps: Array) -> Array:
        v = diode.voltage(amps)
        probes = problem.on(Points(v, amps, element))
        per_volt = probes.predict(values)[1](names).T / diode.terminal(v).g[:, None]
        fitted = np.linalg.norm(per_volt / sizes @ spread, axis=1)
        return np.asarray(np.hypot(fitted, _LAW_ERROR * (v - v[0])))

    return error


def reach_note(forward: Sequence[Span], reverse: Sequence[Span]) -> str:
    """Say between which currents, reverse voltages and temperatures a card rests on its data."""

    def between(low: float, high: float, unit: str) -> str:
        ends = list(dict.fromkeys(f"{float(f'{x:.3g}'):g}" for x in (low, high)))
        return f"from {ends[0]} to {ends[1]} {unit}" if ends[1:] else f"at {ends[0]} {unit}"

    def shared(spans: Sequence[Span], unit: str) -> str:
        lows, highs, temps = zip(*spans, strict=True)
        if max(lows) > min(highs):
            return shared(spans[:1], unit)
        return f"{between(max(lows), min(highs), unit)} ({between(min(temps), max(temps), 'C')})"

    regions = ("the forward drop", forward, "A"), ("the reverse current", reverse, "V")
    shown = " and ".join(f"{name} {shared(spans, unit)}" for name, spans, unit in regions if spans)
    lacking = ", with all the " + ("leakage" if forward else "forward curve")
    rest = f"the rest is assumed{lacking * (not (forward and reverse))}"
    return f"the data settle {shown}; {rest}" if shown else "all but the breakdown is assumed"
