"""Soft reverse recovery: with VP, a diode's charge is a state that lags by VP*TT."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .base import KernelDiode
from .values import Value


class ChargeLag(NamedTuple):
    vp: Value
    tt: Value  # at the diode's own temperature [s]
    damps_all: bool  # LTspice's law; by ngspice's, only the charge in transit lags


def charge_lag(diode: KernelDiode) -> ChargeLag | None:
    """Return how the charge lags; None if it does in no diode of the bank."""
    if "VP" not in diode._recipe.inputs:
        return None
    vp, tt = diode._recipe.inputs["VP"], diode.effective.get("TT", 0.0)
    return ChargeLag(vp, tt, diode._kernel.all_charge_lags) if np.any(vp * tt) else None
