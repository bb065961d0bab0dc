"""The constant of an integral in a periodic state.

Only feedback can set the mean of y = sdt(x). With none, y repeats if x has no mean, and then any
constant would do; we take that which leaves y no mean, as in AC. To tell which case it is, each
integral is first given a leak, dy/dt = x - y/tau, under which mean(y) = tau*mean(x).
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from .._circuits.branches import GROUND, Branch
from .._circuits.wiring import spelled
from .._diodes.values import Array

_STORE = re.compile(r" sdt [0-9]+ store$")  # the capacitor that holds an integral
_PERIODS = 1e4  # tau, which then turns a phase by 2e-5 rad: far less than the time step does
_NO_MEAN = 1e-3  # of the swing of y
_MOST_GROWTH = 1e7  # of a mean: not far beyond it, one period's drift is lost in rounding


class Integral(NamedTuple):
    element: str
    node: str
    memory: float  # s: the time constant of its own leak. Its capacitor has that value, over 1 ohm
    tau: float  # s

    def leak(self) -> Branch:
        return Branch("R", f"the leak of {self.node}", (self.node, GROUND), self.tau / self.memory)

    def is_unheld(self, leaky_mean: float, mean: float) -> bool:
        """Tell whether its mean has grown with the time constant, so that nothing else holds it."""
        return abs(mean) > abs(leaky_mean) * min(self.memory / self.tau / 2, _MOST_GROWTH)


def integrals_of(branches: Iterable[Branch], frequency: float) -> tuple[Integral, ...]:
    stores = (b for b in branches if b.letter == "C" and _STORE.search(b.name))
    return tuple(
        Integral(
            spelled(b.name.partition(" ")[0]),
            b.nodes[0],
            b.value,
            min(_PERIODS / frequency, b.value / 100),
        )
        for b in stores
    )


def has_mean(y: Array) -> bool:
    return bool(abs(y.mean()) > _NO_MEAN * (y.max() - y.min()))
