"""Extend a forward fit to the reverse current: a shunt, leakage and breakdown."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._cards.kinds import thermal_voltage
from ._card import SHUNT
from ._forward import fit_forward, gap_start
from ._points import Mask, Points
from ._prior import Values
from ._problem import FitProblem
from ._search import best_of, select, thinned, tolerated
from ._solver import Solution, rms
from ._terms import current_terms

_POOR = 0.1  # an RMS log error at which a leakage is given up


class Attempt(NamedTuple):
    problem: FitProblem  # with any values that had to be chosen
    solution: Solution
    leakage: Mask  # the points that had to be given up


def fit_curve(problem: FitProblem) -> Attempt:
    """Fit the forward points, then all."""
    points, regions = problem.points, problem.regions
    is_forward, is_leakage = points.v >= 0, regions["leakage"]
    nothing = np.zeros(len(points), dtype=bool)
    shunt = problem.card.free({SHUNT: problem.least_conductance})
    if not regions["forward"].any():
        start = {"IS": float(abs(points.density()).min())} if is_leakage.any() else {}
        return Attempt(*_fit_all(problem, start | gap_start(problem) | shunt), nothing)
    search, forward = fit_forward(thinned(problem.on(points[is_forward])).holding(**shunt))
    problem = problem.holding(**{k: p for k, p in search.card.chosen.items() if k not in shunt})
    if is_forward.all() and not shunt:
        return Attempt(problem, forward, nothing)
    whole, solution = _fit_all(problem, forward.values | shunt)

    def spoils_forward(problem: FitProblem, values: Values) -> bool:
        error = rms(problem.residuals(values)[0][is_forward])
        return error > tolerated(forward)

    # Real leakage often follows no law of the dialect's, and must not spoil the forward curve.
    is_poor = rms(whole.residuals(solution.values)[0][~regions["breakdown"]]) > max(
        _POOR, 2 * forward.rms
    )
    if not (is_leakage.any() and (is_poor or spoils_forward(whole, solution.values))):
        return Attempt(whole, solution, nothing)
    problem = problem.holding(**problem.card.free({SHUNT: 0.0}))
    held = thinned(problem.on(points[~regions["breakdown"]])).holding(**forward.values)
    tunnel = [term for term in current_terms(held, {}) if term.switch == "JTUN"]
    rough = {k: float(f"{p:.3g}") for k, p in select(held, held.solve({}), tunnel).values.items()}
    rest = problem.on(points[~is_leakage])
    if not spoils_forward(problem, forward.values | rough):
        rest = rest.holding(**rough)
    return Attempt(*_fit_all(rest, forward.values), is_leakage)


def _fit_all(problem: FitProblem, values: Values) -> tuple[FitProblem, Solution]:
    """The problem returned holds the values that had to be chosen, since no data can give them."""
    card, steep = problem.card, problem.points[problem.regions["breakdown"]]
    if len(steep) and card.held.get("BV") != 0:
        # BV and IBV shift one exponential, so the data give only one of them.
        if card.is_free("BV") and card.is_free("IBV") and "BV" not in card.bounded:
            card = card.holding(**card.free({"IBV": breakdown_current(steep)}))
        knee, at_zero = _breakdown_start(FitProblem(card, steep), values)
        # Outside PSpice, breakdown grows out of IS. A soft one needs a large IS to grow from.
        is_tied = "IBVL" not in card.variables and card.is_free("IS") and "IS" not in values
        if is_tied and at_zero > card.value("IS"):
            card = card.holding(**card.free({"IS": float(f"{at_zero:.0e}")}))
        problem, values = problem.holding(**card.held), values | knee
    search = thinned(problem)
    starts = [values]
    if "ISR" in values and "IS" in values:  # leakage may show that ISR had stood in for IS
        starts += [{k: p for k, p in values.items() if k not in ("ISR", "NR", "IKF", "VJ", "M")}]
    if (
        "RS" not in values and len(steep) > 1 and np.ptp(steep.y)
    ):  # or all the slope is a resistor's
        ohms = float(np.ptp(steep.v) / np.ptp(steep.density()))
        starts += [values | {"BV": -float(steep.v.max()), "NBV": 1.0, "RS": ohms}]
    return problem, select(search, best_of(search, starts), current_terms(problem, values))


def breakdown_current(points: Points) -> float:
    """Choose IBV: 1 mA if breakdown was measured there, else the nearest power of ten that was."""
    amps = abs(points.y)
    lowest, highest = math.ceil(math.log10(amps.min())), math.floor(math.log10(amps.max()))
    return float(f"1e{min(max(-3, lowest), highest)}")


def _breakdown_start(problem: FitProblem, values: Values) -> tuple[Values, float]:
    """Start BV, IBV and NBV from the line of junction voltage against log current.

    Also return the current that this line gives near zero bias, for each unit of area.
    """
    points = problem.points[problem.sweeps[0]]
    resistance = problem.card.value("RS", values) / points.area
    drop, folds = -(points.v - resistance * points.y), np.log(-points.y)
    lower = folds <= max(np.median(folds), np.sort(folds)[:2][-1])  # least touched by resistance
    vt = thermal_voltage(points.nominal_temperature())
    slope = np.ptp(drop[lower]) / np.ptp(folds[lower]) if np.ptp(folds[lower]) else vt
    slope = float(max(slope, 0.1 * vt))
    at_drop, at_folds = float(drop[lower].mean()), float(folds[lower].mean())
    at_zero = math.exp(at_folds + min((0.2 - at_drop) / slope, 0)) / np.min(points.area)
    start = {"NBV": slope / vt} if len(points) > 1 else {}
    if problem.points.count_temperatures() > 1:  # a knee that has moved far leaves no slope
        every = problem.points
        ohms = problem.card.value("RS", values) / every.area
        knees = ohms * every.y - every.v - slope * np.log(-every.y)
        drift = float(np.polyfit(every.each("temp"), knees, 1)[0])
        start |= {"TCV": -drift, "TBV1": drift / at_drop}
    if "BV" in problem.card.held:
        reach = np.clip((problem.card.held["BV"] - at_drop) / slope, -30, 30)
        return start | {"IBV": math.exp(at_folds + reach)}, float(at_zero)
    ibv = problem.card.variables["IBV"].clip(problem.card.value("IBV"))
    return start | {"IBV": ibv, "BV": at_drop + slope * (math.log(ibv) - at_folds)}, float(at_zero)
