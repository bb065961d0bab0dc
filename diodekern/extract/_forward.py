"""Fit the forward current: where to start, and which terms to keep."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._cards.kinds import thermal_voltage
from ._local import local_parameters
from ._prior import Values
from ._problem import FitProblem
from ._search import (
    CLEAR,
    EXACT,
    best_of,
    entering,
    is_better,
    prune,
    select,
)
from ._solver import Solution
from ._terms import current_terms, is_shown

SHORT = 40  # points; in fewer, a misfit can pass for noise
# Where the main term overtakes the recombination, and where the knee lies, as fractions of the
# sweep's range in log current; and NR/N.
_READINGS = (
    (0.15, 1.0, 2.0), (0.5, 0.9, 2.0), (0.0, 0.8, 6.0), (0.8, 1.1, 1.6), (0.15, 0.55, 2.0),
    (0.6, 0.7, 2.0),
)  # fmt: skip
_AT_THE_FLOOR = 3.0  # an IS within this factor of its dialect's least has been stopped by it


def fit_forward(problem: FitProblem) -> tuple[FitProblem, Solution]:
    """Fit the sweep nearest room temperature thoroughly, then extend the card to any others."""
    longest = max(map(len, problem.sweeps))
    one = problem.on(problem.points[next(s for s in problem.sweeps if 2 * len(s) > longest)])
    local = best_of(one, local_starts(one))
    solution = _fit_sweep(one, local)
    if len(problem.sweeps) > 1:
        solution = best_of(problem, [x.values | gap_start(problem) for x in (solution, local)])
        solution = select(problem, solution, current_terms(problem, solution.values))
    return _past_the_floor(problem, solution)


def gap_start(problem: FitProblem) -> Values:
    """Start EG, if the readings show it, at silicon's or else above the junction's drop."""
    drop = float(np.min(problem.points.v[problem.regions["forward"]], initial=np.inf))
    return {"EG": 1.5 * drop if 1 < drop < np.inf else 1.11} if is_shown(problem, "EG") else {}


def _fit_sweep(problem: FitProblem, local: Solution) -> Solution:
    """Fit every term at once, from as many starts as it takes, then drop those not needed.

    Adding terms one by one is less sure: the first to enter bends to stand in for the others.
    """
    terms, count = current_terms(problem, local.values), len(problem.points)
    best, whole = prune(problem, local, terms), local.values
    for term in (term for term in terms if not term.needs and term.switch not in local.values):
        whole = entering(problem, whole, term.starts[0])
    if local.rms > EXACT and count >= 2 * len(whole):
        full = best_of(problem, [whole, *_readings(problem)], every=count < SHORT)
        best = full if is_better(full, best) else best
    return select(problem, best, terms)


def _past_the_floor(problem: FitProblem, solution: Solution) -> tuple[FitProblem, Solution]:
    """Where a dialect's least IS is too large, as for a blue LED, give the main term to ISR."""
    card, values = problem.card, solution.values
    floor = card.variables["IS"].low
    is_stuck = values.get("IS", math.inf) < _AT_THE_FLOOR * floor and "IS" not in card.bounded
    if not (is_stuck and all(map(card.is_free, ("N", "ISR", "NR")))):
        return problem, solution
    held = problem.holding(IS=floor, N=math.ceil(2 * values["N"]))
    starts = [
        gap_start(held) | s | {"ISR": s["IS"], "NR": s["N"]}
        for s in (*local_starts(problem), values)
    ]
    found = select(held, best_of(held, starts, every=True), current_terms(held, values))
    return (held, found) if is_better(found, solution, CLEAR) else (problem, solution)


def local_starts(problem: FitProblem) -> Iterator[Values]:
    points, temp = problem.bare, problem.points.nominal_temperature()
    v, i = points.v, points.density()
    if len(np.unique(v)) > 2:
        estimates = local_parameters(v, i, temp=temp).estimates
        values = {name: p for name, p in estimates.items() if p or name == "IS"}
        if len(values) < len(points):
            yield values
        yield {k: p for k, p in values.items() if k in ("IS", "N", "RS")}
    # An ordinary junction through the lowest point, for a curve too short or too ohmic to show one.
    n = max(problem.card.value("N"), v.min() / (50 * thermal_voltage(temp)))
    values = {"IS": float(i.min() * np.exp(-v.min() / (n * thermal_voltage(temp)))), "N": n}
    resistance = {"RS": float(np.ptp(v) / np.ptp(i)) / 2} if np.ptp(i) and len(v) > 2 else {}
    yield values | resistance


def _readings(problem: FitProblem) -> Iterator[Values]:
    """Yield starts for all the terms, each of which divides the curve into regions differently."""
    points = problem.bare[problem.bare.sweeps()[0]]
    i = np.maximum.accumulate(points.density())
    vt = thermal_voltage(points.nominal_temperature())
    estimate = next(local_starts(problem)).get("RS", 0.0) if problem.card.is_free("RS") else 0.0
    rs = max(0.7 * estimate, 0.01 / i[-1])
    folds, vj = np.log(i), points.v - rs * i
    for crossing, knee, ratio in _READINGS:
        at, ikf = folds[0] + np.ptp(folds) * np.array([crossing, knee])
        around = np.clip(at + np.array([-1.5, 0, 1.5]), folds[0], folds[-1])
        below, here, above = np.interp(around, folds, vj) / vt
        n = max(float((above - below) / max(np.ptp(around), 1e-9)), 0.5) * (0.9 - 0.3 * crossing)
        values = {"RS": rs, "IKF": math.exp(ikf)}
        for amplitude, emission, guess in (("IS", "N", n), ("ISR", "NR", ratio * n)):
            values[emission] = problem.card.held.get(emission, guess)
            values[amplitude] = math.exp(at - max(here, 0.0) / values[emission]) / 2
        yield values
