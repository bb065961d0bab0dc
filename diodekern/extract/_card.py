"""A card being fitted: which of its values are held, and the range of each of the others."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, TypeAlias

from .._cards.kinds import Kind, kind_named
from .._cards.models import JunctionModel, Model
from .._cards.parameters import Parameter
from .._diodes.values import real_array
from .._errors import ParameterError, quietly
from .._text.temperatures import reader_for
from ._prior import AMOUNT, PER_AREA, VARIABLES, Prior, Values, Variable, Variables

Bounds: TypeAlias = "Mapping[str, tuple[float | str | None, float | str | None]]"

# These are fitted with the card, but are not on it.
SHUNT = "GSH"  # S for each unit of area, across the terminals
PACKAGE = "CPKG"  # F, across the terminals
LIGHT = "IL"  # A of photocurrent
OFFSET = "IOFF"  # A that the meter adds
BESIDE = (SHUNT, PACKAGE, LIGHT, OFFSET)


@dataclass(frozen=True)
class OpenCard:
    """Fits call a parameter by one name (IKF, CJO) whatever the dialect calls it (IK, CJ)."""

    given: Model  # what the user has fixed
    variables: Variables
    held: Values = field(default_factory=dict)  # that, and what the fit has had to choose
    bounded: tuple[str, ...] = ()
    kind: Kind | None = None

    @cached_property
    def chosen(self) -> Values:
        return {k: p for k, p in self.held.items() if k not in BESIDE and k not in self.given}

    def model(self, values: Values) -> Model:
        own = {k: p for k, p in values.items() if k not in BESIDE}
        return self.given.replace(self.chosen | own)

    def holding(self, **values: float) -> OpenCard:
        return replace(self, held=self.held | values)

    def freeing(self, *names: str) -> OpenCard:
        return replace(self, held={k: p for k, p in self.held.items() if k not in names})

    def believing(self, priors: Mapping[str, Prior | None]) -> OpenCard:
        own = {k: x._replace(usual=priors[k]) for k, x in self.variables.items() if k in priors}
        return replace(self, variables={**self.variables, **own})

    def is_free(self, name: str) -> bool:
        return name in self.variables and name not in self.held

    def free(self, values: Values) -> Values:
        return {k: self.variables[k].clip(p) for k, p in values.items() if self.is_free(k)}

    def value(self, name: str, values: Values | None = None) -> float:
        """Return a parameter as held, fitted or by default; 0 if it is unset."""
        default = self.given._table.find(name) and self.given[name]
        return ((values or {}) | self.held).get(name, float(default or 0.0))

    def demands(self, name: str) -> bool:
        """Tell whether the user has fixed a parameter, or bounded it away from its default."""
        if name not in self.bounded:
            return name in self.held
        low, high = self.variables[name][:2]
        return not (low if low > AMOUNT.low else -math.inf) <= self.value(name) <= high


def open_card(
    model: Model, bounds: Bounds | None = None, kind: str | None = None, area: float = 1.0
) -> OpenCard:
    """Hold the values of a model, which are for each unit of `area`, and free the rest."""
    for name, value in model.params.items():
        if not isinstance(value, float):
            raise ParameterError(f"{name} must be fixed at one value, not an array")
    variables, ours = {SHUNT: AMOUNT, PACKAGE: AMOUNT}, {}
    for name, variable in VARIABLES.items():
        row = model._table.find(name)
        if row is not None and row.name not in ours:  # ngspice reads TBV1 as TCV
            low, high = dialect_limits(model.dialect).get(name, variable[:2])
            low, high, usual = max(low, variable.low), min(high, variable.high), variable.usual
            if usual and name in PER_AREA:
                usual = usual._replace(low=usual.low / area, high=usual.high / area)
            variables[name] = variable._replace(low=low, high=high, usual=usual)
            ours[row.name] = name
    family = None if kind is None else kind_named(kind)
    if family:
        least, _, most = family.n
        variables["N"] = variables["N"]._replace(usual=Prior(least, most, 0.05, 0.3))
    bounded = {}
    for key, ends in (bounds or {}).items():
        row = model._table.find(model._canonical(key))
        if row is None or row.allowed.choices or row.kernel_name in (None, "TNOM"):
            raise ParameterError(f"{key} cannot be fitted, so it takes no bounds")
        if key in model:
            raise ParameterError(f"{key} is both fixed and bounded")
        name = ours.get(row.name, row.name)
        bounded[name] = _bounded(row, ends, variables.get(name))
    held = {SHUNT: 0.0, PACKAGE: 0.0} | {k: model[k] for k in ours.values() if k in model}
    variables |= bounded
    if held.get("ISR") == 0:
        del variables["NR"]
    return OpenCard(model, variables, held, tuple(bounded), family)


def _bounded(row: Parameter, ends: Any, variable: Variable | None) -> Variable:
    """Put the user's bounds in place of a variable's own, and of its prior."""
    try:
        if isinstance(ends, str):
            raise TypeError("it is text")
        low, high = (
            unset
            if end is None
            else float(real_array(end, row.name, row.unit, reader_for(row.unit)))
            for end, unset in zip(ends, (-math.inf, math.inf), strict=True)
        )
    except (TypeError, ValueError) as error:
        raise ParameterError(
            f"the bounds on {row.name} must be (low, high), not {ends!r}: {error}"
        ) from None
    if not low < high:
        raise ParameterError(f"the bounds on {row.name} must rise, but are {low:g} and {high:g}")
    for end in (low, high):
        if end and math.isfinite(end):
            row.check(end)
    if variable is None and not math.isfinite(high - low):
        raise ParameterError(f"{row.name} is not usually fitted, so it needs both its bounds")
    variable = variable or Variable(low, high, 1, (high - low) / 10)
    is_open = low == -math.inf or (low <= 0 and variable.power != 1)  # ln p and 1/p have no zero
    low, high = variable.low if is_open else low, variable.high if high == math.inf else high
    if not low < high:
        raise ParameterError(f"the bounds on {row.name} leave no room: from {low:g} to {high:g}")
    return variable._replace(low=low, high=high, usual=None)


@cache
def dialect_limits(dialect: str) -> dict[str, tuple[float, float]]:
    """Find the values beyond which a simulator substitutes a limit, by giving it wilder ones."""
    wild = {"IS": 1e-99, "CJO": 1e-12, "VJ": 10.0, "M": 5.0, "CJP": 1e-12, "PHP": 10.0}
    blank = JunctionModel(TNOM=27, dialect=dialect)
    rows = {name: row for name in wild if (row := blank._table.find(name))}
    with quietly():
        size = {"pj": 1} if "CJP" in rows else {}
        used = blank.replace({k: wild[k] for k in rows}).instance(temp=27, **size).effective
    found = {name: float(f"{used.get(row.name, wild[name]):.3g}") for name, row in rows.items()}
    return {k: (p, math.inf) if p > wild[k] else (0.0, p) for k, p in found.items() if p != wild[k]}
