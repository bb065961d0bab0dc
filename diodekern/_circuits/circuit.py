"""Members of a device that share one topology, measured at their terminals over flat arrays."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from .._diodes.values import Array, Indices
from .._errors import SolveError
from .bench import CURRENT_SOURCE, LOAD, TWO_PORT, VOLTAGE, Bench, Source
from .branches import Netlist
from .solver import Failure, Unsolved, probes_of
from .wiring import Pair

AnyArray: TypeAlias = "np.ndarray[Any, np.dtype[Any]]"

_MOST_HELD = 2**21  # unknowns of operating points that are in memory at once


class Circuit:
    """Branches between an anode, a cathode and ground. At DC the cathode is grounded.

    Each measurement takes the member that each point belongs to, and returns rows.
    """

    def __init__(self, netlist: Netlist, members: int = 1) -> None:
        self.netlist, self.branches, self.members = netlist, netlist.branches, members

    def _bench(self, source: Source) -> Bench:
        bench = Bench(self.branches, self.members, source, bool(source.volts))
        bench.require_well_posed()
        return bench

    @cached_property
    def voltage_driven(self) -> Bench:
        return self._bench(VOLTAGE)

    @cached_property
    def current_driven(self) -> Bench:
        return self._bench(CURRENT_SOURCE)

    @cached_property
    def _two_port(self) -> Bench:
        return self._bench(TWO_PORT)

    @cached_property
    def terminal_probes(self) -> Any:
        """The current, and the first diode's junction voltage."""
        bench = self.voltage_driven
        first = next((b.name for b in self.branches if b.diode is not None), None)
        ends = (flow.rows for flow in bench.solver.flows if flow.name == first)
        return probes_of([(bench.current, -1), next(ends, bench.ends)])

    @cached_property
    def voltage_probes(self) -> Any:
        return probes_of([self.current_driven.ends] * 2)

    def terminal_at(self, v: float) -> tuple[float, float, float] | None:
        """The short way for one number. None leaves it to the long way, which says what failed."""
        try:
            found = self.voltage_driven.solver.point(v, self.terminal_probes)
        except SolveError:
            return None
        return (found[0], found[2], found[1]) if found else None

    def voltage_at(self, current: float) -> float | None:
        try:
            found = self.current_driven.solver.point(current, self.voltage_probes)
        except SolveError:
            return None
        return found[0] if found else None

    def terminal(self, members: Indices, v: Array) -> list[Array]:
        """Return the current, the conductance and the first junction's bias."""
        values, slopes = self.voltage_driven.solver.sweep(members, v, self.terminal_probes)
        return [values[0], slopes[0], values[1]]

    def voltage(self, members: Indices, current: Array) -> Array:
        return self.current_driven.solver.sweep(members, current, self.voltage_probes[:1])[0]

    def admittance(self, members: Indices, v: Array, f: Array) -> AnyArray:
        bench = self.voltage_driven
        y = np.empty((1, len(v)), complex)
        for share, _, (found,) in responses(
            bench, members, v, f, [bench.current], [(bench.current, -1)]
        ):
            y[:, share] = found.T
        return y

    def y_parameters(self, members: Indices, v: Array, f: Array) -> AnyArray:
        """Return Y11, Y12, Y21 and Y22. The load's own current flows out of the cathode."""
        bench = self._two_port
        ports = [bench.current, *(k for k, (name, _) in bench.wiring.held.items() if name == LOAD)]
        y = np.empty((4, len(v)), complex)
        for share, _, found in responses(bench, members, v, f, ports, [(k, -1) for k in ports]):
            y[:2, share], y[2:, share] = found[0].T, 0 - found[1].T
        return y

    def s_parameters(self, members: Indices, v: Array, f: Array, z0: Array) -> AnyArray:
        return scattering(self.y_parameters(members, v, f), z0)


def scattering(y: AnyArray, z0: Array) -> AnyArray:
    """Return rows of S11, S12, S21 and S22: S = (1 - y)/(1 + y) = 2/(1 + y) - 1, y = z0*Y."""
    s: AnyArray = 2 * np.linalg.inv(np.eye(2) + (y * z0).T.reshape(-1, 2, 2)) - np.eye(2)
    return s.reshape(-1, 4).T


def responses(
    bench: Bench, members: Indices, v: Array, f: Array, reads: list[int], rows: list[Pair]
) -> Iterator[tuple[Indices, tuple[Array, Indices], list[AnyArray]]]:
    """Yield some points; the operating points, and which is each one's; and for each unknown that
    is read, its response at those points to a unit source in each of `rows`.
    """
    solver, probes = bench.solver, probes_of(rows)
    order, most = np.lexsort((v, members)), max(_MOST_HELD // solver.size, 1)
    for share in (order[k : k + most] for k in range(0, len(v), most)):
        is_new = np.append(True, (np.diff(members[share]) != 0) | (v[share][1:] != v[share][:-1]))
        firsts, which = share[is_new], np.cumsum(is_new) - 1
        try:
            x = solver.solutions(members[firsts], v[firsts])
        except Unsolved as error:
            raise Unsolved(error.failure._replace(point=firsts[error.failure.point])) from None
        with solver.kernel() as kernel:
            w = 2 * np.pi * f[share]
            found = [kernel.respond(members[firsts], x, which, w, k, probes) for k in reads]
        failed = share[~np.isfinite(found).all(axis=(0, 2))]
        if failed.size:
            raise Unsolved(Failure(int(failed[0]), len(failed) - 1, "", ""))
        yield share, (x, which), found
