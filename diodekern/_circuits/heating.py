"""Where a device comes to rest once its own power has warmed all of it.

The temperature reaches a netlist through its parameters, so each trial builds the device again, as
one batch. Newton's method climbs from cold, which finds the lowest root of rise = rth*v*i.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._diodes.parts import delivered
from .._diodes.values import common_shape, real_array, require
from .._errors import SolveError, quietly

_NEARBY = np.array([0.0, -0.01, 0.01])  # K: a temperature, and those that give the power's slope
_LONGEST_STEP, _SETTLED = 25.0, 1e-11  # K; and a share of 1 K + the rise
_MOST_STEPS = 200
_RUNAWAY = np.nan, np.nan, np.inf, np.nan


def heated(
    device: Any, holds_volts: bool, out: Any, held: Any, rth: Any, ceiling: Any
) -> list[Any]:
    """Return v, i, the rise and the loop gain, for plain arrays. Runaway still fills `out`."""
    name, unit = ("v", "V") if holds_volts else ("i", "A")
    given = (name, unit, held), ("rth", "K/W", rth), ("ceiling", "K", ceiling)
    arrays = [(key, real_array(x, key, own)) for key, own, x in given]
    cold = np.asarray(device._temp)
    shape = common_shape([*arrays, ("the device", cold)])
    held, rth, ceiling = (np.broadcast_to(x, shape) for _, x in arrays)
    require(~((rth < 0) | np.isinf(rth)), "rth", rth, "finite and >= 0")
    require(~((ceiling <= 0) | np.isinf(ceiling)), "ceiling", ceiling, "finite and > 0")
    held = held + 0 * rth * ceiling  # a NaN in any spoils the point
    (device.terminal if holds_volts else device.voltage)(
        held
    )  # a failure when cold names its point

    rise, low, high = np.zeros(shape), np.full(shape, -np.inf), np.full(shape, np.inf)
    other, is_busy = np.full((len(_NEARBY), *shape), np.nan), np.ones(shape, bool)
    for _ in range(_MOST_STEPS):
        with quietly():  # the device gave them when it was made
            warm = device._remade({"temp": np.add.outer(_NEARBY, cold + rise)})
        asked = np.where(is_busy, held, np.nan)  # which the solver passes over
        solved = warm.terminal(asked).i if holds_volts else warm.voltage(asked)
        other = np.where(is_busy, solved, other)
        wanted = rth * held * other
        excess, gain = wanted[0] - rise, (wanted[2] - wanted[1]) / (_NEARBY[2] - _NEARBY[1])
        low, high = np.where(excess > 0, rise, low), np.where(excess < 0, rise, high)
        step = np.clip(excess / np.maximum(1 - gain, 1e-9), -_LONGEST_STEP, _LONGEST_STEP)
        is_busy = (abs(step) > _SETTLED * (1 + abs(rise))) & (high - low > _SETTLED)
        has_run_away = is_busy & (low >= ceiling)
        is_busy &= ~has_run_away
        if not is_busy.any():
            break
        new = np.minimum(rise + step, ceiling)
        with np.errstate(invalid="ignore"):
            rise = np.where(
                is_busy, np.where((low < new) & (new < high), new, (low + high) / 2), rise
            )
    else:
        raise SolveError(f"{device._ensemble.name}: the temperature did not settle")

    found = np.array([*((held, other[0]) if holds_volts else (other[0], held)), rise + step, gain])
    found = np.where(has_run_away, np.reshape(_RUNAWAY, (4,) + (1,) * len(shape)), found)
    results = delivered([x if shape else float(x) for x in found], out)
    if has_run_away.any():
        at = tuple(np.argwhere(has_run_away)[0].tolist())
        raise SolveError(
            f"thermal runaway: at {held[at]:g} {unit} with rth = {rth[at]:g} K/W, there is no "
            f"stable point within {ceiling[at]:g} K of rise" + (f", at {list(at)}" if at else "")
        )
    return results
