"""A diode as the kernel has it, on which stamping, heating and sensitivities are built."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from .._native import core
from . import labels
from . import operations as ops
from .values import Shape, Value


class Recipe(Protocol):
    """What a card knows of one of its diodes."""

    kernel: core.Kernel
    shape: Shape
    element: dict[str, Value]  # the keywords of `instance`, checked
    inputs: dict[str, Value]  # what the kernel was told, by its names
    values: list[tuple[str, Value]]  # every parameter that may be an array, by name

    def effective(self) -> Mapping[str, Any]: ...

    def variable(self, name: str) -> tuple[int, Value]:
        """Return the kernel input that a parameter moves, and by how much for each of its units."""


class KernelDiode:
    """What a `Diode` is, apart from its card and its calls at a bias."""

    _recipe: Recipe
    _kernel: core.Kernel  # the recipe's, or a tabulated copy of it
    _shape: Shape
    _element: dict[str, Value]

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape that the card's and the instance's arrays broadcast to; () for one diode."""
        return self._shape

    @property
    def effective(self) -> Mapping[str, Any]:
        """The parameters that depend on size or temperature, as in effect for the whole device.

        Terms that are off are left out. BV is where breakdown starts, after any match to IBV.
        TEMP is the device's temperature [C], and CFIX its oxide capacitance [F].
        """
        return self._recipe.effective()

    @property
    def series_resistance(self) -> Any:
        """RS of the whole device at its temperature [ohm]."""
        return ops.PROPERTIES.apply(self, (0.0,))[1]

    @property
    def critical_voltage(self) -> Any:
        """The junction voltage above which Newton steps are limited; inf if they never are."""
        return ops.PROPERTIES.apply(self, (0.0,))[0]

    @property
    def start_voltage(self) -> Any:
        """Where Newton's method starts: at `ic`; at 0 V if `off`; else at the critical voltage."""
        critical = self.critical_voltage
        at_rest = np.isinf(critical) | (self._element.get("off", 0.0) != 0)
        start = self._element.get("ic", np.where(at_rest, 0.0, critical))
        return np.broadcast_to(start, self._shape).copy() if self._shape else float(start)

    @cached_property
    def _free_step(self) -> float:
        """No Newton step as short as this is limited [V], in any diode of the bank."""
        return float(np.min(ops.PROPERTIES.apply(self, (0.0,))[2], initial=np.inf))

    @cached_property
    def _labels(self) -> labels.Labels:
        return labels.common(self._recipe.values)

    def _which(self, shape: Shape) -> np.ndarray[Any, Any] | None:
        """Return the diode of each point of `shape`; None if the kernel needs no telling."""
        if shape == self._shape or not self._kernel.varies:
            return None
        index = np.arange(math.prod(self._shape), dtype=np.intp).reshape(self._shape)
        return np.broadcast_to(index, shape).ravel()
