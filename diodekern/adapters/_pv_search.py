"""Points on a string's curve: at a current, at a voltage, and at the most power."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._diodes.values import Array, Indices
from .._errors import SolveError
from ._pv_circuit import LAST_STEP, ROUNDING, Layout, StringCircuit, find_roots

_MARGIN = 1e-3  # no current at all gives more than the maximum found by this share
_NO_GAIN = 1e-14  # a peak is climbed until this share of its power is left
_MOST_CURRENT = 1e12  # A; no further is searched for a voltage


def _at(circuit: StringCircuit, i: Array) -> list[Array]:
    """Return v, i, and the cells' and the diodes' powers, as each search here does."""
    state = circuit.state(np.arange(len(i)), i)
    return [state.terminal(i)[0], i, *circuit.powers(state, i, np.zeros_like(i))]


def at_current(layout: Layout, rows: Indices, i: Array) -> list[Array]:
    return _at(StringCircuit(layout, rows, np.maximum(layout.brightest[rows], i)), i)


def at_voltage(layout: Layout, rows: Indices, v: Array) -> list[Array]:
    """The current lies from 0 to the brightest cell's, unless something else drives the string."""
    every = np.arange(len(rows))
    low, high = np.zeros(len(rows)), layout.brightest[rows]
    span = np.maximum(high, layout.weakest[rows * layout.groups])
    while True:
        circuit = StringCircuit(layout, rows, high)
        highest = circuit.terminal(every, low)[0]
        above = highest < v
        below = (circuit.terminal(every, high)[0] > v) & (v < 0)
        outside = above | below
        if not outside.any():
            break
        if np.any(hopeless := outside & (span > _MOST_CURRENT)):
            raise SolveError(
                f"no current up to {_MOST_CURRENT:g} A puts {v[hopeless][0]:g} V across the string"
            )
        span = np.where(outside, np.maximum(4 * span, np.sqrt(span)), span)
        low, high = np.where(above, -span, low), np.where(below, span, high)

    places, volts, amps = rows * layout.groups, abs(v) + highest, high - low

    def step_to_v(k: Indices, there: Array, r: Array) -> tuple[Array, Any]:
        step = (there - v[k]) / r
        is_last = layout.is_last_step(places[k], there - v[k], volts[k])
        return step, is_last & (abs(step) <= LAST_STEP * amps[k])

    i = find_roots(
        lambda k, i: step_to_v(k, *circuit.terminal(k, i)), 0.5 * (low + high), low, high
    )
    state = circuit.state(every, i)
    di, is_last = step_to_v(every, *state.terminal(i))
    is_tangent = is_last | (abs(di) <= 8 * ROUNDING * abs(i))  # else the curve jumps at i
    di = np.where(is_tangent, di, 0)
    return [v, i + di, *circuit.powers(state, i, di)]


def at_maximum(layout: Layout, rows: Indices) -> list[Array]:
    """Find the highest of the peaks of p = i*v, by branch and bound.

    v falls as i rises, so from i1 to i2 the power is at most i2*v(i1). An interval is cut in three
    while that bound leaves room for more than the best so far: for _MARGIN more in any case, and
    for any more at all if its ends show that a peak lies between them.
    """
    circuit = StringCircuit(layout, rows, layout.brightest[rows])
    best, best_i = np.zeros((2, len(rows)))

    def visit(k: Indices, i: Array) -> Array:
        """Return i, v and dp/di."""
        v, r = circuit.terminal(k, i)
        np.maximum.at(best, k, i * v)
        leads = i * v == best[k]
        best_i[k[leads]] = i[leads]
        return np.array([i, v, v - i * r])

    k = np.flatnonzero(circuit.reach > 0)
    left, right = visit(k, np.zeros(len(k))), visit(k, circuit.reach[k])
    while True:
        (i1, v1, s1), (i2, v2, s2) = left, right
        width, bound, p1, p2 = i2 - i1, i2 * v1, i1 * v1, i2 * v2
        rises, falls = s1 > 0, s2 < 0
        gain = width * np.minimum(np.where(rises, s1, np.inf), np.where(falls, -s2, np.inf))
        has_peak = (rises & (falls | (p2 < p1))) | (falls & (p1 < p2))
        climbing = has_peak & (bound > best[k]) & (gain > _NO_GAIN * best[k])
        is_open = (climbing | (bound > (1 + _MARGIN) * best[k])) & (width > ROUNDING * i2)
        j = np.flatnonzero(is_open)
        if not len(j):
            return _at(circuit, best_i)

        # Where the slope changes sign, the secant's root converges fast, and halving surely.
        turns = (rises & falls)[j]
        secant = np.divide(s1[j], s1[j] - s2[j], out=np.full(len(j), 1 / 3), where=turns)
        other = np.where(turns, 1 / 2, 2 / 3)
        cuts = i1[j] + width[j] * np.array([np.minimum(secant, other), np.maximum(secant, other)])
        inner = visit(np.tile(k[j], 2), cuts.ravel())
        k, left, right = np.tile(k[j], 3), np.c_[left[:, j], inner], np.c_[inner, right[:, j]]
