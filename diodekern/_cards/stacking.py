"""One bank from diodes of different cards.

The bank is made from what each diode's kernel was told, so that cards need agree in nothing but
their equations. `dk_single_out` in csrc/slots.h says how the kernel is told where they differ.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._diodes.diode import Diode
from .._diodes.values import Array, Shape, Value, common_shape
from .._errors import ParameterError
from .._native import core
from .effective import effective
from .models import Model
from .tables import KERNEL_CODES

_NOT_GIVEN = -math.inf


def stack(diodes: Iterable[Diode | Model]) -> Diode:
    """Return one bank whose first axis runs over `diodes`, which share a kind and a dialect.

    A model stands for its default instance, and banks are broadcast against each other. The
    result's `model` is the tuple of their cards. It evaluates the equations, never a table.

    >>> import diodekern as dk
    >>> plain, zener = dk.JunctionModel(), dk.JunctionModel(BV=5.1)
    >>> stack([plain, zener.instance(area=2)]).current(-5.1).round(6).tolist()
    [-0.0, -0.002]
    """
    members = [given.instance() if isinstance(given, Model) else given for given in diodes]
    if not members:
        raise ValueError("there are no diodes to stack")
    for k, member in enumerate(members):
        if not isinstance(member, Diode):
            raise TypeError(
                f"diode {k} is a {type(member).__name__}, but only a model or a Diode can be "
                "stacked; an Assembly takes any part"
            )
        if family(member) != family(members[0]):
            raise ParameterError(
                f"diode 0 is of {_title(members[0])} and diode {k} of {_title(member)}, but a bank "
                "has one set of equations; an Assembly takes any mix"
            )
    shapes = {member.shape: f"diode {k}" for k, member in enumerate(members)}
    each = common_shape((name, np.broadcast_to(0, shape)) for shape, name in shapes.items())
    return Stack(members, [each] * len(members), (len(members), *each))


def family(diode: Diode) -> Hashable:
    """Return what diodes must share to be one bank: the choices that evaluation itself makes."""
    return first_card(diode)._table, _is_peaked(diode)


def first_card(diode: Diode) -> Model:
    return first_card(diode.members[0]) if isinstance(diode, Stack) else diode.model


def _is_peaked(diode: Diode) -> bool:
    dcap = diode._recipe.inputs.get("DCAP")
    return isinstance(dcap, float) and dcap == 3


def _title(diode: Diode) -> str:
    return first_card(diode)._table.title + (" with DCAP = 3" if _is_peaked(diode) else "")


class Stack(Diode[Any]):
    """The `members`, each broadcast to its one of `shapes`, laid end to end and given `shape`."""

    def __init__(self, members: Sequence[Diode], shapes: Sequence[Shape], shape: Shape) -> None:
        self.members = tuple(members)
        super().__init__(_Cards(self.members, shapes, shape), {})

    @property
    def model(self) -> tuple[Any, ...]:
        """The cards that were stacked."""
        return tuple(member.model for member in self.members)

    @property
    def start_voltage(self) -> Any:
        return self._model.join([member.start_voltage for member in self.members])

    def __reduce__(self) -> tuple[Any, ...]:
        return stack, (self.members,)

    def __repr__(self) -> str:
        return f"stack({list(self.members)!r})" + (
            f".tabulate{self._tabulation}" if self._tabulation else ""
        )


stack.__module__ = "diodekern"


class _Cards:
    """The `Card` of a stack, and its `Recipe` too."""

    def __init__(self, members: Sequence[Diode], shapes: Sequence[Shape], shape: Shape) -> None:
        self._members, self._shapes, self.shape = members, shapes, shape
        self._card = first_card(members[0])
        self.values: list[tuple[str, Value]] = []
        shared = set.intersection(*(set(member.element) for member in members))
        self.element: dict[str, Value] = {
            name: self.join([member.element[name] for member in members]) for name in sorted(shared)
        }
        self.inputs = self._inputs()
        # The members have already warned of whatever the kernel notes.
        self.kernel = core.Kernel(KERNEL_CODES[self._card._table], shape, self.inputs)

    def _instantiate(self, element: Mapping[str, Any]) -> _Cards:
        return self

    @cached_property
    def _sizes(self) -> list[int]:
        return [math.prod(shape) for shape in self._shapes]

    def join(self, values: Sequence[Any]) -> Array:
        """Return a read-only array of the stack's shape, from a value for each member."""
        if all(isinstance(value, float) for value in values):
            flat = np.repeat(values, self._sizes)
        else:
            pairs = zip(values, self._shapes, strict=True)
            flat = np.concatenate([np.broadcast_to(x, shape).ravel() for x, shape in pairs])
        flat.flags.writeable = False
        return flat.reshape(self.shape)

    def _merged(self, values: Sequence[Any]) -> Value:
        """As `join`, but one number if all share it, which spares the kernel a row."""
        joined = self.join(values)
        is_shared = joined.size and np.all(joined == joined.flat[0])
        return float(joined.flat[0]) if is_shared else joined

    def _inputs(self) -> dict[str, Value]:
        rows = [row for row in self._card._table if row.kernel_name]
        # Where a default is a number, leaving the parameter out is the same as giving that.
        no_default = {row.kernel_name for row in rows if not isinstance(row.default, float)}
        switches = {row.kernel_name for row in rows if row.allowed.choices}
        switches |= {row.kernel_name for row in self._card._element_table if row.allowed.choices}
        told = [member._recipe.inputs for member in self._members]

        def default(member: Diode, name: str) -> Any:
            return _NOT_GIVEN if name in no_default else member._kernel.stored(core.INPUTS[name])

        inputs = {}
        for name in sorted(set().union(*told) - {"UNLIKE"}):
            pairs = zip(self._members, told, strict=True)
            inputs[name] = self._merged(
                [t[name] if name in t else default(m, name) for m, t in pairs]
            )
        if any(
            np.any(value == _NOT_GIVEN) or (name in switches and np.ndim(value))
            for name, value in inputs.items()
        ):
            inputs["UNLIKE"] = 1.0
        return inputs

    def effective(self) -> Mapping[str, Any]:
        return effective(self.kernel, self.shape, self._card._table)

    def variable(self, name: str) -> tuple[int, Value]:
        slots, factors = zip(*(m._recipe.variable(name) for m in self._members), strict=True)
        return slots[0], self._merged(factors)
