"""A table of a device's `terminal`, which is sound only where the part has one solution."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._diodes.parts import delivered
from .._diodes.values import Array, real_array
from .._errors import SolveError
from .._native import core
from .bench import VOLTAGE, Bench
from .circuit import Circuit
from .ensemble import Ensemble
from .solver import outwards, probes_of

_CHECKED = 2001  # voltages at which a second solution is looked for
_CURRENTS = np.geomspace(1e-12, 1e4, 321)  # A, in each direction


def _solved(whole: Ensemble, v: Array) -> list[Any]:
    return whole.sweep(Circuit.terminal, {"v": "V"}, "fff", v)


def tabulated(whole: Ensemble, low: float, high: float, rtol: float) -> core.Table:
    def sample(v: Array) -> Any:
        try:
            return _solved(whole, v)
        except SolveError:  # a piece may reach beyond the range, and is then halved
            if low <= v.min() and v.max() <= high:
                raise
            return np.full((3, len(v)), np.nan)

    if not whole.circuits[0].voltage_driven.wiring.is_monotone:
        _require_one_solution(whole, low, high)
    return core.Table(sample, low, high, rtol)


def _require_one_solution(whole: Ensemble, low: float, high: float) -> None:
    """Come back from either end of the range, and drive the part by a current, which finds the on
    state of a latch. Wherever those lead, it must be the solution that is reached from rest.
    """
    circuit, v = whole.circuits[0], np.linspace(low, high, _CHECKED)
    found = []
    for end in low, high:
        bench = Bench(circuit.branches, 1, VOLTAGE._replace(offset=end), True)
        found.append((v, _wherever_solved(bench, v - end, (bench.current, -1))))
    bench, i = circuit.current_driven, np.concatenate([_CURRENTS, -_CURRENTS])
    found += [(_wherever_solved(bench, each, bench.ends), each) for each in np.split(i, 2)]

    v, i = np.concatenate(found, axis=1)
    is_inside = (low <= v) & (v <= high) & np.isfinite(i)
    v, i = v[is_inside], i[is_inside]
    usual, g, _ = _solved(whole, v)
    differs = abs(usual - i) > 1e-4 * abs(i) + 1e-9 * abs(g) * (abs(v) + 1e-3)
    if differs.any():
        k = np.flatnonzero(differs)[np.argmin(abs(v[differs]))]
        raise SolveError(
            f"{whole.name} cannot be tabulated from {low:g} to {high:g} V: at {v[k]:g} V it has "
            f"two solutions, {usual[k]:g} A and {i[k]:g} A"
        )


def _wherever_solved(bench: Bench, drive: Array, pair: tuple[int, int]) -> Array:
    members = np.zeros(len(drive), np.intp)
    order = outwards(members, drive)
    with bench.solver.kernel() as kernel:
        values: Array = kernel.sweep(members, drive, order, probes_of([pair]), 0.0, 20)[0][0]
    return values


def look_up(table: core.Table, whole: Ensemble, given: Any, out: Any) -> list[Any]:
    """Return i, g and vj. The solver answers wherever the table has no piece."""
    v = real_array(given, "v", "V")
    is_direct = out is not None and len(out) == 3 and all(
        type(x) is np.ndarray and x.shape == v.shape and x.dtype == float and x.flags.carray
        and not np.may_share_memory(x, v)
        for x in out
    )  # fmt: skip
    results = list(out) if is_direct else [np.empty(v.shape) for _ in range(3)]
    flat, rows = np.ascontiguousarray(v).reshape(-1), [x.reshape(-1) for x in results]
    missed = table.look_up(flat, *rows)
    for row, solved in zip(rows, _solved(whole, flat[missed]) if len(missed) else (), strict=False):
        row[missed] = solved
    return (
        results
        if is_direct
        else delivered(results if v.shape else [float(x) for x in results], out)
    )
