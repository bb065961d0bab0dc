"""Parts as the elements of nodal equations, f(x) + dq(x)/dt = 0. Every analysis starts from this.

A node's row sums what leaves it. A branch that holds a voltage has its current as one more unknown,
whose row is v(first node) - v(second node) - (what it holds) = 0. An index of -1 is ground.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._cards.pair import DiodePair
from .._diodes.diode import Diode
from .branches import GROUND, Branch
from .graph import Code
from .laws import lowered
from .stateful import ACROSS, CHARGE, CURRENT, PINS, constants_of, lags, lowered_diode, needs_law
from .topology import islands

Pair = tuple[int, int]
NOWHERE = (-1, -1)
# What an element reads: x[p] - x[m]; the current of the diode of this name, without that of its
# charge; or None, for the time.
Read: TypeAlias = Pair | str | None


class Linear(NamedTuple):
    """slope*(what it reads), which leaves the first of two rows and enters the second."""

    name: str  # empty for a term of a branch that holds a voltage
    target: int
    rows: Pair
    reads: Read  # but None if the term is `slope` itself
    slope: Any


class Junction(NamedTuple):
    """One plain junction, from its anode's row to its cathode's."""

    name: str
    rows: Pair
    reads: Pair
    diode: Diode
    which: int  # of a bank


class WiredLaw(NamedTuple):
    """Code, with what each of its inputs reads. The time comes last."""

    name: str
    rows: tuple[Pair, ...]  # of each value
    reads: tuple[Read, ...]
    code: Code
    constants: Sequence[Any]
    diode: Diode | None = None
    which: int = 0

    def senses_diodes(self) -> bool:
        return any(isinstance(read, str) for read in self.reads)


class Placed(NamedTuple):
    """A plain diode or bank at its "anode", "internal" and "cathode", arrays of one shape."""

    name: str
    diode: Diode
    nodes: dict[str, Any]


class Wiring:
    """The elements of the parts added so far. Their own unknowns are numbered on from `size`.

    With several `members`, a number may be an array and a diode a bank, with one for each member.
    """

    def __init__(self, size: int, members: int = 1) -> None:
        self.size = self.outer = size
        self.members = members
        self.is_monotone = True  # every current rises with its own voltage, so a solution is unique
        self.linears: list[Linear] = []
        self.laws: list[WiredLaw] = []
        self.placed: list[Placed] = []  # which a host stamps as banks, and a solver spreads out
        self.held: dict[int, tuple[str, Pair]] = {}  # by its current: a branch's name and ends
        self.terminals: list[int] = []  # of the subcircuits
        self.inductors: list[int] = []  # their currents
        self.rises: dict[int, str] = {}  # the thermal node of each diode that heats itself
        self._labels: list[tuple[str, Any]] = []

    def new_unknown(self, label: str) -> int:
        self._labels.append((label, True))
        self.size += 1
        return self.size - 1

    def labels(self) -> Iterator[str]:
        """Yield a name for each unknown but the host's."""
        for label, wanted in self._labels:
            start, mark, end = label.rpartition("#")
            for index in np.argwhere(wanted).tolist() if np.ndim(wanted) else [""] * int(wanted):
                yield f"{start}{index}{mark}{end}"

    def _new_unknowns(self, label: str, wanted: Any, otherwise: Any) -> Any:
        """Return a copy of some nodes, with a new one wherever that is `wanted`."""
        if not np.ndim(otherwise):  # the members of a batch agree in it
            return self.new_unknown(label) if np.count_nonzero(wanted) else otherwise
        nodes, wanted = np.array(otherwise), np.broadcast_to(wanted, otherwise.shape)
        first, self.size = self.size, self.size + int(np.count_nonzero(wanted))
        nodes[wanted] = np.arange(first, self.size)
        self._labels.append((label, wanted))
        return nodes

    def add_diode(
        self, name: str, diode: Diode | DiodePair, pins: Sequence[Any], cools: bool = True
    ) -> None:
        """Add a diode at its anode, its cathode and any thermal node, which have one shape.

        Each junction behind an RS has a node of its own, and each with VP has one more unknown.
        Unless it `cools`, a diode only follows its thermal node.
        """
        parts = diode.parts if isinstance(diode, DiodePair) else [diode]
        for own, one in zip((name, f"{name} sidewall"), parts, strict=False):
            nodes = dict(zip(PINS, pins, strict=False))
            has_rs = one.series_resistance > 0
            nodes["internal"] = self._new_unknowns(f"v({spelled(own)}#internal)", has_rs, pins[0])
            if "thermal" in nodes or needs_law(one):
                nodes["ground"] = 0 * pins[0] - 1
                nodes["lag"] = self._new_unknowns(
                    f"i({spelled(own)}#lag)", lags(one), nodes["ground"]
                )
                self._add_stateful(own, one, nodes, constants_of(one, cools))
            else:
                self.placed.append(Placed(own, one, nodes))

    def _each(
        self, diode: Diode, nodes: Mapping[str, Any], numbers: Sequence[Any]
    ) -> Iterator[tuple[int, dict[str, int], Sequence[Any]]]:
        """Yield each diode of a bank: which it is, its nodes, and its share of the numbers."""
        shape = np.shape(nodes["anode"])
        if not shape:
            yield 0, {k: int(x) for k, x in nodes.items()}, numbers
            return
        which = np.arange(diode._kernel.size).reshape(diode.shape)
        columns = (
            np.broadcast_to(x, shape).ravel().tolist() for x in (which, *nodes.values(), *numbers)
        )
        for index, *rest in zip(*columns, strict=True):
            yield index, dict(zip(nodes, rest, strict=False)), rest[len(nodes) :]

    def _add_stateful(
        self, name: str, diode: Diode, nodes: Mapping[str, Any], constants: Sequence[Any]
    ) -> None:
        for which, at, own in self._each(diode, nodes, constants):
            used = True, at["internal"] != at["anode"], "thermal" in at, at["lag"] >= 0
            inputs = tuple(key for key, is_used in zip(ACROSS, used, strict=True) if is_used)
            code, ends = lowered_diode(inputs, diode._kernel.all_charge_lags)
            rows = tuple((at[a], at[b]) for a, b in ends)
            reads = tuple((at[ACROSS[key][0]], at[ACROSS[key][1]]) for key in inputs)
            self.laws.append(WiredLaw(name, rows, reads, code, own, diode, which))
            if at.get("thermal", -1) >= 0:
                self.rises[at["thermal"]], self.is_monotone = name, False

    def spread_out(
        self, placed: Sequence[Placed] | None = None
    ) -> tuple[list[Linear], list[Junction]]:
        """Return all the linear terms and junctions, with those of the placed diodes."""
        linears, junctions = list(self.linears), []
        for name, diode, nodes in self.placed if placed is None else placed:
            for which, at, (rs,) in self._each(diode, nodes, [diode.series_resistance]):
                series, ends = (at["anode"], at["internal"]), (at["internal"], at["cathode"])
                if series[0] != series[1]:
                    linears.append(Linear(f"{name} RS", CURRENT, series, series, 1 / rs))
                junctions.append(Junction(name, ends, ends, diode, which))
        return linears, junctions

    def add_circuit(
        self,
        branches: Sequence[Branch],
        terminals: Mapping[str, int],
        prefix: str = "",
        meters: Mapping[str, Pair] = {},
    ) -> dict[str, int]:
        """Add a part's branches: first its inner nodes, then its currents, then its diodes'.

        Return the index of each node. `meters` are currents outside the part that it may sense.
        """
        node = {GROUND: -1, **terminals}
        self.terminals += terminals.values()
        for name in (name for b in branches for name in b.all_nodes()):
            if name not in node:
                node[name] = self.new_unknown(f"v({prefix}{spelled(name)})")
        current = {
            b.name: (self.new_unknown(f"i({prefix}{spelled(b.name)})"), -1)
            for b in branches
            if b.holds_voltage()
        } | dict(meters)
        try:
            for b in branches:
                self._add_branch(b, prefix, node, current)
        except KeyError as error:
            raise ValueError(f"a stored part is damaged: it has no {error.args[0]}") from None
        # No current flows in such a tie, but without it the matrix would be singular.
        for first in islands(branches, terminals):
            ends = node[first], -1
            self.linears.append(Linear(f"the tie of {prefix}{first}", CURRENT, ends, ends, 1.0))
        return node

    def _add_branch(
        self, b: Branch, prefix: str, node: Mapping[str, int], current: Mapping[str, Pair]
    ) -> None:
        own, b = current.get(b.name), b._replace(name=prefix + b.name)

        def across(names: Sequence[str]) -> Pair:
            return node[names[0]], node[names[1]]

        def through(name: str) -> Read:
            return current.get(name) or prefix + name

        def add(reads: Read, slope: Any, target: int = CURRENT) -> None:
            self.linears.append(Linear("" if own else b.name, target, rows, reads, slope))

        rows = ends = across(b.nodes)
        if b.diode is not None:
            self.add_diode(b.name, b.diode, [node[name] for name in b.nodes], not b.value)
            return
        self.is_monotone &= b.letter in "VILKCQ" or (b.letter == "R" and bool(np.min(b.value) >= 0))
        if own:
            self.linears += Linear("", CURRENT, ends, own, 1.0), Linear("", CURRENT, own, ends, 1.0)
            self.held[own[0]] = b.name, ends
            self.inductors += own[:1] if b.letter == "L" else ()
            rows = own[1], own[0]  # so that what it holds is subtracted

        if b.letter in "BUQ":
            reads = [
                across(names) if kind == "v" else through(names[0]) if kind == "i" else None
                for kind, *names in b.inputs
            ]
            moved = sorted(range(len(reads)), key=lambda k: reads[k] is None)  # the time goes last
            order = tuple(moved.index(k) for k in range(len(reads)))
            code = lowered(b.form, order, b.constants, b.letter == "Q")
            self.laws.append(
                WiredLaw(b.name, (rows,), tuple(reads[k] for k in moved), code, b.constants)
            )
        elif not np.count_nonzero(b.value):
            return
        elif b.letter == "K":  # each inductor's flux has a share of the other's current
            one, other = (current[name] for _, name in b.inputs)
            for row, read in (one, other), (other, one):
                self.linears.append(Linear("", CHARGE, row[::-1], read, b.value))
        elif b.letter in "VI":
            add(None, b.value)
        elif b.letter in "EG":
            add(across(b.nodes[2:]), b.value)
        elif b.letter in "FH":
            add(through(b.sensed), b.value)
        elif b.letter == "R":
            add(ends, 1 / b.value)
        else:  # a capacitor's charge, or an inductor's flux
            add(own or ends, b.value, CHARGE)


def spelled(name: str) -> str:
    """Return the name of a node or a branch as SPICE has it, such as x1.knee."""
    return name.removeprefix("node ").removeprefix("pin ").replace("/", ".")
