"""Keeping a host's nodal matrix solvable, whatever is inside a part.

Nodal analysis adds up the conductances at a node. Beside a microohm, a junction that is off is then
lost in rounding, and with it all that sets the node's voltage.
"""

from __future__ import annotations

import numpy as np

from .._diodes.values import Array, Indices
from .stateful import CURRENT
from .wiring import Pair, Wiring

_HUGE = 5e3  # S: its rounding is as large as SPICE's usual GMIN
_ROUNDINGS = 4 * 2.0**-52
# S. A law may have no slope at all, and a longer step than this allows would leave x no digits.
_LEAST_LEAK, _LEAK_BESIDE_A_LAW = 1e-20, 1e-15


class Conditioning:
    """`heads` has, for each unknown and then for ground, the first node of its supernode, or -1.

    Inner nodes that a tiny resistance joins are a supernode. Its first row is the sum of all its
    rows, in which that resistance does not appear.
    """

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self.heads = np.full(wiring.size + 1, -1)
        self._total = np.zeros(wiring.size + 1)  # of the other resistors at each node [S]
        for term in wiring.linears:
            if term.rows == term.reads and term.target == CURRENT:
                self._add_resistor(term.rows, abs(term.slope))
        for law in wiring.laws:
            if law.diode is not None and law.constants[0]:  # which is its RS
                self._total[law.rows[0][0]] += 1 / law.constants[0]
        for _, diode, nodes in wiring.placed:
            rs, ends = diode.series_resistance, (nodes["anode"], nodes["internal"])
            if np.ndim(ends[0]):  # a bank, whose anodes are the host's
                self._total[ends[1]] += 1 / np.where(rs > 0, rs, np.inf)
            elif rs:
                self._add_resistor(ends, 1 / rs)
        for node in np.flatnonzero(self.heads >= 0).tolist():
            self.heads[node] = self._head_of(node)

    def _head_of(self, node: int) -> int:
        while self.heads[node] not in (-1, node):
            node = self.heads[node]
        return node

    def _add_resistor(self, ends: Pair, conductance: float) -> None:
        if conductance > _HUGE and min(ends) >= self._wiring.outer:
            first, second = sorted(map(self._head_of, ends))
            self.heads[[first, second]] = first
        else:
            self._total[list(ends)] += conductance

    def leaks(self, diagonal: Indices) -> tuple[Indices, Array]:
        """Return those of some nodes that are inner ones or a law's, each with a conductance to
        ground for the Jacobian alone. It is a few roundings of the node's own resistors.
        """
        wiring = self._wiring
        has_law = np.isin(diagonal, [k for law in wiring.laws for pair in law.rows for k in pair])
        is_inner = diagonal >= wiring.outer
        is_kept = (is_inner | has_law) & ~np.isin(diagonal, list(wiring.held))
        least = np.where(has_law, _LEAK_BESIDE_A_LAW, _LEAST_LEAK)
        return diagonal[is_kept], (_ROUNDINGS * self._total[diagonal] * is_inner + least)[is_kept]
