"""Fit a junction's card to measured current."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._cards.audit import audit
from .._cards.models import Model
from .._cards.parameters import POSITIVE
from .._constants import LEAST_IS
from .._errors import quietly
from .._measured.given import one_number
from ._assumed import assumption_notes, usual_values
from ._card import SHUNT, Bounds
from ._light import Lit, hidden_offset
from ._points import DEFAULT_TEMP, gather
from ._preparing import Prepared, prepare
from ._problem import FitProblem, junction_card
from ._regions import SHUNT_DOMINATES
from ._remarks import error_of, off_the_fit, other_dialects, remarks, unblocked
from ._result import Fit, conclude, conditions, usable
from ._reverse import Attempt, fit_curve
from ._search import CLEAR, is_better, polished
from ._solver import Solution
from ._sound import duty_of, forward_reach, made_sound, maker, reach_note, reverse_reach
from ._terms import current_terms, is_shown

_SPENT = 0.1  # of the RMS error: a term that moves no residual by more does nothing


def fit_iv(
    v: ArrayLike,
    i: ArrayLike,
    *,
    temp: ArrayLike | None = None,
    area: ArrayLike | None = None,
    pj: ArrayLike | None = None,
    dialect: str = "ngspice",
    name: str | None = None,
    fixed: Mapping[str, Any] | None = None,
    bounds: Bounds | None = None,
    floor: float | None = None,
    compliance: float | None = None,
    kind: str | None = None,
    shunt: bool | float | str | None = None,
    offset: ArrayLike | None = None,
    light: bool | None = None,
) -> Fit[Model]:
    """Fit the simplest physical card to terminal voltages (V) and currents (A), anode positive.

    No starting guess is needed. ``v``, ``temp`` (Celsius; None is 27), ``area``, ``pj`` and
    ``offset`` broadcast to the shape of ``i``, so one call takes several temperatures or sizes.
    ``fixed`` maps parameters to values, and ``bounds`` maps them to (low, high), in place of their
    usual ranges. ``offset`` (A) is subtracted, and currents up to ``floor`` and from ``compliance``
    are set aside; all three are found from the data unless given. ``kind`` is "silicon",
    "schottky", "germanium", "sic" or "led": it gives what the data cannot, and is guessed unless
    given. ``shunt`` is a resistance (ohm) across the terminals; or "auto" to fit one that reverse
    readings show, or True to let forward readings do too. ``light=True`` fits a lit diode, in
    either sign, with any shunt; by default light is recognised, and False takes the diode as dark.
    A poor fit or a doubtful card gives a `ModelWarning`.
    """
    given = gather(
        v, i, "i", temp=DEFAULT_TEMP if temp is None else temp, area=area, pj=pj, offset=offset
    )
    cards = partial(junction_card, name=name, fixed=fixed, bounds=bounds, kind=kind)
    names = {str(key).upper() for key in (*(fixed or ()), *(bounds or ()))}
    count = max(3 - len({str(key).upper() for key in fixed or ()} & {"IS", "N", "RS"}), 1)
    if not (shunt is None or isinstance(shunt, bool | np.bool_) or str(shunt) == "auto"):
        shunt = one_number(shunt, "shunt", "ohm*a", POSITIVE)

    def attempt(hidden: float = 0.0) -> tuple[Prepared, Attempt, Callable[[str], FitProblem]]:
        data = prepare(
            given, floor, compliance, light, bool(names & {"BV", "VB"}), bool(kind), hidden
        )
        kept = data.points[usable(data.points, data.set_aside, count)]

        def problem_in(dialect: str) -> FitProblem:
            problem = FitProblem(cards(kept, dialect), kept, floor=data.noise)
            return Lit.of(problem, data.light) if data.light else problem

        problem = problem_in(dialect).holding(GSH=1 / shunt if isinstance(shunt, float) else 0.0)
        wanted = "auto" if shunt is None and data.light else shunt
        with quietly():
            return data, _with_any_shunt(problem, wanted, data), problem_in

    data, best, problem_in = attempt()
    with quietly(), suppress(ValueError):  # what is left of the curve may be no diode's
        if data.is_as_read and (hidden := hidden_offset(best.problem, best.solution)):
            data, best, problem_in = attempt(hidden)
    with quietly():
        data.notes.extend(other_dialects(best, problem_in))
        data.put_aside("reverse leakage", best.leakage)
        data.notes.extend(conditions(best.problem, temp))
        problem, solution, assumed, failed = _finish(best.problem, best.solution, data)
    points = data.points
    if isinstance(problem, Lit):
        points = problem.in_the_dark(solution.values, points)
    assumed = [*["temp"] * (temp is None), *assumed]
    fit = conclude(
        problem, solution, points, data.set_aside, data.notes, assumed, failed, data.jitter
    )
    return replace(fit, _v=data.read)


def _with_any_shunt(problem: FitProblem, wanted: object, data: Prepared) -> Attempt:
    """Fit with the shunt if the readings show one. Keep it if it is wanted, and else say so."""
    plain = fit_curve(problem)
    if problem.card.held[SHUNT] or "pj" in problem.points.element or not is_shown(problem, SHUNT):
        return plain
    # A shunt bends the whole curve, so the search begins afresh with one.
    best = fit_curve(replace(problem, card=problem.card.freeing(SHUNT)))
    conductance = best.solution.values.get(SHUNT)
    # Of two cards that fit alike, take the simpler: ISR or JTUN may have stood in for a shunt.
    simple, rich = sorted((best.solution, plain.solution), key=lambda each: len(each.values))
    is_gain = plain.leakage.any() or is_better(rich, simple, CLEAR) == (rich is best.solution)
    if not conductance or best.leakage.any() or not is_gain:
        return plain
    points, ohms = problem.points, 1 / conductance
    is_forward = np.all(points.v[problem.regions["ohmic"]] > 0) and not data.light
    share = conductance * points.v / points.density()
    if wanted and not (is_forward and wanted == "auto"):
        return best
    if not is_forward:
        data.notes.append(
            f"a shunt of {ohms:.3g} ohm fits better: {error_of(best)}; shunt=True includes it"
        )
        return plain
    if np.count_nonzero(share < SHUNT_DOMINATES) < len(best.solution.values):
        return plain
    data.notes.append(
        f"the lowest currents follow {ohms:.3g} ohm, perhaps a meter's, and that was subtracted; "
        f"no reverse reading shows it as a shunt, but shunt=True (--shunt {ohms:.3g}) includes it"
    )
    data.put_aside("shunt", share >= SHUNT_DOMINATES)
    kept = data.subtract(conductance * data.points.v * data.points.area)
    bare = best.problem.on(kept).holding(GSH=0.0)
    return Attempt(bare, bare.solve(best.solution.values), np.zeros(len(kept), dtype=bool))


def _finish(
    problem: FitProblem, solution: Solution, data: Prepared
) -> tuple[FitProblem, Solution, list[str], list[str]]:
    """Assume what was not shown, and audit. Also return what was assumed, and what fails."""
    problem, solution = _without_a_spent_main_term(problem, solution)
    chosen = problem.card.chosen
    notes = [f"{k} = {p:g} was chosen, and the rest fitted to suit" for k, p in chosen.items()]
    solution = polished(problem, solution.values, current_terms(problem, solution.values))
    kind, usual = usual_values(problem, solution, -float(np.nanmin(data.read)))
    problem = problem.holding(**usual)
    solution = problem.solve(solution.values, polish=True)
    duty = duty_of(problem, kind, problem.card.value("BV", solution.values))
    terms = current_terms(problem, solution.values)
    loose = usual | {k: p for k, p in chosen.items() if k in ("JTUN", "NTUN")}
    problem, solution, again = made_sound(problem, solution, terms, duty, loose)
    usual = {name: problem.card.held[name] for name in usual}
    failed = audit(maker(problem, solution.values), duty) + unblocked(problem, solution.values)
    notes += [*off_the_fit(problem, solution, data), *remarks(problem, solution), *again]
    if data.jitter:
        notes.append(f"the voltages are uncertain by {data.jitter:.2g} V, which adds to the error")
    notes += assumption_notes(usual, kind, problem.card.kind)
    notes.append(reach_note(forward_reach(problem, solution), reverse_reach(problem)))
    data.notes.extend(notes)
    return problem, solution, [*chosen, *usual], failed


def _without_a_spent_main_term(
    problem: FitProblem, solution: Solution
) -> tuple[FitProblem, Solution]:
    """Where ISR has taken all the current, IS is left absurd. Hold it out of the way."""
    values = solution.values
    if not {"IS", "N", "NR"} <= values.keys() or "IS" in problem.card.bounded:
        return problem, solution
    effect = abs(solution.jacobian[:, list(values).index("IS")]).max() * values["IS"]
    if effect > _SPENT * solution.rms:
        return problem, solution
    held = problem.holding(IS=LEAST_IS, N=float(np.ceil(2 * values["NR"])))
    return held, held.solve(values)
