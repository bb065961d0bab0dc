"""The corners of the sources inside a part, at which a run must stop and start again."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from .._circuits.branches import Branch
from .._circuits.wiring import spelled
from .._diodes.values import Array
from .._errors import ParameterError
from ._waveform import Waveform

_MOST_CORNERS = 5_000_000
_SAME_TIME = 1e-12  # of the latest time: so short a step would be lost in rounding


def with_corners(drive: Waveform, t: Array, branches: Iterable[Branch], member: int) -> Waveform:
    """Return the same drive, cut at each corner that a source of the part has in the times `t`."""
    found = [_corners(b, member, t[0], t[-1]) for b in branches if b.letter == "T"]
    if not found:
        return drive
    knots, terms, is_corner = drive
    own, near = np.unique(np.concatenate(found)), _SAME_TIME * abs(t).max()
    own = own[(t[0] < own) & (own < t[-1]) & (np.diff(own, prepend=-np.inf) > near)]
    given = np.append(np.union1d(t, knots), np.inf)
    nearest = given[given.searchsorted(own - near)]
    own = np.where(nearest <= own + near, nearest, own)

    times = np.union1d(knots, own)
    piece = knots.searchsorted(times, "right") - 1
    cubics, dt = terms[piece], times - knots[piece]
    for lowest in range(3):  # Horner's shift of each cubic to its new start
        for k in range(2, lowest - 1, -1):
            cubics[:, k] += dt * cubics[:, k + 1]
    marks = (is_corner[piece] * (dt == 0)) | np.isin(times, own)
    return Waveform(times, cubics, marks.astype(is_corner.dtype))


def _corners(b: Branch, member: int, start: float, end: float) -> Array:
    period, cycles, *times = (float(c[member] if np.ndim(c) else c) for c in b.constants)  # type: ignore[index]
    if not period:
        return np.array(times)
    first = max((start - max(times)) / period, 0.0)
    last = min((end - min(times)) / period, cycles or math.inf)
    if not (last - first) * len(times) <= _MOST_CORNERS:
        name = spelled(b.name.partition(" ")[0])
        raise ParameterError(f"the waveform of {name} has over {_MOST_CORNERS} corners in this run")
    return np.add.outer(np.arange(np.floor(first), last + 1) * period, times).ravel()
