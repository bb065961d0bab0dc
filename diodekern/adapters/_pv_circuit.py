"""The circuit of a string: groups of cells in series, each with a bypass diode across it.

The string's current i flows through every group. There the cells carry c and the diode the rest:

    c + diode(-v(c)) = i,  where v(c) is the sum of the cells' voltages.

The left side rises with c, so each group is one equation with one root, and no matrix is needed.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._diodes.values import Array, Indices, Value
from .._errors import SolveError
from .._native import core
from . import _pv_cells as cells
from ._pv_bypass import Bypass

ROUNDING = 2.0**-50  # of a current, relative

# A cell with no shunt blocks so sharply that no double lies between two of its voltages. With
# this shunt, in units of nNsVth/(photocurrent + saturation_current), one rounding of the current
# moves the voltage by 1e-4 of nNsVth, and the power is changed by under 1e-10.
_LARGEST_SHUNT = 1e12
# Newton's last step is taken along the tangent, which leaves an error of step^2/nNsVth. So it is
# this share of nNsVth at most, of a bypass diode's least nNsVth, and of the voltage itself.
LAST_STEP, _DIODE_NNSVTH = 1e-6, 0.025
_JUST_PAST = 1e-9  # of a voltage
_SAME_SLOPE = 0.01  # two tangents that differ by less have no knee between them
# After _TRUSTED_STEPS every other step halves the bracket, and _STEP_LIMIT closes any bracket.
_TRUSTED_STEPS, _STEP_LIMIT = 12, 1000


class Layout:
    """A string's cells and diodes. A row is a time step, and a place is one group in one row."""

    def __init__(self, cell: dict[str, Value], sizes: Indices, bypass: Bypass) -> None:
        self.sizes, self.bypass = sizes, bypass
        self.width, self.groups = int(sizes.sum()), len(sizes)
        firsts = np.cumsum(sizes) - sizes
        with np.errstate(over="ignore"):
            most = np.add(cell["photocurrent"], cell["saturation_current"])
            shunt = np.minimum(_LARGEST_SHUNT * cell["nNsVth"] / most, 1e100)
        cell = cell | {"resistance_shunt": np.minimum(cell["resistance_shunt"], shunt)}

        def as_rows(x: Any) -> Any:
            return np.broadcast_to(x, (*bypass.steps, self.width)).reshape(-1, self.width)

        # No string delivers more than `brightest`, and a group's cells first block near `weakest`.
        self.brightest = as_rows(cell["photocurrent"]).max(axis=1)
        self.weakest = np.minimum.reduceat(as_rows(most), firsts, axis=1).ravel()
        self._least_nnsvth = np.minimum(as_rows(cell["nNsVth"]).min(axis=1), _DIODE_NNSVTH)
        self.known = np.ones(len(self.brightest), bool)
        for gaps in filter(np.any, map(np.isnan, cell.values())):
            self.known &= ~as_rows(gaps).any(axis=1)

        # Shade leaves most cells like their neighbours, and those share one entry of the kernel's.
        arrays = {name: as_rows(x) for name, x in cell.items() if np.ndim(x)}
        is_new = np.zeros((len(self.known), self.width), bool)
        is_new[:, firsts] = True
        for x in arrays.values():
            is_new[:, 1:] |= x[:, 1:] != x[:, :-1]
        self._entry = np.cumsum(is_new).reshape(is_new.shape) - 1
        self._copies = np.bincount(self._entry.ravel()).astype(float)
        self._parameters = tuple(
            np.broadcast_to(arrays[name][is_new] if name in arrays else x, self._copies.shape)
            for name, x in cell.items()
        )
        starts = self._entry[:, firsts].ravel()
        self._runs = np.stack([starts, np.diff(starts, append=len(self._copies))], axis=1)

    def in_series(self, places: Indices, c: Array) -> tuple[Array, Array]:
        """Return v and r = -dv/dc of the cells at those places, when they carry `c`."""
        return self._add_up(self._runs.take(places, axis=0), c)

    def each_cell(self, rows: Indices, c: Array) -> tuple[Array, Array]:
        """Return the same for each cell of those rows. `c` has the shape (rows, cells)."""
        entries = self._entry[rows].ravel()
        v, r = self._add_up(np.stack([entries, np.ones_like(entries)], axis=1), c.ravel())
        copies = self._copies[entries]
        return (v / copies).reshape(c.shape), (r / copies).reshape(c.shape)

    def _add_up(self, runs: Indices, c: Array) -> tuple[Array, Array]:
        v, r = np.empty((2, len(c)))
        cells.require_solved(core.solar_series(self._parameters, self._copies, runs, c, v, r))
        return v, r

    def is_last_step(self, places: Indices, dv: Array, v: Array) -> Any:
        """Tell whether a step of `dv`, beside voltages like `v`, may be taken along the tangent."""
        return abs(dv) <= LAST_STEP * np.minimum(self._least_nnsvth[places // self.groups], abs(v))


def find_roots(
    newton: Callable[[Indices, Array], tuple[Array, Any]], x: Array, low: Array, high: Array
) -> Array:
    """Return where each search last asked `newton`, which was within one small step of the root.

    newton(k, x) gives the step for the searches k, and whether it is small enough to be the last.
    """
    found, k = np.empty_like(x), np.arange(len(x))
    for turn in range(_STEP_LIMIT):
        if not len(k):
            return found
        step, is_last = newton(k, x)
        found[k] = x
        low, high = np.where(step > 0, x, low), np.where(step < 0, x, high)
        # A bracket closes on its high end, since a bypass diode's tangent is the safer from above.
        is_closed = high - low <= ROUNDING * abs(x)
        is_rounding = (abs(step) <= ROUNDING * abs(x)) | (is_closed & (x == high))
        is_trusted = turn < _TRUSTED_STEPS or turn % 2 == 1
        x = x + step
        x = np.where((low <= x) & (x <= high) & is_trusted, x, 0.5 * (low + high))
        going = np.flatnonzero(~(is_last | is_rounding))
        k, x, low, high = k[going], np.where(is_closed, high, x)[going], low[going], high[going]
    raise SolveError("the currents in a string were not found")


class State(NamedTuple):
    """The tangents of groups, close to where they carry some current. Each is (points, groups)."""

    c: Array  # the cells' current [A]
    v: Array  # their voltage at c [V]
    r: Array  # -dv/dc [ohm]
    d: Array  # the diode's current at -v [A]
    g: Array  # its slope [S]

    def correction(self, i: Array) -> Array:
        """Return what to add to c for a string's current of `i`. It may be below c's rounding."""
        return (i[:, None] - self.c - self.d) / (1 + self.g * self.r)

    def terminal(self, i: Array) -> tuple[Array, Array]:
        """Return the string's voltage at `i`, and -dv/di."""
        each = self.v - self.r * self.correction(i), self.r / (1 + self.g * self.r)
        return np.einsum("pg->p", each[0]), np.einsum("pg->p", each[1])


class StringCircuit:
    """Some rows of a layout, made ready for currents up to `reach`, their brightest or more."""

    def __init__(self, layout: Layout, rows: Indices, reach: Array) -> None:
        self.layout, self.rows, self.reach = layout, rows, reach
        self._places = places = self._groups_of(rows)

        # The cells carry no more than the `top` at which the diode takes all of `reach`. Beyond it
        # their voltage may be hugely negative, and the diode is never asked about that.
        self._top = top = np.repeat(reach, layout.groups)
        self._drop = layout.bypass.voltage(places, top)
        v, self._top_r = layout.in_series(places, top)
        held = np.flatnonzero(v < -self._drop)

        def newton(k: Indices, c: Array) -> tuple[Array, Any]:
            j = held[k]
            v, r = layout.in_series(places[j], c)
            excess, self._top_r[j] = v + self._drop[j], r
            return excess / r, layout.is_last_step(places[j], excess, v)

        start = np.minimum(layout.weakest[places[held]], top[held])
        found = find_roots(newton, start, np.zeros(len(held)), top[held])
        past = 2 * LAST_STEP * self._drop[held] / self._top_r[held] + 2 * ROUNDING * found
        top[held] = np.minimum(found + past, top[held])

    def _groups_of(self, points: Indices) -> Indices:
        groups = self.layout.groups
        return (points[:, None] * groups + np.arange(groups)).ravel()

    def state(self, which: Indices, i: Array) -> State:
        """Solve the groups of rows[which] for the currents `i`."""
        layout, own, i = self.layout, self._groups_of(which), np.repeat(i, self.layout.groups)
        places, top = self._places[own], self._top[own]

        # Below the top the diode is all but off. Above it, it carries about the excess.
        start, on = np.minimum(i, top), np.flatnonzero(i > top)
        relief = self._drop[own[on]] - layout.bypass.voltage(places[on], i[on] - top[on])
        start[on] = np.clip(top[on] - relief / self._top_r[own[on]], 0, top[on])
        tangents = np.empty((4, len(own)))

        def newton(k: Indices, c: Array) -> tuple[Array, Any]:
            at = places[k]
            v, r = layout.in_series(at, c)
            d, g = layout.bypass.terminal(at, -v)
            g = np.maximum(g, 0)  # so that the step's sign tells the side of the root
            step = (i[k] - c - d) / (1 + g * r)

            # A short step may yet be too long for the diode's tangent: where a cell blocks, or at
            # an ideal diode's knee. So a second is drawn just past the step. Across a knee the
            # curve lies above both, and the one that leaves the cells less current is right.
            is_short = layout.is_last_step(at, step * r, v) | (abs(step) <= 2 * ROUNDING * abs(c))
            j = np.flatnonzero(is_short & (g * r > 1))
            shift = step[j] * r[j] - _JUST_PAST * abs(v[j])
            d2, g2 = layout.bypass.terminal(at[j], shift - v[j])
            d2 = d2 - g2 * shift
            step2 = (i[k[j]] - c[j] - d2) / (1 + g2 * r[j])
            better = ((step2 < step[j]) & (g2 >= 0)) | (abs(g2 - g[j]) < _SAME_SLOPE * g[j])
            d[j[better]], g[j[better]], step[j[better]] = d2[better], g2[better], step2[better]

            for kept, x in zip(tangents, (v, r, d, g), strict=True):
                kept[k] = x
            return step, layout.is_last_step(at, step * r, v)

        c = find_roots(newton, start, np.minimum(i, 0), top)
        return State(*(x.reshape(-1, layout.groups) for x in (c, *tangents)))

    def terminal(self, which: Indices, i: Array) -> tuple[Array, Array]:
        """Return the string's voltage at the currents `i`, and -dv/di."""
        return self.state(which, i).terminal(i)

    def powers(self, state: State, i: Array, di: Array) -> tuple[Array, Array]:
        """Return what each cell delivers and each diode dissipates, at the currents i + di."""
        ratio = state.g * state.r
        dc = state.correction(i) + di[:, None] / (1 + ratio)
        c, cell_dc = (np.repeat(x, self.layout.sizes, axis=1) for x in (state.c, dc))
        v, r = self.layout.each_cell(self.rows, c)
        # Of the diode and its cells, the one that conducts less gives the diode's current better.
        dv, rest = state.r * dc, (i[:, None] - state.c) + (di[:, None] - dc)
        d = np.where(ratio > 1, rest, state.d + state.g * dv)
        return (v - r * cell_dc) * (c + cell_dc), (dv - state.v) * d
