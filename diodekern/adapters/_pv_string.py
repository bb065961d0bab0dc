"""`string` and its result: the arguments, the shapes and the labels."""

from __future__ import annotations

import importlib
import math
import operator
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._diodes import labels
from .._diodes.values import Array, Indices, common_shape, require
from .._errors import ParameterError
from . import _pv_cells as cells
from . import _pv_search as search
from ._pv_bypass import Bypass
from ._pv_circuit import Layout

_BATCH = 1 << 13  # points times groups that are searched together, which bounds the memory
_MOST_BANK_BATCHES = 4  # each batch asks the whole of a bank


class OperatingPoint(NamedTuple):
    """A point on a string's curve. v*i is the sum of `cell_power` less that of `diode_power`."""

    v: Any  # V
    i: Any  # A, out of the positive end
    cell_power: Any  # W that each cell delivers; negative in a hot spot
    diode_power: Any  # W that each bypass diode dissipates


class Curve(NamedTuple):
    v: Array  # V
    i: Array  # A


class String:
    """What `string` returns.

    `i_mp`, `v_mp` and `p_mp` are at the global maximum of the power, as are `cell_power` and
    `diode_power`, which have one more axis, of cells or of groups. `i_sc` and `v_oc` are found
    when first asked for.
    """

    def __init__(self, layout: Layout, frame: Any) -> None:
        self._layout, self._axes = layout, None if frame is None else frame.axes
        self.shape = layout.bypass.steps
        best = self._labelled(self._find(search.at_maximum))
        self.v_mp, self.i_mp, self.cell_power, self.diode_power = best
        self.p_mp = self.v_mp * self.i_mp

    @cached_property
    def i_sc(self) -> Any:
        """The short-circuit current [A]."""
        return self.operating_point(v=0.0).i

    @cached_property
    def v_oc(self) -> Any:
        """The open-circuit voltage [V]."""
        return self.operating_point(i=0.0).v

    def operating_point(self, v: Any = None, *, i: Any = None) -> OperatingPoint:
        """Return v, i, cell_power and diode_power at voltages `v`, or at currents `i`.

        Either broadcasts against `shape`, and may lie beyond short or open circuit.
        """
        if (v is None) == (i is None):
            raise TypeError("give either v or i")
        name, unit, given = ("v", "V", v) if i is None else ("i", "A", i)
        if self._axes and cells.is_pandas(given, "Series"):
            _require_same(self._axes[:1], given.axes, name)
        x = cells.number(given, name, unit)
        require(~np.isinf(x), name, x, "finite")
        common_shape([(name, x), ("the time steps", np.broadcast_to(0.0, self.shape))])
        return self._labelled(self._find(search.at_voltage if i is None else search.at_current, x))

    def curve(self, points: int = 201) -> Curve:
        """Return arrays v and i, evenly spaced from 0 V to `v_oc` along a new last axis."""
        v = np.linspace(0.0, np.asarray(self.v_oc), points)
        found = self._find(search.at_voltage, v, count=2)
        return Curve(*(np.moveaxis(x, 0, -1) for x in found))

    def _find(self, find: Callable[..., list[Array]], *given: Any, count: int = 4) -> list[Array]:
        """Run a search in batches, on the points that have no NaN."""
        layout = self._layout
        rows, *given_flat = np.broadcast_arrays(
            np.arange(math.prod(self.shape)).reshape(self.shape), *given
        )
        shape, rows, flat = rows.shape, rows.ravel(), [x.ravel() for x in given_flat]
        known = np.flatnonzero(layout.known[rows] & ~np.isnan(flat).any(axis=0))
        last_axes = [(), (), (layout.width,), (layout.groups,)][:count]
        results = [np.full((len(rows), *axis), np.nan) for axis in last_axes]
        size = max(_BATCH, layout.bypass.largest_bank // _MOST_BANK_BATCHES) // layout.groups + 1
        for start in range(0, len(known), size):
            batch = known[start : start + size]
            found = find(layout, rows[batch], *(x[batch] for x in flat))
            for result, y in zip(results, found, strict=False):
                result[batch] = y
        return [y.reshape(shape + y.shape[1:]) for y in results]

    def _labelled(self, found: list[Array]) -> OperatingPoint:
        v, i, cell, diode = found
        if not self._axes or v.shape != (len(self._axes[0]),):
            return OperatingPoint(v[()], i[()], cell, diode)
        pandas, (index, columns) = importlib.import_module("pandas"), self._axes
        return OperatingPoint(
            pandas.Series(v, index),
            pandas.Series(i, index),
            pandas.DataFrame(cell, index, columns if len(columns) == cell.shape[1] else None),
            pandas.DataFrame(diode, index),
        )

    def __repr__(self) -> str:
        groups, steps = self._layout.groups, f", for steps {self.shape}" if self.shape else ""
        return f"<String of {self._layout.width} cells in {groups} group{'s'[: groups > 1]}{steps}>"


def _require_same(ours: Sequence[Any], theirs: Sequence[Any], name: str) -> None:
    if not all(a.equals(b) for a, b in zip(ours, theirs, strict=True)):
        raise ParameterError(f"{name} has other labels than the string's cells; align them first")


def _group_sizes(given: Any, width: int) -> Indices:
    """A last axis of length 1 broadcasts over all the cells that a list of sizes counts."""
    try:
        sizes = [operator.index(n) for n in (given if np.ndim(given) else [given])]
    except TypeError:
        sizes = []
    if min(sizes, default=0) < 1:
        raise ParameterError(
            f"cells_per_diode = {given!r}, but it must be the number of cells that each bypass "
            "diode spans, or a list of those numbers"
        )
    if not np.ndim(given):
        sizes *= width // sizes[0]
    if not sizes or width not in (1, sum(sizes)):
        raise ParameterError(
            f"cells_per_diode = {given!r} does not make up the {width} cells that are along the "
            "parameters' last axis"
        )
    return np.array(sizes, np.intp)


def string(
    photocurrent: Any,
    saturation_current: Any,
    resistance_series: Any,
    resistance_shunt: Any,
    nNsVth: Any,
    d2mutau: Any = 0,
    NsVbi: Any = math.inf,
    breakdown_factor: Any = 0.0,
    breakdown_voltage: Any = -5.5,
    breakdown_exp: Any = 3.28,
    *,
    bypass: Any = None,
    cells_per_diode: int | Sequence[int] | None = None,
) -> String:
    """Solve cells in series, with a bypass diode across each group of `cells_per_diode`.

    The parameters are those of `bishop88`, for one cell. They broadcast to (..., cells), where any
    leading axes are time steps. A DataFrame has a column for each cell, and labels the results.

    `bypass` is a model, a subcircuit or an instance of one, with its anode at the group's negative
    end. Its shape broadcasts against (..., groups). It may also be a list with a part, or None, for
    each group; those parts' shapes broadcast against the time steps alone.

    >>> import diodekern as dk
    >>> light = [2.0] + 59 * [8.0]
    >>> schottky = dk.JunctionModel(IS="20u", RS="10m")
    >>> module = string(light, 1e-10, 0.005, 8.0, 0.026, bypass=schottky, cells_per_diode=20)
    >>> print(f"{module.p_mp:.0f} W, and {-module.cell_power[0]:.0f} W in the shaded cell")
    159 W, and 43 W in the shaded cell
    """
    given = (
        photocurrent, saturation_current, resistance_series, resistance_shunt, nNsVth,
        d2mutau, NsVbi, breakdown_factor, breakdown_voltage, breakdown_exp,
    )  # fmt: skip
    cell = cells.checked(given)
    shape = common_shape(
        (name, labels.attach(x, labels.of(raw)))
        for (name, x), raw in zip(cell.items(), given, strict=True)
    )
    *steps, width = shape or (1,)
    if width == 0:
        raise ParameterError("a string needs a cell, but the parameters' last axis is empty")
    sizes = _group_sizes(
        width if bypass is None and cells_per_diode is None else cells_per_diode, width
    )
    layout = Layout(cell, sizes, Bypass(bypass, len(sizes), tuple(steps)))
    frames = (x for x in given if cells.is_pandas(x, "DataFrame") and [len(x)] == steps)
    return String(layout, max(frames, key=lambda x: x.shape[1], default=None))
