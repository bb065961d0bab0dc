"""Fit the capacitance of a diode that is off to the harmonics that it makes of a sine."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._cards.models import Model
from .._cards.parameters import NONNEGATIVE, POSITIVE
from .._diodes.values import Array, real_array
from .._errors import quietly, warn
from .._measured.given import one_number
from ..macro import steady_state
from ._card import Bounds
from ._points import DEFAULT_TEMP, Points, gather
from ._prior import Values
from ._problem import FitProblem, junction_card
from ._result import Fit, cautions, conditions, failures, judged, limited, steadying
from ._search import best_of
from ._solver import by_differences
from ._sound import audit_capacitance
from ._uncertainty import rounded, standard_errors

_NEPERS = math.log(10) / 20  # of amplitude, in a decibel
_POOR = 1.0  # dB, RMS
_SHAPE = {"VJ": 0.7, "M": 0.4}
_REACTANCES = np.geomspace(1e-3, 10, 9)  # of the circuit, over the junction's; to find a start


@dataclass(frozen=True)
class _Driven(FitProblem):
    """Make a card give some harmonics. A point's v is its drive, and y its power, both in dBm."""

    orders: Any = None  # of each point, from 0 for the fundamental
    bench: Mapping[str, Any] = field(default_factory=dict)  # the keywords of `steady_state`

    def residuals(self, values: Values) -> tuple[Array, Callable[[], Array]]:
        drives, which = np.unique(self.points.v, return_inverse=True)

        def misses(values: Values) -> Array:
            diode = self.card.model(values).instance(**self.points.element)
            state = steady_state(diode, power=drives, harmonics=self.orders.max() + 1, **self.bench)
            return np.asarray(_NEPERS * (state.output_power[which, self.orders] - self.points.y))

        return by_differences(misses, self.card.variables)(values)


def fit_harmonics(
    power: ArrayLike,
    output_power: ArrayLike,
    *,
    frequency: float | str,
    bias: float | str = 0.0,
    source: float | str = 50.0,
    load: float | str = 0.0,
    temp: float | None = None,
    dialect: str = "ngspice",
    name: str | None = None,
    fixed: Mapping[str, Any] | None = None,
    bounds: Bounds | None = None,
) -> Fit[Model]:
    """Fit CJO, VJ and M to the power of a diode's harmonics, against that of its drive.

    The bench and its keywords are those of `diodekern.macro.steady_state`. ``output_power`` (dBm)
    has a row for each ``power`` (dBm) and a column for each harmonic, from the fundamental; NaN
    marks one that was not read. Give what is known of the current, such as RS, in ``fixed``. The
    residuals are the logarithms of amplitude ratios.
    """
    drive, output = (
        real_array(power, "power", "dBm"),
        real_array(output_power, "output_power", "dBm"),
    )
    if output.ndim != 2 or output.shape[:1] != drive.shape or not np.isfinite(drive).all():
        raise ValueError(
            f"output_power has shape {output.shape}, but needs a column for each harmonic and a "
            f"row for each of the finite powers, which have shape {drive.shape}"
        )
    used = np.isfinite(output)
    if np.count_nonzero(used) < 3 or not used[:, 1:].any():
        raise ValueError("a fit needs three or more powers, and a harmonic beyond the fundamental")
    bench = {
        "frequency": one_number(frequency, "frequency", "Hz", POSITIVE),
        "bias": one_number(bias, "bias", "V"),
        "source": one_number(source, "source", "ohm", POSITIVE),
        "load": one_number(load, "load", "ohm", NONNEGATIVE),
    }
    given = gather(drive[:, None], output, "dBm", temp=DEFAULT_TEMP if temp is None else temp)
    points = given[used.ravel()]
    card = junction_card(points, dialect, name, fixed, bounds)
    problem = _Driven(card, points, "c", orders=np.nonzero(used)[1], bench=bench)
    with quietly():
        solution = best_of(problem, _starts(problem))
        values = rounded(solution, card.variables)
        swing = math.sqrt(8e-3 * bench["source"] * 10 ** (points.v.max() / 10))
        model = card.model(values)
        model = model.replace(steadying(model))
        failed = failures(model) + audit_capacitance(model.instance, swing - bench["bias"])
    decibels = solution.rms / _NEPERS
    if decibels > _POOR:
        warn(f"the fit is poor: it misses by {decibels:.2g} dB RMS; check the bias and the bench")
    notes = [*conditions(problem, temp), *cautions(solution, card), *limited(card, values)]
    notes.append(f"the harmonics are met to {decibels:.2g} dB RMS; the current is not fitted")
    residuals, errors = np.full(used.size, np.nan), standard_errors(solution)
    residuals[used.ravel()] = solution.residuals
    findings, spell = judged(failed), model._canonical
    return Fit(
        model, {spell(k): p for k, p in values.items()}, {spell(k): errors[k] for k in values},
        residuals, solution.rms, decibels > _POOR or bool(findings),
        {} if used.all() else {"not a number": np.flatnonzero(~used)}, tuple(notes),
        np.full(used.size, np.nan), assumed=("temp",) * (temp is None), findings=findings,
    )  # fmt: skip


def _starts(problem: _Driven) -> list[Values]:
    """Try sizes of CJO at the least drive. Harmonics peak at a middling one, so keep two."""
    points, bench = problem.points, problem.bench
    at = points.v == points.v[problem.orders > 0].min()
    one = replace(
        problem,
        points=Points(points.v[at], points.y[at], points.element),
        orders=problem.orders[at],
    )
    farads = _REACTANCES / (2 * np.pi * bench["frequency"] * (bench["source"] + bench["load"]))
    starts = [problem.card.free(_SHAPE | {"CJO": float(c)}) for c in farads]
    return sorted(starts, key=lambda start: float(np.linalg.norm(one.residuals(start)[0])))[:2]
