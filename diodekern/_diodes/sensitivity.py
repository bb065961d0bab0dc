"""Derivatives by parameters, for one name or for a list of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._native import core
from . import containers
from .base import KernelDiode
from .operations import SENSITIVITY, TERMINAL, TERMINAL_SENSITIVITY
from .results import Evaluation


def sensitivities(
    diode: KernelDiode, v: Any, name: str | Sequence[str], terminal: bool
) -> Evaluation:
    """This is `Diode.sensitivity`. The junction's voltage is solved for once, for all the names."""
    operation = TERMINAL_SENSITIVITY if terminal else SENSITIVITY
    if isinstance(name, str):
        slot, factor = diode._recipe.variable(name)
        return _by(operation, diode, _junction(diode, v) if terminal else v, slot, factor)

    names: Sequence[Any] = name if isinstance(name, list | tuple) else [name]
    for one in names:
        if not isinstance(one, str):
            raise TypeError(f"name must be the name of a parameter, not {type(one).__name__}")
    variables = [diode._recipe.variable(one) for one in names]
    v = _junction(diode, v) if terminal else v
    if names and containers.among([v]):
        fields = zip(*(_by(operation, diode, v, *each) for each in variables), strict=True)
        return Evaluation(*(containers.stacked(field, "parameter", names) for field in fields))

    v = core.reals(v, "v", "V")
    out = np.empty((4, len(names), *np.broadcast_shapes(np.shape(v), diode.shape)))
    for k, (slot, factor) in enumerate(variables):
        operation.apply(diode, (v,), out[:, k], 1, slot)
        if not _is_one(factor):
            out[:, k] *= factor
    return Evaluation(*out)


def _junction(diode: KernelDiode, v: Any) -> Any:
    return TERMINAL.apply(diode, (v,), None, 1, core.BY_EQUATIONS).vj


def _by(
    operation: core.Operation, diode: KernelDiode, v: Any, slot: int, factor: Any
) -> Evaluation:
    slopes: Evaluation = operation.apply(diode, (v,), None, 1, slot)
    return slopes if _is_one(factor) else Evaluation(*(x * factor for x in slopes))


def _is_one(factor: Any) -> bool:
    return isinstance(factor, float) and factor == 1
