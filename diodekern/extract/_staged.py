"""Sischka's staged fit of the composite RF diode: each part on the region where it rules."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._cards.audit import audit, kind_of
from .._cards.kinds import KINDS, KNEE_CURRENT, thermal_voltage
from .._cards.models import Model
from .._errors import quietly, warn
from ..macro import RfDiode
from ._composite import COMPOSITE, DirectCurrent, build
from ._cv import fit_cv
from ._local import local_parameters
from ._points import DEFAULT_TEMP, Mask, Points, gather
from ._prior import Values
from ._problem import FitProblem
from ._regions import in_breakdown
from ._result import ASSUMED_ROOM, Fit, cautions, failures, on_curve, usable
from ._reverse import breakdown_current
from ._screen import screen
from ._search import CLEAR, SIZED, ModelTerm, select
from ._small_signal import fit_parasitics, flatten
from ._solver import Solution
from ._sound import duty_of
from ._uncertainty import rounded, standard_errors

_CONDUCTING = 1e-6  # S; with TT = 100 ps this adds 0.1 fF
_POOR_S = 0.02  # RMS of the real and imaginary parts of the miss in S
_LEAST_OFF = 5  # points at which the diode is off, for a C-V fit to rest on them alone
# An avalanche rises at least 1/8 as steeply as the forward current, and by more than noise in ln I.
_AVALANCHE_SLOWER, _LEAST_RISE = 8.0, 0.1


def fit_rf(
    v: ArrayLike,
    i: ArrayLike,
    *,
    cv: tuple[ArrayLike, ArrayLike] | None = None,
    s_parameters: Mapping[float, Any] | None = None,
    temp: float | None = None,
    name: str = "rf_diode",
    floor: float | None = None,
    compliance: float | None = None,
) -> Fit[RfDiode]:
    """Fit a `diodekern.macro.RfDiode` to an I-V sweep, and perhaps a C-V sweep and S-parameters.

    ``cv`` is the pair (volts, farads) between the terminals. ``s_parameters`` maps each bias (V) to
    the `SParameters`, or scikit-rf network, of the diode in series with its anode at port 1. Parts
    that the data do not show are left out. The residuals are those of the I-V sweep; the notes give
    the errors of the other data.
    """
    points = gather(v, i, "i", temp=DEFAULT_TEMP if temp is None else temp)
    if points.count_temperatures() > 1:
        raise ValueError("the composite is fitted at one temperature, but temp has several")
    networks = flatten(s_parameters) if s_parameters else None
    set_aside, notes = screen(points, floor, compliance)
    kept = points[usable(points, set_aside, 3)]
    notes += [ASSUMED_ROOM] * (temp is None)
    assumed, temp = ["temp"] * (temp is None), kept.nominal_temperature()
    with quietly():
        solution, held = _direct_current(replace(kept, element={"temp": temp}), temp)
    notes += [f"{key} = {p:g} is a choice: main.BV is fitted for it" for key, p in held.items()]
    notes += cautions(solution, COMPOSITE)
    if n := solution.values.get("reverse.N"):
        # DREV's current falls with heat wherever its bias exceeds its EG.
        held["reverse.EG"] = round(n * KINDS["silicon"].activation - float(kept.v.min()), 1)
        notes.append(
            f"assumed reverse.EG = {held['reverse.EG']:g}, so that heat adds to the leakage"
        )
    values, errors = rounded(solution, COMPOSITE.variables), standard_errors(solution)

    poor = False  # in C-V or S
    if cv is not None:
        depletion = _depletion(gather(*cv, "c"), build(held | values, temp), temp)
        values |= {f"depletion.{key}": p for key, p in depletion.values.items()}
        errors |= {f"depletion.{key}": p for key, p in depletion.errors.items()}
        held |= {"depletion.TLEVC": 1.0} if "TLEVC" in depletion.model else {}
        notes += [
            f"C-V: {n}" for n in (f"RMS error {100 * depletion.rms:.3g}%", *depletion.notes[1:])
        ]
        poor |= depletion.poor
    if networks is not None:
        with quietly():
            parasitics = fit_parasitics(networks, held | values, temp)
        values |= rounded(parasitics, COMPOSITE.variables)
        errors |= standard_errors(parasitics)
        notes += [f"S-parameters: RMS error {parasitics.rms:.2g}", *cautions(parasitics, COMPOSITE)]
        if parasitics.rms > _POOR_S:
            warn(f"the fit is poor: S misses by {parasitics.rms:.2g} RMS; check the biases")
            poor = True
    model = build(held | values, temp, name)
    parts = {key: getattr(model, key) for key in ("main", "low", "depletion")}
    failed = [f"{k}: {x}" for k, part in parts.items() if part for x in failures(part)]
    fit = on_curve(
        model, values, errors, solution.residuals, "i", points, set_aside,
        notes=notes, assumed=assumed, failed=failed + _audited(model, kept),
    )  # fmt: skip
    return replace(fit, poor=fit.poor or poor)


def _audited(composite: RfDiode, points: Points) -> list[str]:
    temp, top = points.nominal_temperature(), float(points.y.max())
    with quietly():
        kind = kind_of(composite.main.instance(temp=temp), min(KNEE_CURRENT, top), temp, 0.0)
    duty = duty_of(FitProblem(COMPOSITE, points), kind, composite.main["BV"] or 0.0)
    return audit(composite.instance, duty)


def _depletion(points: Points, composite: RfDiode, temp: float) -> Fit[Model]:
    """Fit the C-V curve where the diode is off, since conduction adds the capacitance TT g."""
    g = composite.main.instance(temp=temp).evaluate(points.v).g
    is_on = (points.v > 0) & (g > _CONDUCTING)
    if np.count_nonzero(~is_on) >= _LEAST_OFF:
        points = points[~is_on]
    return fit_cv(points.v, points.y, temp=temp)


def _direct_current(points: Points, temp: float) -> tuple[Solution, Values]:
    """Fit forward bias, leakage and breakdown, each with the others held, and then all together.

    Also return what was chosen and not fitted.
    """
    problem: FitProblem = DirectCurrent(COMPOSITE, points)
    forward = problem.on(points[points.v > 0])
    guess = local_parameters(forward.points.v, forward.points.y, temp=temp).estimates
    names = {"IS": "main.IS", "N": "main.N", "RS": "resistance", "ISR": "low.IS", "NR": "low.N"}
    n, top = guess["N"], float(forward.points.y.max())
    terms = [
        ModelTerm([{"resistance": 0.01 / top}]),
        ModelTerm([{"saturation.IS": share * top, "saturation.N": 0.5} for share in (0.1, 0.003)]),
        ModelTerm([{"low.IS": SIZED, "low.N": 2 * n}]),
    ]
    start = forward.solve({names[k]: p for k, p in guess.items() if p and k in names})
    values = select(forward, start, terms).values
    # Breakdown is far steeper than the reverse diode, which can also outgrow a resistor.
    is_sharp = _is_avalanche(points, temp, values["main.N"])
    leakage = problem.on(points[~is_sharp & (points.v < 0)]).holding(**values)
    if len(leakage.points):
        reach, top = float(-leakage.points.v.min()), float(-leakage.points.y.min())
        span = reach / thermal_voltage(temp)
        diodes = [{"reverse.IS": top / math.expm1(x), "reverse.N": span / x} for x in (8, 1)]
        resistor = {"reverse_resistance": 0.02 * reach / top}
        terms += [ModelTerm(diodes, gain=CLEAR), ModelTerm([resistor], "reverse.IS")]
        values = values | select(leakage, leakage.solve({}), terms[-2:]).values
    if len(sharp := points[is_sharp]):
        problem = problem.holding(**{"main.IBV": (ibv := breakdown_current(sharp))})
        knee = {"main.BV": float(-sharp.v[np.argmin(abs(np.log(-sharp.y / ibv)))])}
        values = values | problem.on(sharp).holding(**values).solve(knee).values
        terms += [ModelTerm([{"main.NBV": 2 * n}])] * (len(sharp) > 1)
    solution = select(problem, problem.solve(values), terms)
    return problem.solve(solution.values, polish=True), problem.card.chosen


def _is_avalanche(points: Points, temp: float, n: float) -> Mask:
    """Find the reverse points from where the current first climbs nearly as fast as forward."""
    reverse = np.flatnonzero(in_breakdown(points))
    reverse = reverse[np.argsort(-points.v[reverse])]
    rise, run = np.diff(np.log(-points.y[reverse])), -np.diff(points.v[reverse])
    per_fold = _AVALANCHE_SLOWER * n * thermal_voltage(temp)  # V
    is_steep = (rise > run / per_fold) & (rise > _LEAST_RISE) & (run > 0)
    found = np.zeros(len(points), dtype=bool)
    found[reverse[1:]] = np.logical_or.accumulate(is_steep)
    return found
