"""A card set against some points: its residuals and their derivatives, from the kernel."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np

from .._cards.models import JunctionModel
from .._diodes.values import Array, Indices
from .._errors import ParameterError
from ._card import BESIDE, PACKAGE, SHUNT, Bounds, OpenCard, open_card
from ._points import Points
from ._prior import Values
from ._regions import SHUNT_DOMINATES, Regions, divide, in_breakdown, least_conductance, ohmic
from ._solver import SoftConstraint, Solution, rms, solve

Prediction: TypeAlias = "tuple[Array, Callable[[list[str]], Array]]"
AnyProblem = TypeVar("AnyProblem", bound="FitProblem")

_LEAST_RATIO = 1e-250  # stands in for a model current of zero, or of the wrong sign


@dataclass(frozen=True)
class FitProblem:
    """Make a card give some points' terminal current, or their junction capacitance."""

    card: OpenCard
    points: Points
    quantity: Literal["i", "c"] = "i"
    noise: float | None = None  # on each residual, where that is known beforehand
    floor: float = 0.0  # A of noise on each reading, where that has been seen
    limits: tuple[SoftConstraint, ...] = ()
    _tried: dict[tuple[Any, ...], Solution] = field(default_factory=dict, init=False)

    @cached_property
    def sweeps(self) -> list[Indices]:
        return self.points.sweeps()

    @cached_property
    def regions(self) -> Regions:
        if self.quantity == "c":
            return divide(self.points, np.zeros(len(self.points), dtype=bool))
        return divide(self.points, in_breakdown(self.points)) | {"ohmic": ohmic(self.points)}

    @cached_property
    def least_conductance(self) -> float:
        return least_conductance(self.points)

    @cached_property
    def bare(self) -> Points:
        """The forward points where the junction outweighs a held shunt, with its current alone."""
        points = self.points[self.regions["forward"]]
        share = self.card.held.get(SHUNT, 0.0) * points.v / points.density()
        own = replace(points, y=points.y * (1 - share))[share < SHUNT_DOMINATES]
        return own if len(own) else points

    def on(self: AnyProblem, points: Points) -> AnyProblem:
        return replace(self, points=points)

    def holding(self: AnyProblem, **values: float) -> AnyProblem:
        return replace(self, card=self.card.holding(**values))

    def predict(self, values: Values) -> Prediction:
        """Return the model's values at the points, and a function for rows of sensitivities."""
        v, diode = self.points.v, self.card.model(values).instance(**self.points.element)
        is_current = self.quantity == "i"
        # What lies across the terminals adds in proportion to its own value.
        name, unit = (SHUNT, v * self.points.area) if is_current else (PACKAGE, np.ones(len(v)))

        def sensitivities(names: list[str]) -> Array:
            found = diode.sensitivity(v, [k for k in names if k not in BESIDE], terminal=is_current)
            rows: Array = getattr(found, self.quantity)
            return np.insert(rows, names.index(name), unit, axis=0) if name in names else rows

        own = diode.terminal(v).i if is_current else diode.evaluate(v).c
        return own + (values | self.card.held).get(name, 0) * unit, sensitivities

    def compared(self, y: Array) -> tuple[Array, Array]:
        """Return ln(model/measured), and the change in the model that would add 1 to it."""
        ratio = np.maximum(y / self.points.y, _LEAST_RATIO)
        return np.log(ratio), np.where(ratio > _LEAST_RATIO, y, np.inf)

    def residuals(self, values: Values) -> tuple[Array, Callable[[], Array]]:
        """Return the residuals, and a function for their derivatives."""
        y, sensitivities = self.predict(values)
        r, scale = self.compared(y)
        return r, lambda: (sensitivities(list(values)) / scale).T

    def solve(self, start: Values, *, polish: bool = False) -> Solution:
        """Fit the free parameters in `start`: roughly, to compare models, or to full precision."""
        free = self.card.free(start)
        key = (polish, *sorted(free.items()))
        if key not in self._tried:
            self._tried[key] = solve(
                self.residuals, free, self.card.variables,
                noise=self.noise, limits=self.limits, polish=polish,
            )._replace(grain=self.floor and rms(self.floor / self.points.y))  # fmt: skip
        return self._tried[key]


def junction_card(
    points: Points,
    dialect: str,
    name: str | None,
    fixed: Mapping[str, Any] | None,
    bounds: Bounds | None,
    kind: str | None = None,
) -> OpenCard:
    """Start a card that holds at the measurement's temperature, unless the user fixes another."""
    model = JunctionModel(fixed, dialect=dialect, name=name)
    if "TNOM" not in model:
        model = model.replace(TNOM=points.nominal_temperature())
    if "pj" in points.element and not model._table.find("JSW"):
        raise ParameterError(f"the {dialect} dialect has no sidewall; pj needs ngspice or hspice")
    return open_card(model, bounds, kind, points.typical_area())
