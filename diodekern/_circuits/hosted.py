"""An assembly's parts together with a host's linear network, for `Assembly.solve`."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from .._diodes.values import Array, Indices, real_array, require
from .._errors import SolveError
from .solver import Solver, Unsolved, explained
from .stateful import CURRENT
from .wiring import Linear, Wiring

_FIRST_STEP = 1 / 16  # of the host's sources


def entries_of(conductance: Any, nodes: int) -> tuple[Indices, Indices, Array]:
    """Return the rows, the columns and the values of a matrix's entries."""
    if conductance is None:
        return np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)
    is_sparse = hasattr(conductance, "tocoo")
    matrix: Any = (
        conductance.tocoo(copy=True) if is_sparse else real_array(conductance, "conductance", "S")
    )
    if matrix.shape != (nodes, nodes):
        raise ValueError(f"conductance has shape {matrix.shape}, but the host has {nodes} nodes")
    if is_sparse:
        matrix.sum_duplicates()
    rows, columns = (matrix.row, matrix.col) if is_sparse else np.nonzero(matrix)
    values = real_array(matrix.data, "conductance", "S") if is_sparse else matrix[rows, columns]
    require(np.isfinite(values), "conductance", values, "finite")
    return rows.astype(np.int64), columns.astype(np.int64), values


def _is_passive(rows: Indices, columns: Indices, values: Array) -> bool:
    """Tell whether a matrix is one of resistors and voltage sources.

    It is then symmetric, and each diagonal entry that is there outweighs the rest of its row.
    """
    by_rows, by_columns = np.lexsort((columns, rows)), np.lexsort((rows, columns))
    pairs = (rows, columns), (columns, rows), (values, values)
    if not all(np.array_equal(one[by_rows], other[by_columns]) for one, other in pairs):
        return False
    nodes = rows[(rows == columns) & (values != 0)]
    among = np.isin(rows, nodes) & np.isin(columns, nodes)
    margins = np.where(rows == columns, values * (1 + 1e-9), -abs(values))
    return bool(np.all(np.bincount(rows[among], margins[among]) >= 0))


def structure_of(rows: Indices, columns: Indices, values: Array) -> bytes:
    """Return all that a `Loaded` takes from the values, beyond the values themselves."""
    return bytes([_is_passive(rows, columns, values)]) + bytes(values == 0)


class Loaded:
    """A solver for any host's matrix with these entries. One thread uses it at a time."""

    def __init__(self, parts: Wiring, rows: Indices, columns: Indices, values: Array) -> None:
        self._nodes, self._size = parts.outer, parts.size
        wiring = copy.copy(parts)
        places = zip(rows.tolist(), columns.tolist(), strict=True)
        # A slope of 1 would be taken for a constant, and these change with each call.
        wiring.linears = [Linear("", CURRENT, (r, -1), (c, -1), np.nan) for r, c in places]
        wiring.linears += parts.linears
        wiring.is_monotone &= _is_passive(rows, columns, values)

        # An unknown that no part touches, with nothing on its diagonal, is a source's current.
        touched = [
            rows[(rows == columns) & (values > 0)],
            [k for t in parts.linears for k in t.rows],
        ]
        touched += [np.ravel(x) for one in parts.placed for x in one.nodes.values()]
        touched.append([k for law in parts.laws for pair in law.rows for k in pair])
        currents = np.setdiff1d(rows, np.concatenate(touched))
        self._solver = Solver(wiring, _FIRST_STEP, set(currents.tolist()))

    def solve(self, values: Array, current: Any) -> Array:
        drive = np.zeros(self._nodes) if current is None else real_array(current, "current", "A")
        if drive.shape != (self._nodes,):
            raise ValueError(
                f"current has shape {drive.shape}, but the host has {self._nodes} nodes"
            )
        require(np.isfinite(drive), "current", drive, "finite")
        self._solver.numbers[0, : len(values)] = values
        self._solver.direction[: self._nodes] = drive
        try:
            x = self._solver.solutions(np.zeros(1, np.intp), np.ones(1))
        except Unsolved as error:
            raise SolveError(explained(error.failure, "for this circuit")) from None
        return x[0, : self._size].copy()
