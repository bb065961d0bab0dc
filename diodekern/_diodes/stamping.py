"""Binding diodes to a simulator's vectors and matrices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from .._native import core
from .base import KernelDiode
from .targets import Targets, circuits_of, node_indices, vector_shape
from .values import Array, Indices


class Rest(Protocol):
    """The elements of an assembly that are not plain junctions."""

    def bind(self, targets: Targets) -> core.Load: ...


class GroupStamper(core.Stamper):
    """Adds parts into a host's arrays. It has working memory, so one thread uses it at a time."""

    def __init__(
        self,
        banks: Sequence[WiredBank],
        rest: Rest | None,
        vectors: Mapping[str, Any],
        matrices: Mapping[str, Any],
        limit: bool,
    ) -> None:
        self._banks, self._rest, self._limit = banks, rest, limit
        self._arrays = vectors, matrices
        self._voltage: Array | None = None
        self._bind()
        self._restart_load()

    def _bind(self) -> None:
        """Find where each entry lies in the host's memory."""
        targets = Targets(*self._arrays)
        load = None if self._rest is None else self._rest.bind(targets)
        lasts: Sequence[Array | None] = [None] * (len(self._banks) + 1)
        if self._limit:
            starts = [bank.start.ravel() for bank in self._banks]
            if self._voltage is None:
                room = np.zeros(len(targets.starts[0]) * load.memory_size if load else 0)
                self._voltage = np.concatenate([*starts, room])
            lasts = np.split(self._voltage.ravel(), np.cumsum([len(x) for x in starts], dtype=int))
        banks = [bank.bind(targets, last) for bank, last in zip(self._banks, lasts, strict=False)]
        arrays = [*targets.vectors, *targets.matrices]
        self._attach(targets.shape, banks, load, lasts[-1], arrays, targets.starts, targets.sparse)

    @property
    def voltage(self) -> Array:
        """With `limit`, the bias at which each diode was last evaluated. Write to it to restart."""
        if self._voltage is None:
            raise AttributeError("only a stamper made with limit=True remembers its voltages")
        return self._voltage


class Stamper(GroupStamper):
    """What `Diode.stamper` returns. It has working memory, so one thread may use it at a time."""

    __module__ = "diodekern"

    def __init__(
        self,
        diode: KernelDiode,
        nodes: Mapping[str, Any],
        vectors: Mapping[str, Any],
        matrices: Mapping[str, Any],
        ground: int,
        limit: bool,
    ) -> None:
        shape = vector_shape(vectors)
        ends = {
            name: node_indices(name, value, shape[-1], ground)
            for name, value in nodes.items()
            if value is not None or name != "internal"
        }
        bank = WiredBank(diode, ends, circuits_of(shape[:-1], 1))
        super().__init__([bank], None, vectors, matrices, limit)
        if self._voltage is not None:
            self._voltage = self._voltage.reshape(bank.start.shape)


class WiredBank:
    """A diode, broadcast against its "anode", "cathode", any "internal" node, and their circuit."""

    def __init__(self, diode: KernelDiode, nodes: Mapping[str, Indices], circuit: Indices) -> None:
        try:
            shape = np.broadcast_shapes(diode.shape, *(x.shape for x in (circuit, *nodes.values())))
        except ValueError:
            listing = ", ".join(f"{name} {x.shape}" for name, x in nodes.items())
            raise ValueError(
                f"these shapes do not broadcast together: the diode {diode.shape}, {listing}"
                + (f", the batch {circuit.shape}" if circuit.shape else "")
            ) from None
        ends = {name: np.broadcast_to(x, shape).ravel() for name, x in nodes.items()}
        self._kernel, self._which = diode._kernel, diode._which(shape)
        self._free_step = diode._free_step
        self._circuit = np.broadcast_to(circuit, shape).ravel()
        self._junctions = ends.get("internal", ends["anode"]), ends["cathode"]
        self.start: Array = np.broadcast_to(diode.start_voltage, shape)

        self._series = None
        if "internal" in ends:
            apart = ends["internal"] != ends["anode"]
            rs = np.broadcast_to(diode.series_resistance, shape).ravel()[apart]
            if np.any(rs == 0):
                raise ValueError("a diode with RS = 0 has no internal node; give its anode there")
            resistors = ends["anode"][apart], ends["internal"][apart]
            self._series = 1 / rs, self._circuit[apart], resistors

    def bind(self, targets: Targets, last: Array | None) -> core.Bank:
        entries = [targets.entries(which, self._circuit, self._junctions) for which in (0, 1)]
        if np.array_equal(*entries):
            entries[1] = entries[0]  # which tells C to serve both matrices in one pass
        resistors = None
        if self._series is not None:
            g, circuit, ends = self._series
            resistors = g, targets.nodes(circuit, *ends), targets.entries(0, circuit, ends)
        return core.Bank(
            self._kernel,
            self._which,
            targets.nodes(self._circuit, *self._junctions),
            targets.vectors,
            targets.matrices,
            entries,
            last,
            None if last is None else self.start.flatten(),
            self._free_step,
            resistors,
        )
