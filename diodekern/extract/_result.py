"""The outcome of a fit, and how it is judged and reported."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import numpy as np

from .._cards.findings import CHECKED_AT, doubtful_values, weaknesses
from .._cards.models import Model
from .._circuits.branches import ANODE, CATHODE, NetlistLine, check_name, write_subckt
from .._diodes.values import Array, Indices
from .._errors import quietly, warn
from .._measured.cells import option
from ._card import BESIDE, PACKAGE, SHUNT, OpenCard, dialect_limits
from ._plot import draw
from ._points import DEFAULT_TEMP, Mask, Points
from ._prior import PER_AREA, Values
from ._problem import FitProblem
from ._search import has_misfit
from ._solver import NEAR_A_BOUND, Solution, rms
from ._uncertainty import rounded, standard_errors

_Fitted = TypeVar("_Fitted", covariant=True)
_Model = TypeVar("_Model")

ASSUMED_ROOM = f"assumed that the diode was at {DEFAULT_TEMP:g} C; {option('temp')} sets that"
STEADY = "TLEVC = 1 keeps VJ and CJO from drifting, since the usual law fails for so low a VJ"
_VOLTMETER = (3e-3, 2e-3)  # V, and a share of the reading: a miss in voltage that is not poor
POOR = {"i": 0.10, "c": 0.02}  # RMS log error
_WORST_POINT = 5.0  # times POOR: a miss at any one point that makes a fit poor too
_NEGLIGIBLE = 1e-4  # an RMS log error too small to remark on, however systematic


@dataclass(frozen=True, eq=False)
class Fit(Generic[_Fitted]):
    """A fitted model, and how far to trust it. ``print(fit)`` gives a report.

    ``values`` and ``errors`` hold each fitted parameter and its standard error. ``residuals`` is
    ln(model/measured) for each point given, flattened, and NaN for those set aside; ``rms`` is its
    root mean square. ``set_aside`` maps a reason to the indices of points. ``shunt`` is a
    resistance (ohm) across the model's terminals, or None. ``assumed`` names the values that
    nothing given could settle. ``findings`` are the checks that the card fails; any makes it poor.
    ``photocurrent`` (A) is that of a lit diode, and ``package`` a fixed capacitance (F) across the
    terminals. ``cv`` is the fit of the capacitance, where `fit` was given both kinds of curve.
    """

    __module__ = "diodekern.extract"

    model: _Fitted
    values: Mapping[str, float]
    errors: Mapping[str, float]
    residuals: Array = field(repr=False)
    rms: float
    poor: bool
    set_aside: Mapping[str, Indices] = field(repr=False)
    notes: tuple[str, ...]
    _v: Array = field(repr=False)
    # A pickle of the first release lacks the rest, and gets these defaults from the class.
    shunt: float | None = None
    assumed: tuple[str, ...] = ()
    findings: tuple[str, ...] = ()
    _data: tuple[Any, ...] = field(default=(), repr=False)  # "i" or "c", then the fields of Points
    _table: tuple[str, ...] = field(default=(), repr=False)  # replaces the table of parameters
    photocurrent: float | None = None
    package: float | None = None
    cv: Fit[Any] | None = field(default=None, repr=False)

    @property
    def used(self) -> Mask:
        """Which of the points given were fitted."""
        return ~np.isnan(self.residuals)

    def to_subckt(self) -> str:
        """Return the model with its shunt and package as a ``.subckt``, pins anode and cathode."""
        if not isinstance(self.model, Model):
            return str(self.model.to_subckt())  # type: ignore[attr-defined]
        check_name(name := self.model.name or "DMOD")
        parts = [NetlistLine("d1", f"{ANODE} {CATHODE}", self.model)]
        parts += [NetlistLine("rshunt", f"{ANODE} {CATHODE}", self.shunt)] if self.shunt else []
        parts += (
            [NetlistLine("cpackage", f"{ANODE} {CATHODE}", self.package)] if self.package else []
        )
        return write_subckt(name, parts, ["A fitted diode; pins: anode, cathode"])

    def plot(self, figure: Any = None) -> Any:
        """Draw data and model, the residual, and Neff or 1/C^2. Return the matplotlib figure.

        They go on ``figure``, which may be a subfigure, or else on a new one of pyplot's.
        """
        if not self._data:
            raise ValueError("this fit holds no curve to draw")
        return draw(self, self._data[0], Points(*self._data[1:]), figure)

    def __str__(self) -> str:
        verdict = "DOUBTFUL CARD: " if self.findings else "POOR FIT: " * self.poor
        lines = [
            f"{verdict}RMS error {100 * self.rms:.3g}%, "
            f"largest {100 * np.nanmax(abs(self.residuals)):.3g}%, "
            f"over {np.count_nonzero(self.used)} of {len(self.residuals)} points",
            *(self._table or self._parameters()),
        ]
        for reason, indices in self.set_aside.items():
            low, high = self._v[indices].min(), self._v[indices].max()
            where = f"at {low:.4g} V" if low == high else f"between {low:.4g} and {high:.4g} V"
            lines.append(
                f"set aside ({reason}): point{'s' * (len(indices) > 1)} {_spans(indices)}"
                + (f", {where}" if np.isfinite(low + high) else "")
            )
        lines += [f"fails a check: {finding}" for finding in self.findings]
        lines += [f"note: {note}" for note in self.notes]
        return "\n".join([*lines, "", f"C-V fit: {self.cv}"] if self.cv else lines)

    def _parameters(self) -> Iterable[str]:
        width = max(map(len, ["parameter", *self.values]))
        yield f"{'parameter':{width}}  {'value':>12}  standard error"
        for name, value in self.values.items():
            error = self.errors[name]
            share = f" ({100 * error / abs(value):.2g}%)" if error < abs(value) else ""
            spread = f"{error:.2g}{share}" if np.isfinite(error) else "undetermined"
            yield f"{name:{width}}  {value:12.6g}  {spread}"


def _spans(indices: Indices) -> str:
    """Write 0, 1, 2, 7 as "0-2, 7"."""
    runs = np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1)
    words = [f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
    return ", ".join(words[:8]) + f", ... ({len(indices)} in all)" * (len(words) > 8)


def usable(points: Points, set_aside: Mapping[str, Mask], least: int) -> Mask:
    """Return the points that no reason sets aside, or explain why too few remain."""
    used: Mask = ~np.any(list(set_aside.values()), axis=0)
    if len(np.unique(points.v[used])) < least:
        counts = [f"{np.count_nonzero(m)} as {why}" for why, m in set_aside.items() if m.any()]
        reasons = f" after setting aside {', '.join(counts)}" if counts else ""
        raise ValueError(
            f"a fit needs {least} or more different voltages, but of {len(points)} points it has "
            f"{len(np.unique(points.v[used]))}{reasons}"
        )
    return used


def conclude(
    problem: FitProblem,
    solution: Solution,
    given: Points,
    set_aside: Mapping[str, Mask],
    notes: Iterable[str],
    assumed: Iterable[str] = (),
    failed: Iterable[str] = (),
    jitter: float = 0.0,
) -> Fit[Model]:
    """Round the solution, work out its errors, and say whatever is doubtful about it.

    `jitter` is the noise on the voltages.
    """
    card, said, spell = problem.card, list(notes), problem.card.given._canonical
    values, errors = rounded(solution, card.variables), standard_errors(solution)
    with quietly():
        r = problem.residuals(values)[0]
        misses = r / _leeway(problem, values, jitter)
    shunt, package, light, _ = (values.pop(name, card.held.get(name)) for name in BESIDE)
    for name, size, words in (
        (SHUNT, shunt, "a shunt of {:.4g} ohm"),
        (PACKAGE, package, "{:.4g} F"),
    ):
        if size and name in errors:
            said.append(
                f"{words.format(1 / size if name == SHUNT else size)}, with a standard error of "
                f"{errors[name] / size:.1%}, lies across the terminals: it is not on the card"
            )
    said += cautions(solution, card, spell)
    if "area" in given.element:
        said.append("the card is for unit size: give each instance its area, in the same units")
    said += limited(card, values)
    if solution.rms > _NEGLIGIBLE and has_misfit(problem, solution):
        said.append("the residuals are systematic, so the standard errors are too small")
    model, area = card.model(values), problem.points.typical_area()
    if problem.points.count_temperatures() == 1 and (steady := steadying(model, area)):
        model, said = model.replace(steady), [*said, STEADY]
    fit = on_curve(
        model,
        {spell(name): value for name, value in values.items()},
        {spell(name): errors[name] for name in values},
        r, problem.quantity, given, set_aside, notes=said, assumed=assumed,
        failed=[*failures(model, area), *failed], misses=misses,
    )  # fmt: skip
    ohms = float(f"{1 / shunt:.7g}") if shunt else None
    return replace(fit, shunt=ohms, package=package or None, photocurrent=light)


def _leeway(problem: FitProblem, values: Values, jitter: float) -> Array | float:
    """Return the factor by which each point may miss further, since its voltage is in doubt."""
    if problem.quantity == "c":
        return 1.0
    points = problem.points
    step = np.hypot(max(_VOLTMETER[0], 2 * jitter), _VOLTMETER[1] * points.v) * np.sign(points.v)
    here, there = (
        problem.on(replace(points, v=v)).residuals(values)[0] for v in (points.v, points.v + step)
    )
    return np.hypot(1.0, (there - here) / POOR["i"])


def on_curve(
    model: _Model, values: Values, errors: Values,
    r: Array, quantity: str, given: Points, set_aside: Mapping[str, Mask],
    *, notes: Iterable[str], assumed: Iterable[str], failed: list[str], misses: Array | None = None,
) -> Fit[_Model]:  # fmt: skip
    """Judge a model by its residuals `r` at the points not set aside, and warn if it is poor.

    `misses` stands in for `r` in the verdict.
    """
    misses = r if misses is None else misses
    findings = judged(failed)
    used = ~np.any(list(set_aside.values()), axis=0)
    residuals = np.full(len(given), np.nan)
    residuals[used] = r
    is_close = rms(misses) <= POOR[quantity] and abs(misses).max() <= _WORST_POINT * POOR[quantity]
    if not is_close:
        warn(
            f"the fit is poor: its RMS error is {100 * rms(r):.3g}%, and it is worst at "
            f"{given.v[used][np.argmax(abs(misses))]:.4g} V; check the polarity and units, or fit "
            "a narrower range or fewer sweeps"
        )
    indices = {reason: np.flatnonzero(mask) for reason, mask in set_aside.items() if mask.any()}
    return Fit(
        model, values, errors, residuals, rms(r), not is_close or bool(findings), indices,
        tuple(notes), given.v, None, tuple(assumed), findings,
        (quantity, given.v, given.y, given.element),
    )  # fmt: skip


def conditions(problem: FitProblem, temp: object) -> list[str]:
    """Say what the card is for, and what was taken for granted about the measurement."""
    said = [for_simulator(problem.card), *[ASSUMED_ROOM] * (temp is None)]
    if "pj" in problem.points.element and not problem.points.has_two_shapes():
        said.append("a sidewall part needs two sizes with different ratios of perimeter to area")
    return said


def for_simulator(card: OpenCard) -> str:
    return f"the card is for {card.given.dialect}; {option('dialect')} chooses the simulator"


def limited(card: OpenCard, values: Values) -> list[str]:
    """Say so if a value has stopped where the simulator would cut it short."""
    limits = dialect_limits(dialect := card.given.dialect)
    names = (values.keys() & limits.keys()) - {"PHP", *card.bounded}
    is_held = any(math.isclose(values[k], x, rel_tol=1e-3) for k in names for x in limits[k])
    return [f"{dialect} may be what limits it; the pspice dialect allows more"] * is_held


def failures(model: Model, area: float = 1.0) -> list[str]:
    """Put a card, at the size that was measured, through the tests of ``diodekern check``."""
    with quietly():
        sized = model.replace({k: model[k] * area for k in PER_AREA if k in model})
        return [*doubtful_values(sized), *weaknesses(sized, {}, CHECKED_AT)]


def steadying(model: Model, area: float = 1.0) -> dict[str, float]:
    """Return TLEVC = 1 if that mends a card. Silicon's law takes a low VJ through zero by 175 C."""
    is_open = "VJ" in model and model._table.find("TLEVC") and "TLEVC" not in model
    if is_open and len(failures(model.replace(TLEVC=1), area)) < len(failures(model, area)):
        return {"TLEVC": 1.0}
    return {}


def judged(found: list[str]) -> tuple[str, ...]:
    if found:
        warn(f"the card is doubtful: {'; '.join(found)}")
    return tuple(found)


def cautions(solution: Solution, card: OpenCard, spell: Callable[[str], str] = str) -> list[str]:
    """Name the values that the data did not settle."""
    values, errors = solution.values, standard_errors(solution)
    variables = {k: x for k, x in card.variables.items() if k in values and k not in BESIDE}
    said = [
        f"{spell(k)} stopped at its bound, {values[k]:.4g}"
        for k, x in variables.items()
        if min(abs(x.to_x(values[k]) - x.to_x(end)) for end in x[:2]) < NEAR_A_BOUND
    ]
    if vague := [spell(name) for name in variables if not errors[name] < abs(values[name])]:
        said.append(f"the data do not determine {', '.join(vague)}")
    if not solution.is_converged:
        said.append("the solver ran out of steps, so a slightly better fit may exist")
    return said
