"""Self-heating: what a card says of it, and the point at which a diode comes to rest."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._errors import ParameterError
from .._native import core
from .base import KernelDiode
from .operations import HEATED_AT_I, HEATED_AT_V
from .values import Value


def network(diode: KernelDiode) -> tuple[Value, Value]:
    """Return the card's RTH0 [K/W] and CTH0 [J/K]. Both are 0 in a dialect that lacks them."""
    told, kernel = diode._recipe.inputs, diode._kernel
    rth, cth = (told.get(name, kernel.stored(core.INPUTS[name])) for name in ("RTH0", "CTH0"))
    return rth, cth  # type: ignore[return-value]  # a default is never a row


def rth_of(diode: KernelDiode) -> Value:
    rth = network(diode)[0]
    if not np.any(rth) and np.size(rth):
        raise ParameterError("the card has no RTH0; give rth, the thermal resistance in K/W")
    return rth


def require_temperature_model(diode: KernelDiode) -> None:
    """Raise ParameterError if the card's dependence on temperature is not all in the kernel."""
    try:
        diode._recipe.variable("temp")
    except ParameterError as error:
        raise ParameterError(f"the diode cannot heat itself: {error._cause}") from None


def heated(
    diode: KernelDiode, v: Any, i: Any, rth: Any, ceiling: Any, out: Any, workers: int
) -> Any:
    """This is `Diode.heated`."""
    if (v is None) == (i is None):
        raise TypeError("heated takes either v or i: whichever the source holds")
    require_temperature_model(diode)
    rth = rth_of(diode) if rth is None else rth
    operation, held = (HEATED_AT_V, v) if i is None else (HEATED_AT_I, i)
    return operation.apply(diode, (held, rth, ceiling), out, workers)
