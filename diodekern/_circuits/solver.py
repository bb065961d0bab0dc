"""A wiring as the kernel's solver takes it, and the words for its failures.

Nodal analysis finds a leakage current as (V1 - V2)/RS, the difference of two nearly equal voltages:
at 100 V and 0.01 ohm its rounding alone is 1e-12 A. It also adds a junction's conductance to a
resistor's, which may be 1e30 times as large. So the solver is given a sparse tableau. Each
element's current is an unknown w with a row of its own, w - (what the element gives) = 0, and a
node's row is a plain sum of those. Rounding a node's voltage then acts as a tiny source in series,
which moves no leakage. A voltage that is sensed is an unknown too, so that it keeps its digits far
from ground.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from .._diodes.values import Array, Indices
from .._errors import SolveError
from .._native import core
from .branches import SWITCH_STATE
from .program import Program
from .stateful import CURRENT
from .wiring import Linear, Pair, Read, Wiring, spelled

_NODE = core.KINDS["damped"] | core.KINDS["watched"]
_LEAK = 1e-120  # ohm, in the Jacobian alone: nothing shares a direct current between two inductors
_PATIENCE = 20  # failures in one call, after which the other points are not tried


class BranchCurrent(NamedTuple):
    """An element's current, which leaves the first of two rows and enters the second."""

    name: str
    rows: Pair
    unknown: int


class Failure(NamedTuple):
    """Why a call was not solved."""

    point: int
    others: int | None  # of the same member that failed too; None if too many to count
    runaway: str  # the diode that ran away, if one did
    place: str  # where the largest error was left, if that is known
    switches: tuple[str, ...] = ()  # all that have hysteresis


class Unsolved(SolveError):
    """The solver's status, for the caller to put into words with `explained`."""

    def __init__(self, failure: Failure) -> None:
        super().__init__(failure)
        self.failure = failure


class Solver:
    """The drive u adds u*`direction` to the equations. Threads may share a solver.

    `currents` are the unknowns that are neither nodes nor a part's own currents.
    """

    def __init__(self, wiring: Wiring, first_step: float, currents: Collection[int] = ()) -> None:
        self._wiring, self._first_step = wiring, first_step
        self.flows = [BranchCurrent(name, ends, k) for k, (name, ends) in wiring.held.items()]
        self._kinds = [_NODE] * wiring.size
        for k in *wiring.held, *currents:
            is_watched = k in currents or k in wiring.inductors
            self._kinds[k] = core.KINDS["current"] | core.KINDS["watched"] * is_watched
        for k in wiring.rises:
            self._kinds[k] |= core.KINDS["rise"]

        self._ties: list[Linear] = []
        self._inputs: dict[Read, Pair] = {}
        linears, junctions = wiring.spread_out()
        sources = (t for t in linears if t.reads != t.rows and t.rows[0] not in wiring.held)
        # A transistor's law reads the same voltages as its junctions, whose limiting it shares.
        sensed = (x for law in wiring.laws if not law.senses_diodes() for x in law.reads)
        for pair in *(t.reads for t in sources), *sensed:
            self._add_input(pair)
        # A gain on a junction's current lags as a law does, or a latch would have no time to turn.
        linears = [
            t._replace(
                rows=self._own(t.name, t.rows, isinstance(t.reads, str)) if t.name else t.rows,
                reads=self._input(t.reads),
            )
            for t in linears
        ]
        bounded = {k for junction in junctions for k in junction.reads} | {*wiring.terminals}
        for k in bounded - {-1}:
            self._kinds[k] |= core.KINDS["bounded"]
        junctions = [j._replace(rows=self._own(j.name, j.rows)) for j in junctions]
        laws = []
        for law in wiring.laws:
            own = {rows: self._own(law.name, rows, True) for rows in dict.fromkeys(law.rows)}
            reads = law.reads if law.senses_diodes() else tuple(map(self._input, law.reads))
            laws.append(law._replace(rows=tuple(map(own.__getitem__, law.rows)), reads=reads))

        self.size = n = len(self._kinds)
        leaks = wiring.inductors, [-_LEAK] * len(wiring.inductors)
        program = Program((linears + self._ties, junctions, laws), n, wiring.members, leaks=leaks)
        kinds = np.array(self._kinds, np.int32)
        damped = np.flatnonzero(kinds & core.KINDS["damped"])
        keys = np.unique(np.concatenate([program.entries(n), damped * (n + 1)]))
        start = keys.searchsorted(n * np.arange(n + 1)).astype(np.int32)
        self._pattern = start, (keys % n).astype(np.int32), kinds
        self._words, self._kernels = program.compressed(keys, n), program.kernels
        self.numbers, self.direction = program.numbers, np.zeros(n)
        self._idle: list[core.Solver] = []

    def _new_unknown(self, kind: int) -> Pair:
        self._kinds.append(kind)
        own = len(self._kinds) - 1, -1
        self._ties.append(Linear("", CURRENT, own, own, 1.0))
        return own

    def _own(self, name: str, rows: Pair, lags: bool = False) -> Pair:
        """Make a flow an unknown, and return the rows that the element is to add to instead."""
        is_voltage = rows[1] in self._wiring.held
        own = self._new_unknown(
            core.KINDS["current"] * (not is_voltage) | core.KINDS["damped"] * lags
        )
        self._ties.append(Linear("", CURRENT, rows, own, 1.0))
        self.flows.append(BranchCurrent(name, rows, own[0]))
        return own[1], own[0]

    def _add_input(self, pair: Read) -> None:
        if isinstance(pair, tuple) and min(pair) >= 0 and pair not in self._inputs:
            own = self._new_unknown(0)
            self._inputs |= {pair: own, (pair[1], pair[0]): (own[1], own[0])}
            self._ties.append(Linear("", CURRENT, (own[1], own[0]), pair, 1.0))

    def _input(self, pair: Read) -> Read:
        """A resistor reads the same unknown as what senses it, which then follows its current."""
        return self._inputs.get(pair, pair)

    def take(self) -> core.Solver:
        """Return working memory that no other thread has."""
        try:
            return self._idle.pop()
        except IndexError:
            load = core.Load(self._words, self._kernels, self.numbers)
            unique = self._wiring.is_monotone
            return core.Solver(load, *self._pattern, self.direction, self._first_step, unique)

    @contextmanager
    def kernel(self) -> Iterator[core.Solver]:
        """Lend working memory, which is then kept with its analysis for the next call."""
        kernel = self.take()
        yield kernel
        self._idle.append(kernel)

    def point(self, drive: float, probes: Any) -> list[float] | None:
        """Return two probes' values and then their slopes, for member 0; None if not solved."""
        kernel = self.take()
        found = kernel.point(drive, probes)
        self._idle.append(kernel)
        return found

    def sweep(
        self, members: Indices, drive: Array, probes: Any, time: float = 0.0
    ) -> tuple[Array, Array]:
        """Return a row of values for each pair of `probes`, and one of slopes by the drive."""
        order = outwards(members, drive)
        with self.kernel() as kernel:
            values, slopes, status, culprits = kernel.sweep(
                members, drive, order, probes, time, _PATIENCE
            )
        if status.any():
            failed = np.flatnonzero(status > core.SOLVED)
            alike = int(np.sum(members[failed] == members[failed[0]]))
            others = None if core.NOT_TRIED in status else alike - 1
            raise self.unsolved(status[failed[0]], culprits[failed[0]], int(failed[0]), others)
        return values, slopes

    def solutions(self, members: Indices, drive: Array, time: float = 0.0) -> Array:
        """Return a row of all the unknowns for each point."""
        everything = probes_of([(k, -1) for k in range(self.size)])
        return np.ascontiguousarray(self.sweep(members, drive, everything, time)[0].T)

    def unsolved(self, status: int, row: int, point: int = 0, others: int | None = 0) -> Unsolved:
        if status == core.RAN_AWAY:
            return Unsolved(Failure(point, others, spelled(self._wiring.rises[row]), ""))
        places = dict(enumerate(self._wiring.labels(), start=self._wiring.outer))
        places |= {flow.unknown: spelled(flow.name) for flow in self.flows}
        places |= {k: f"node {k}" for k in range(self._wiring.outer)}
        states = (name for name in places.values() if name.endswith(SWITCH_STATE))
        switches = tuple(name.removesuffix(SWITCH_STATE) for name in states)
        return Unsolved(Failure(point, others, "", places.get(row, ""), switches))


def outwards(members: Indices, drive: Array) -> Indices:
    """Return the order of a sweep: each member in turn, from 0 upwards and then from 0 downwards.

    numpy's stable sort merges runs, so drives that are in order cost little.
    """
    return np.lexsort((abs(drive), drive < 0, members))


def probes_of(pairs: Collection[Pair]) -> Any:
    return np.array(pairs, np.int32).reshape(-1, 2)


def explained(failure: Failure, where: str, hint: str = "") -> str:
    """Return the message for a failure. `where` is like "at 2 V"."""
    if failure.others != 0:
        where += f" and {failure.others or 'many'} more"
    if failure.runaway:
        return (
            f"thermal runaway {where}: {failure.runaway} has no stable point within "
            f"{core.CEILING:g} K of rise"
        )
    if failure.switches and (hint or failure.place.endswith(SWITCH_STATE)):
        hint += (
            f"{', or else' if hint else ': perhaps'} the switch {' or '.join(failure.switches[:4])}"
            " stays neither open nor closed, so that the part oscillates and has no steady state"
        )
    place = f"; the largest error is at {failure.place}" if failure.place else ""
    return f"no solution was found {where}{hint}{place}"
