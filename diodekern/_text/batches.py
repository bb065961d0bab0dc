"""Numbers that differ between the members of a batch, such as an array of temperatures.

A netlist is read by code that is written for single numbers. A `Batch` goes through that code in
the place of one, so that every member is read at once. Where members would part ways, it raises
`Diverges`, and the caller reads each side by itself.
"""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np


class Diverges(Exception):
    """`side` tells which way each member goes. With none, each must be read alone."""

    def __init__(self, side: np.ndarray[Any, Any] | None = None) -> None:
        super().__init__(side)
        self.side = side


class Batch(np.ndarray[Any, np.dtype[Any]]):
    """A value for each member, along one axis."""

    def __bool__(self) -> bool:
        holds = np.asarray(self, bool)
        if holds.any() != holds.all():
            raise Diverges(holds)
        return bool(holds.all())

    def __float__(self) -> NoReturn:
        raise Diverges

    def __format__(self, specification: str) -> NoReturn:
        raise Diverges

    # Like a float, it never changes.
    def _not_in_place(self, other: Any) -> Any:
        return NotImplemented

    __iadd__ = __isub__ = __imul__ = __itruediv__ = _not_in_place


def number(value: Any) -> float:
    """Return `float(value)`, but let a batch through."""
    return value if isinstance(value, Batch) else float(value)  # type: ignore[return-value]
