"""Fit a junction's card to measured capacitance."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._cards.models import Model
from .._cards.parameters import NONNEGATIVE
from .._errors import quietly
from .._measured import polarity
from .._measured.given import one_number
from ._card import PACKAGE, Bounds
from ._points import DEFAULT_TEMP, Mask, gather
from ._problem import FitProblem, junction_card
from ._result import Fit, conclude, conditions, usable
from ._search import best_of, polished, select, thinned
from ._solver import Solution
from ._sound import audit_capacitance, maker
from ._terms import capacitance_terms

_CLOSE = 1e-4  # an RMS log error that leaves nothing for a package to explain
_CONDUCTS, _LEAST_REVERSE = 0.2, 5  # V from which it may; and the readings to judge that by
_STRAY = 0.03  # forward points this far from the reverse curve's continuation show conduction
_STRAY_SIGMAS = 8.0  # or this many times the RMS error in reverse, if that is more


def fit_cv(
    v: ArrayLike,
    c: ArrayLike,
    *,
    temp: ArrayLike | None = None,
    area: ArrayLike | None = None,
    pj: ArrayLike | None = None,
    dialect: str = "ngspice",
    name: str | None = None,
    fixed: Mapping[str, Any] | None = None,
    bounds: Bounds | None = None,
    package: bool | float = False,
) -> Fit[Model]:
    """Fit CJO, VJ and M to biases (V, negative in reverse) and capacitances (F).

    The arguments are those of `fit_iv`. Sizes of two shapes add the sidewall's CJP, PHP and MJSW.
    Several temperatures add the linear coefficients of TLEVC = 1, if the dialect has them. Forward
    points are set aside from where conduction takes over from the depletion capacitance.
    ``package`` is a fixed capacitance (F) across the terminals, or True to fit one if the data show
    it.
    """
    points = gather(v, c, "c", temp=DEFAULT_TEMP if temp is None else temp, area=area, pj=pj)
    finite = np.isfinite(points.v + points.y)
    set_aside = {"not a number": ~finite, "not positive": finite & (points.y <= 0)}
    held = {str(key).upper() for key in fixed or ()} & {"CJO", "VJ", "PB", "M", "MJ"}
    used = usable(points, set_aside, max(3 - len(held), 1))
    card = junction_card(points[used], dialect, name, fixed, bounds)
    if points.count_temperatures() > 1 and card.is_free("CTA") and "TLEVC" not in card.given:
        card = card.holding(TLEVC=1.0)
    if not isinstance(package, bool | np.bool_):
        card = card.holding(CPKG=one_number(package, "package", "F", NONNEGATIVE))
    elif package:
        card = card.freeing(PACKAGE)
    problem = FitProblem(card, points[used], "c")
    with quietly():
        set_aside["conduction"] = np.zeros(len(points), dtype=bool)
        set_aside["conduction"][used] = conducting = _conducting(problem)
        problem = problem.on(problem.points[~conducting])
        solution = polished(problem, _search(thinned(problem)).values, capacitance_terms(problem))
        notes = [*conditions(problem, temp), *_package_hint(problem, solution)]
        failed = audit_capacitance(maker(problem, solution.values), -problem.points.v.min())
    first = points[used][points[used].sweeps()[0]]
    if (verdict := polarity.of_capacitance(first.v, first.y)).is_reversed:
        notes.append(f"the diode may be reversed ({verdict.doubt}); if so, negate v")
    return conclude(problem, solution, points, set_aside, notes, ["temp"] * (temp is None), failed)


def _package_hint(problem: FitProblem, plain: Solution) -> Iterator[str]:
    if problem.card.held.get(PACKAGE) == 0 and plain.rms > _CLOSE:
        found = _search(thinned(replace(problem, card=problem.card.freeing(PACKAGE))))
        if PACKAGE in found.values:
            yield (
                f"a fixed {found.values[PACKAGE]:.3g} F across the diode fits better: its RMS "
                f"error is {100 * found.rms:.2g}%; package=True (--package auto) includes it"
            )


def _search(problem: FitProblem) -> Solution:
    """Start CJO where a curve of each shape passes through the middle of the data."""
    starts = [{"VJ": 0.7, "M": 0.4}, {"VJ": 1.8, "M": 0.8}]  # the second is a varactor's
    for start in starts:
        unit = problem.holding(CPKG=0.0).predict(problem.card.free(start) | {"CJO": 1.0})[0]
        start["CJO"] = float(np.median(problem.points.y / unit))
    return select(problem, best_of(problem, starts), capacitance_terms(problem))


def _conducting(problem: FitProblem) -> Mask:
    """Find the forward points, from the first that leaves the curve fitted in reverse bias."""
    points = problem.points
    found = np.zeros(len(points), dtype=bool)
    is_reverse = points.v <= 0
    if is_reverse.all() or any(
        np.count_nonzero(is_reverse[s]) < _LEAST_REVERSE for s in problem.sweeps
    ):
        return found
    solution = _search(thinned(problem.on(points[is_reverse])))
    is_off = abs(problem.residuals(solution.values)[0]) > max(_STRAY, _STRAY_SIGMAS * solution.rms)
    for sweep in problem.sweeps:
        found[sweep] = np.logical_or.accumulate((is_off & (points.v > _CONDUCTS))[sweep])
    return found
