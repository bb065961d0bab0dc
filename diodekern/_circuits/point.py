"""An operating point, with a view of what is inside the part."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .._diodes import containers
from .._diodes.values import Array, Indices, pack, real_array, unpack
from .._storage import FORMAT, opened
from .circuit import Circuit
from .inside import inside_of
from .solver import probes_of


class OperatingPoint:
    """A part's solution at DC. `v` [V] is over its terminals, and `i` [A] flows into its anode.

    Index it by SPICE's spelling: "v(knee)", "v(a,x1.knee)", "i(d1)" into that element's first node,
    "p(x1)" for the power that it takes [W], and "temp(d1)" or, for the hottest junction, "temp"
    [C].
    """

    __module__ = "diodekern.macro"

    def __init__(self, device: Any, v: Any, i: Any) -> None:
        if (v is None) == (i is None):
            raise TypeError("operating_point takes either v or i: whichever the source holds")
        name, unit, held = ("v", "V", v) if i is None else ("i", "A", i)
        held = held if containers.among([held]) else real_array(held, name, unit).copy()
        self._device, self._held = device, {name: held}
        self.v, self.i = device._ensemble.apply(partial(_terminals, i is None), "ff", **self._held)

    def __getitem__(self, key: str) -> Any:
        """Only the drive is kept, and each key solves again, so a sweep takes no more memory."""
        measure = partial(_read, key, "v" in self._held)
        return self._device._ensemble.apply(measure, "f", **self._held)[0]

    def __getstate__(self) -> tuple[Any, ...]:
        return FORMAT, self._device, pack(self._held)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        device, held = opened(state)
        OperatingPoint.__init__(self, device, *map(unpack(held).get, "vi"))

    def __repr__(self) -> str:
        return f"OperatingPoint(v={self.v!r}, i={self.i!r})"


def _terminals(holds_volts: bool, circuit: Circuit, members: Indices, held: Array) -> list[Any]:
    if holds_volts:
        return [held, circuit.terminal(members, held)[0]]
    return [circuit.voltage(members, held)[0], held]


def _read(key: str, holds_volts: bool, circuit: Circuit, members: Indices, held: Array) -> Any:
    bench = circuit.voltage_driven if holds_volts else circuit.current_driven

    def fetch(pairs: list[tuple[int, int]]) -> Array:
        return bench.solver.sweep(members, held, probes_of(pairs))[0]

    return np.array([inside_of(bench, circuit.netlist).read(key, members, fetch)])
