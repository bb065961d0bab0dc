"""What to say of a card that was fitted to current."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from .._cards.tables import DIALECTS
from .._constants import LEAST_IS
from .._measured import polarity
from .._measured.cells import option
from ._card import LIGHT, SHUNT
from ._forward import SHORT
from ._preparing import Prepared
from ._prior import Values
from ._problem import FitProblem
from ._result import POOR
from ._reverse import Attempt, fit_curve
from ._search import has_misfit, is_better, thinned
from ._solver import Solution
from ._uncertainty import standard_errors

_CLOSE = 2e-3  # an RMS log error that is not worth changing the simulator for
_WORTH_CHANGING = 1.5  # the gain for which another simulator is named
_ABOVE_THE_FLOOR = 5.0  # a card that gives this many times what read as nothing is wrong there
_LEAST_N = 0.9  # below this, N is more than noise short of 1
_BLOCKING, _LEAST_DROP = 0.1, 0.2  # a diode passes less than this share in reverse, from this V


def error_of(attempt: Attempt) -> str:
    return f"its RMS error is {100 * attempt.solution.rms:.2g}%"


def other_dialects(best: Attempt, problem_in: Callable[[str], FitProblem]) -> Iterator[str]:
    """Name each dialect whose equations follow the data clearly better."""
    problem, solution, leakage = best
    is_noise = len(problem.points) >= SHORT and not has_misfit(thinned(problem), solution)
    if (solution.rms < _CLOSE or is_noise) and not leakage.any():
        return
    # VJ and M are held, because most of a fit's time goes on them.
    held = {name: problem.card.value(name, solution.values) for name in ("VJ", "M", SHUNT)}
    for dialect in (name for name in DIALECTS if name != problem.card.given.dialect):
        with suppress(ValueError):  # it may lack a parameter that is fixed or bounded
            other = problem_in(dialect).holding(**held)
            found = fit_curve(other if leakage.any() else other.on(problem.points))
            is_closer = found.solution.rms < solution.rms / _WORTH_CHANGING
            is_whole = leakage.any() and found.solution.rms < POOR["i"] + solution.rms
            if not found.leakage.any() and (
                is_whole or (is_closer and is_better(found.solution, solution, _WORTH_CHANGING))
            ):
                yield f"the {dialect} dialect fits better: {error_of(found)}"


def off_the_fit(problem: FitProblem, solution: Solution, data: Prepared) -> Iterator[str]:
    """Say how the card treats points that were set aside. One at the floor is an upper limit."""
    low, leak = (data.points[data.set_aside[why]] for why in ("noise floor", "reverse leakage"))
    if len(low):
        predicted = abs(problem.on(low).predict(solution.values)[0])
        worst = int(np.argmax(predicted))
        floor = max(abs(low.y).max(), abs(problem.points.y).min())
        if predicted[worst] > _ABOVE_THE_FLOOR * floor:
            yield (
                f"at {low.v[worst]:.3g} V the card gives {predicted[worst]:.2g} A, but the "
                "measurement is at its floor: do not use the card there"
            )
    if len(leak):
        r = problem.on(leak).residuals(solution.values)[0]
        yield (
            "the reverse leakage follows no law of this dialect's, and the card misses it by "
            f"up to a factor of {np.exp(abs(r).max()):.2g}"
        )


def remarks(problem: FitProblem, solution: Solution) -> Iterator[str]:
    values, errors = solution.values, standard_errors(solution)
    if LIGHT in values:
        yield (
            f"the diode was lit: the photocurrent is {values[LIGHT]:.5g} A, with a standard error "
            f"of {errors[LIGHT]:.2g}; the card is the dark diode, and the source lies inside RS"
        )
    if not problem.regions["forward"].any():
        yield "there are no forward points to fit: the card describes reverse bias only"
    elif "RS" not in values and problem.card.is_free("RS"):
        yield "the readings show no series resistance, so nothing limits the card's current"
    if values.get("N", 1.0) < _LEAST_N:
        yield f"N is below 1, which is not physical; is the temperature right? {option('temp')}"
    if "NR" in values and problem.card.chosen.get("IS") == LEAST_IS:
        yield "IS is as small as every simulator takes, and ISR and NR carry the main current"
    elif vague := [k for k in ("IKF", "ISR") if errors.get(k, 0) > values.get(k, 0)]:
        yield f"for a simpler card with a larger error, fix {' and '.join(vague)} at 0"
    if values.keys() & {"VJ", "M"}:
        yield "VJ and M are fitted to the recombination current, not to a capacitance"
    first = problem.points[problem.sweeps[0]]
    if LIGHT not in values and (verdict := polarity.of_current(first.v, first.y)).is_reversed:
        yield f"the diode may be reversed ({verdict.doubt}); if so, negate v and i"


def unblocked(problem: FitProblem, values: Values) -> list[str]:
    """A card that was fitted in forward bias alone must still block in reverse."""
    points, model = problem.points, problem.card.model(values)
    top = points[np.array([np.argmax(points.y)])]
    if points.v.min() < 0 or top.v[0] < _LEAST_DROP or "IS" not in values or "BV" in model:
        return []
    back = float(model.instance(**top.element).terminal(-top.v).i[0])
    is_open = -back > _BLOCKING * top.y[0]
    return [f"it hardly rectifies: at {-top.v[0]:.3g} V it passes {back:.2g} A"] * bool(is_open)
