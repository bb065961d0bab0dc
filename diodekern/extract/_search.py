"""Decide which of a model's terms the data support: add what helps, then drop what does not."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._errors import SolveError
from ._card import OpenCard
from ._prior import Values
from ._problem import FitProblem
from ._solver import Solution, unseen_noise
from ._uncertainty import is_systematic, standard_errors

SIZED = math.inf  # as the start of an amplitude: whatever the misfit calls for
EXACT = 2e-6  # an RMS log error below this is rounding, which no further term should chase
# The factor by which a term must cut the error: any term, one that noise can mimic, and a rare one.
SLIGHT, ALLOWANCE, CLEAR = 1.02, 1.09, 1.3
_AKAIKE_PENALTY = 2.0  # for each parameter where the noise is known, as in Akaike's criterion
_REVEALING = 0.7  # once the error falls by this factor, what it had hidden may show
_CERTAIN = 20.0  # standard errors from zero; no term so far is tried without
_SEARCH_POINTS = 400  # a longer sweep is thinned until the final refinement
_SPOILT, _UNSPOILT = 1.5, 0.01  # an error may grow by this factor, or to this, and no further


class ModelTerm(NamedTuple):
    """Parameters that enter a model together, from any of some starts. The first switches it on."""

    starts: Sequence[Values]
    needs: str = ""  # a parameter without which this term has no effect
    gain: float = SLIGHT  # the least factor by which it must cut the error

    @property
    def switch(self) -> str:
        return next(iter(self.starts[0]))

    def is_open(self, card: OpenCard) -> bool:
        """Tell whether the dialect has this term, and the user has left some of it to be fitted."""
        is_on = self.switch in card.variables and card.held.get(self.switch) != 0
        return is_on and any(map(card.is_free, self.starts[0]))


def entering(problem: FitProblem, values: Values, start: Values) -> Values:
    """Add a term. A SIZED one closes the gap at the point that it moves most, or moves it 30%."""
    values = problem.card.free(values | start)
    for name in (name for name in values if start.get(name) == SIZED):
        values[name] = max(1e-60, 10 * problem.card.variables[name].low)
        r, derivatives = problem.residuals(values)
        effects = abs(derivatives()[:, list(values).index(name)])
        if effects[k := np.argmax(effects)]:
            values[name] = float(max(np.expm1(-r[k]), 0.3) / effects[k])
    return problem.card.free(values)


def thinned(problem: FitProblem) -> FitProblem:
    stride = len(problem.points) // _SEARCH_POINTS + 1
    if stride == 1:
        return problem
    return problem.on(problem.points[np.concatenate([s[::-stride] for s in problem.sweeps])])


def best_of(problem: FitProblem, starts: Iterable[Values], *, every: bool = False) -> Solution:
    """Return the best fit from several starts, stopping early at one that leaves only noise."""
    best = None
    for start in starts:
        with suppress(SolveError):
            found = problem.solve(start)
            best = min(best or found, found, key=_merit)
            is_plain = best.is_converged and best.cost < SLIGHT * best.rms and not every
            if best.cost <= EXACT or (is_plain and not has_misfit(problem, best)):
                break
    if best is None:
        raise SolveError("no card with these fixed values and bounds can be evaluated")
    return best


def has_misfit(problem: FitProblem, solution: Solution) -> bool:
    return solution.rms > EXACT and is_systematic(solution.residuals, problem.sweeps)


def _merit(solution: Solution) -> float:
    """Return the Bayesian information criterion, which charges ln n for each parameter.

    The charge rises as the parameters near the number of points, where any model would fit.
    """
    count, size = len(solution.residuals), len(solution.values)
    if solution.noise:
        return count * (solution.cost / solution.noise) ** 2 + size * _AKAIKE_PENALTY
    charge = math.log(count) * count / max(count - size, 1)
    least = max(EXACT, unseen_noise(count, size) / 10, solution.grain)
    return count * math.log(solution.cost**2 + least**2) + size * charge


def tolerated(solution: Solution) -> float:
    """Return the RMS error past which a change has spoilt this solution."""
    return max(_SPOILT * solution.rms, _UNSPOILT)


def is_better(new: Solution, old: Solution, gain: float = SLIGHT) -> bool:
    return _merit(new) < _merit(old) and (
        len(new.values) <= len(old.values) or new.cost * gain < old.cost
    )


def select(problem: FitProblem, solution: Solution, terms: Sequence[ModelTerm]) -> Solution:
    """Return the fit with just those of `terms` that earn their place, or that bounds demand."""
    card = problem.card
    tried: list[ModelTerm] = []  # since the model last changed much
    while absent := [
        term
        for term in terms
        if term not in tried
        and solution.values.keys().isdisjoint(term.starts[0])
        and (not term.needs or card.value(term.needs, solution.values))
    ]:
        tried.append(term := absent[0])
        size = len(solution.values) + len(term.starts[0])
        has_room = size <= len(problem.points) or problem.noise  # or else priors settle the rest
        if card.demands(term.switch) or (has_room and solution.cost > EXACT):
            found = best_of(problem, (entering(problem, solution.values, s) for s in term.starts))
            if card.demands(term.switch) or is_better(found, solution, term.gain):
                if found.rms < _REVEALING * solution.rms:
                    tried = [term]
                solution = found
    return prune(problem, solution, terms)


def prune(problem: FitProblem, solution: Solution, terms: Sequence[ModelTerm]) -> Solution:
    """Drop the terms that do not earn their place, the least useful first."""
    values, errors, simpler = solution.values, standard_errors(solution), []
    for term in terms:
        switch = term.switch
        if switch not in values or problem.card.demands(switch):
            continue
        if _CERTAIN * errors[switch] < abs(values[switch]):
            continue
        gone = {k for each in terms if switch in (each.switch, each.needs) for k in each.starts[0]}
        found = best_of(problem, [{name: p for name, p in values.items() if name not in gone}])
        if not is_better(solution, found, term.gain):
            simpler.append(found)
    return prune(problem, min(simpler, key=_merit), terms) if simpler else solution


def polished(problem: FitProblem, values: Values, terms: Iterable[ModelTerm]) -> Solution:
    """Finish a fit. A bounded parameter that no term could bring in starts between its bounds."""
    card, known = problem.card, {name for term in terms for name in term.starts[0]}
    others = {k: sum(card.variables[k][:2]) / 2 for k in card.bounded if k not in known}
    return problem.solve(others | values, polish=True)
