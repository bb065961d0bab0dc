"""What the readings cannot show takes the usual value for the kind of diode, and is said to."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from .._cards.audit import junction_drop, kind_of, knee_current
from .._cards.kinds import KINDS, KNEE_CURRENT, ROOM, Kind, thermal_voltage
from .._errors import SolveError
from .._measured.cells import option
from ._prior import Values, usual_keg
from ._problem import FitProblem
from ._solver import Solution
from ._terms import is_shown
from ._uncertainty import noise_of, standard_errors

_SURE = 3.0  # standard errors from zero, for RS to count as measured
# Of the usual RS. Readings that allow none of these show that there is none.
_SHARES = (1.0, 0.3, 0.1, 0.03, 0.01, 1e-3)


def _identified(problem: FitProblem, values: Values, blocks: float) -> tuple[Kind, float]:
    """Return the kind of a fitted diode, and its knee at 25 C as its own temperature suggests."""
    given, forward = problem.card.kind, problem.points[problem.regions["forward"]]
    if not len(forward):
        return (kind := given or KINDS["silicon"]), kind.knee[1]
    forward = forward[forward.sweeps()[0]]
    temp, area = forward.nominal_temperature(), forward.typical_area()
    diode = problem.card.model(values).instance(temp=temp, area=area)
    amps = float(np.clip(KNEE_CURRENT, forward.y.min(), forward.y.max()))
    kind = kind_of(diode, amps, temp, blocks, given)
    least = knee_current(float(forward.y.max()))
    if junction_drop(diode, least) + kind.shift(ROOM - temp) > kind.knee[2] and amps > least:
        kind = kind_of(diode, KNEE_CURRENT, temp, blocks, given or KINDS["led"])  # a wider gap
    return kind, float(junction_drop(diode, least)) + kind.shift(ROOM - temp)


def usual_values(problem: FitProblem, solution: Solution, blocks: float) -> tuple[Kind, Values]:
    """Return the kind of a diode that `blocks` some volts, and the values to assume."""
    card, values = problem.card, solution.values
    kind, knee = _identified(problem, values, blocks)
    law = {"EG": kind.gap(knee), "XTI": kind.xti}
    if ntun := (values | card.held).get("NTUN"):
        share = kind.activation / (law | values | card.held)["EG"]
        law["KEG"] = float(f"{usual_keg(card.given.dialect, share, ntun):.2g}")
    law = {k: p for k, p in law.items() if k not in values and not is_shown(problem, k)}
    usual = card.free(law | _emission(problem, values, kind) | _resistance(problem, solution, kind))
    return kind, {name: p for name, p in usual.items() if name not in card.bounded}


def assumption_notes(usual: Values, kind: Kind, given: Kind | None) -> list[str]:
    law = [f"{k} = {p:g}" for k, p in usual.items() if k in ("EG", "XTI", "KEG")]
    guessed = "" if given else f"; that kind is a guess, and {option('kind')} sets it"
    return [
        f"assumed {k} = {p:g}, which the readings do not show; fixed= (--fix) sets it"
        for k, p in usual.items()
        if k in ("N", "RS")
    ] + [
        f"assumed {', '.join(law)} for other temperatures, as usual for kind {kind}{guessed}"
    ] * bool(law)


def _emission(problem: FitProblem, values: Values, kind: Kind) -> Values:
    """Without forward readings, choose the N that gives the kind's knee with the IS found."""
    if problem.regions["forward"].any() or "N" in values:
        return {}
    saturation = problem.card.value("IS", values) * problem.points.typical_area()
    vt = thermal_voltage(problem.points.nominal_temperature())
    knee = kind.knee[1] + kind.shift(problem.points.nominal_temperature() - ROOM)
    n = round(knee / (vt * math.log1p(KNEE_CURRENT / saturation)), 1)
    return {"N": n} if n > 1 and "NBV" in problem.card.variables else {}


def _resistance(problem: FitProblem, solution: Solution, kind: Kind) -> Values:
    """Where RS is lost in the noise, choose the kind's, or the most that the readings allow."""
    found = solution.values.get("RS", 0.0)
    if not problem.card.is_free("RS") or found > _SURE * standard_errors(solution).get("RS", 0.0):
        return {}

    def squares(rs: float) -> float:
        """Return the rise in the sum of squares with RS held, in units of the noise."""
        with suppress(SolveError):
            cost = problem.holding(RS=rs).solve(solution.values, polish=True).cost
            return len(solution.residuals) * (cost**2 - solution.cost**2) / noise_of(solution) ** 2
        return math.inf

    if (without := max(squares(0.0), 0.0)) > _SURE**2:
        return {}
    trials = (float(f"{x * kind.rs * problem.points.typical_area():.2g}") for x in _SHARES)
    return next(({"RS": rs} for rs in trials if squares(rs) <= without + 1), {})
