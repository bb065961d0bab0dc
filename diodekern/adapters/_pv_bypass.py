"""A string's bypass diodes, asked about any of their groups and time steps at once."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._cards.models import Model
from .._diodes.values import Array, Indices, Shape
from .._errors import ParameterError, SolveError
from ..spice import Subcircuit


def _part(given: Any) -> Any:
    """A model or a subcircuit stands for its default instance."""
    if isinstance(given, (Model, Subcircuit)):
        return given.instance()
    if hasattr(given, "terminal"):
        return given
    raise TypeError(
        "bypass must be a diodekern model, subcircuit, Diode or Device, or a list with one or None "
        f"for each group, not {type(given).__name__}"
    )


class Bypass:
    """The part across each group. A place is row*groups + group, where a row is a time step."""

    def __init__(self, given: Any, groups: int, steps: Shape) -> None:
        """`steps` is the cells' shape without its last axis. The parts may add to it."""
        is_list = isinstance(given, (list, tuple))
        if is_list and len(given) != groups:
            raise ParameterError(f"bypass lists {len(given)} parts, but there are {groups} groups")
        listed = given if is_list else [given]
        parts = {id(x): _part(x) for x in listed if x is not None}
        self._parts = list(parts.values())
        numbers = {key: k for k, key in enumerate(parts)}
        self._part_of = np.broadcast_to([numbers.get(id(x), -1) for x in listed], groups)

        shapes = [(*part.shape, 1) if is_list else part.shape for part in self._parts]
        try:
            whole = np.broadcast_shapes((*steps, groups), *shapes)
        except ValueError:
            whole = ()
        if whole[-1:] != (groups,):
            wanted = f"time steps, {steps}" if is_list else f"steps and groups, {(*steps, groups)}"
            raise ParameterError(
                f"bypass has shape {' and '.join(str(part.shape) for part in self._parts)}, which "
                f"does not broadcast against the {wanted}"
            )
        self.steps, self.groups = whole[:-1], groups
        self.largest_bank = max(map(math.prod, shapes), default=1)
        self._members = [
            np.broadcast_to(np.arange(math.prod(shape)).reshape(shape), whole).ravel()
            for shape in shapes
        ]

    def terminal(self, places: Indices, v: Array) -> list[Array]:
        """Return the current and its slope at forward voltages `v`; 0 where there is no part."""
        return self._ask(lambda part, x: part.terminal(x)[:2], places, v, (0.0, 0.0))

    def voltage(self, places: Indices, i: Array) -> Array:
        """Return the forward voltage at currents `i`; inf where there is no part."""
        try:
            return self._ask(lambda part, x: [part.voltage(x)], places, i, (math.inf,))[0]
        except SolveError as error:
            message = f"a bypass diode cannot carry the string's {i.max():.3g} A: {error}"
            raise SolveError(message) from None

    def _ask(self, call: Any, places: Indices, x: Array, absent: tuple[float, ...]) -> list[Array]:
        results = [np.full(x.shape, value) for value in absent]
        for k, (part, members) in enumerate(zip(self._parts, self._members, strict=True)):
            serves = self._part_of == k
            own = slice(None) if serves.all() else serves[places % self.groups]
            if x[own].size:
                answers = _ask_members(call, part, members[places[own]], x[own])
                for result, answer in zip(results, answers, strict=True):
                    result[own] = answer
        return results


def _ask_members(call: Any, part: Any, members: Indices, x: Array) -> list[Array]:
    """A bank only broadcasts. So each member's points are stacked, and NaN fills the gaps."""
    if not part.shape:
        return list(call(part, x))
    size = math.prod(part.shape)
    order, counts = np.argsort(members, kind="stable"), np.bincount(members, minlength=size)
    layers = np.empty_like(members)
    layers[order] = np.arange(len(members)) - np.repeat(np.cumsum(counts) - counts, counts)
    at = layers * size + members
    stacked = np.full(counts.max() * size, np.nan)
    stacked[at] = x
    return [np.ravel(y)[at] for y in call(part, stacked.reshape(-1, *part.shape))]
