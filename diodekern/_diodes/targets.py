"""A simulator's vectors and matrices, and places in them. C trusts the indices checked here."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._native import core
from .values import Array, Indices, Shape


class Targets:
    """Where a host's arrays lie at present. Currents come first, then charges; None is unwanted.

    Leading axes make a batch of circuits, and an index of -1 is ground.
    """

    def __init__(self, vectors: Mapping[str, Any], matrices: Mapping[str, Any]) -> None:
        self.shape = shape = vector_shape(vectors)
        self._size = shape[-1]
        self._matrices = [
            None if host is None else Matrix(name, host, shape) for name, host in matrices.items()
        ]
        present = [matrix for matrix in self._matrices if matrix is not None]
        arrays = [x for x in vectors.values() if x is not None] + [m.values for m in present]
        if any(np.shares_memory(a, b) for a, b in itertools.combinations(arrays, 2)):
            raise ValueError("the vectors and matrices overlap each other")
        self.vectors = [
            None if x is None else np.asarray(x).ravel().view(np.float64) for x in vectors.values()
        ]
        self.matrices = [None if m is None else m.memory for m in self._matrices]
        self.sparse = [m.placement() for m in present if m.host is not m.values]
        circuits = np.arange(math.prod(shape[:-1]), dtype=np.int64)
        self.starts = [self._size * circuits] * 2  # of each circuit's part of each array
        self.starts += [circuits if m is None else m.starts for m in self._matrices]

    def nodes(self, circuit: Indices, *ends: Indices) -> Any:
        """Return where each element's `ends` are in a vector, interleaved."""
        return _narrow([np.where(end < 0, -1, self._size * circuit + end) for end in ends])

    def locate(self, which: int, rows: Indices, columns: Indices) -> Indices:
        """Return where some entries of the first circuit are, in one of the matrices."""
        matrix = self._matrices[which]
        return 0 * rows if matrix is None else matrix.locate(0 * rows, rows, columns)

    def entries(self, which: int, circuit: Indices, rows: Sequence[Indices]) -> Any:
        """Return where each element's rows meet its columns in one of the matrices, interleaved.

        The stamp is symmetric. So CSC is read as CSR, and C walks its memory in order too.
        """
        matrix = self._matrices[which]
        if matrix is None:
            return None
        step = -1 if matrix.by_columns else 1
        pairs = itertools.product(rows, rows)
        return _narrow([matrix.locate(circuit, *pair[::step]) for pair in pairs])


def circuits_of(batch: Shape, ndim: int) -> Indices:
    """Number the circuits of a batch, with `ndim` more axes for the elements of each."""
    return np.arange(math.prod(batch)).reshape(batch + (1,) * ndim if batch else ())


def _require_target(name: str, array: Any) -> None:
    core.require_float64(array, name)
    if not array.flags.writeable:
        raise ValueError(f"{name} is read-only")


def vector_shape(vectors: Mapping[str, Any]) -> tuple[int, ...]:
    shape: tuple[int, ...] = np.shape(vectors["current"])
    for name, vector in vectors.items():
        if vector is None and name != "current":
            continue
        _require_target(name, vector)
        if not shape or not (vector.flags.c_contiguous and vector.flags.aligned):
            raise TypeError(f"{name} must be a contiguous vector")
        if vector.shape != shape:
            raise ValueError(f"{name} has shape {vector.shape}, but current has shape {shape}")
    return shape


def node_indices(name: str, given: Any, size: int, ground: int) -> Indices:
    """Return node numbers with -1 for ground."""
    if type(given) is int and (given == ground or 0 <= given < size):  # an Assembly has thousands
        return np.array(-1 if given == ground else given, np.int64)
    nodes = np.asarray(given)
    if nodes.dtype.kind not in "iu" and nodes.size:
        raise TypeError(f"{name} must hold whole node numbers, not {nodes.dtype.name}")
    bad = (nodes != ground) & ((nodes < 0) | (nodes >= size))
    if np.any(bad):
        index = np.argwhere(bad)[0].tolist()
        raise IndexError(
            f"{name}{index or ''} = {nodes[bad][0]}, but the nodes are 0 to {size - 1}, "
            f"and {ground} for ground"
        )
    return np.where(nodes == ground, -1, nodes.astype(np.int64))


class Matrix:
    """A host's dense or compressed matrix, seen as flat `memory`."""

    def __init__(self, name: str, host: Any, vector_shape: tuple[int, ...]) -> None:
        self.name, self.host = name, host
        self.by_columns = getattr(host, "format", None) == "csc"
        if getattr(host, "format", None) in ("csr", "csc"):
            self.values = host.data
        elif isinstance(host, np.ndarray):
            self.values = host
        else:
            raise TypeError(f"{name} must be a numpy array, or a scipy CSR or CSC matrix")
        _require_target(name, self.values)
        shape = (*vector_shape, vector_shape[-1])
        if host.shape != shape:
            raise ValueError(f"{name} has shape {host.shape}, but it must have shape {shape}")
        if not self.values.flags.aligned or min(self.values.strides) < 0:
            raise TypeError(f"{name} must be aligned, and not reversed")
        # A block of a larger matrix is allowed, so the memory may have gaps that are not ours.
        self._steps = np.array(self.values.strides) // 8
        span = 1 + (np.array(self.values.shape) - 1) @ self._steps if self.values.size else 0
        self.memory = np.lib.stride_tricks.as_strided(self.values, (span,), (8,)).view(np.float64)
        starts = np.zeros((), dtype=np.int64)
        for length, step in zip(host.shape[:-2], self._steps, strict=False):
            starts = np.add.outer(starts, np.arange(length) * step)
        self.starts = starts.ravel()  # of each circuit's matrix

    def locate(self, circuit: Indices, row: Indices, column: Indices) -> Indices:
        """Return where in `memory` each entry is; -1 where its row or column is ground."""
        live = (row >= 0) & (column >= 0)
        if self.host is not self.values:
            found = np.full(row.shape, -1)
            found[live] = self._search(row[live], column[live])
            return found
        down, across = self._steps[-2:]
        return np.where(live, self.starts[circuit] + row * down + column * across, -1)

    @cached_property
    def _keys(self) -> tuple[Indices, Indices | None]:
        """Return the stored entries' keys, and where each is stored unless that is in order.

        A key is row*size + column, or the reverse in CSC. They are sorted, and end with one that no
        search passes. The host's order never changes, since other matrices may share its indices.
        """
        host = self.host
        size = host.shape[0]
        rows = np.repeat(np.arange(size), np.diff(host.indptr))
        keys = rows * size + host.indices[: host.nnz]
        stored = None if np.all(keys[1:] > keys[:-1]) else np.argsort(keys, kind="stable")
        return np.append(keys if stored is None else keys[stored], size * size), stored

    def placement(self) -> tuple[Any, Array, bytes | None]:
        """Return the sparse matrix, its values, and its indices if sorting would change them."""
        is_sorted = self._keys[1] is None
        return self.host, self.values, None if is_sorted else self.host.indices.tobytes()

    def _search(self, row: Indices, column: Indices) -> Indices:
        host, (keys, stored) = self.host, self._keys
        major, minor = (column, row) if self.by_columns else (row, column)
        wanted = major * host.shape[0] + minor
        order = np.argsort(wanted)  # searches in order share their paths, and so stay in cache
        found: Indices = np.empty_like(wanted)
        found[order] = np.searchsorted(keys, wanted[order])
        absent = np.flatnonzero(keys[found] != wanted)
        if absent.size:
            place = int(row[absent[0]]), int(column[absent[0]])
            raise ValueError(
                f"{self.name} stores no entry at {place}; "
                "put explicit zeros wherever something is stamped"
            )
        return (found if stored is None else stored[found]) * int(self._steps[0])


def _narrow(columns: list[Indices]) -> Any:
    """Interleave indices, in the 32 bits each that C takes."""
    if any(column.max(initial=0) >= 2**31 for column in columns):
        raise ValueError("a vector or matrix has more than 2^31 entries, which is the limit")
    return np.stack(columns, axis=1, dtype=np.int32, casting="same_kind").ravel()
