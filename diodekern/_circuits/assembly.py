"""Any mix of diodes and subcircuits, as one block of a simulator's nodal equations."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from .._cards.models import Model
from .._cards.pair import DiodePair
from .._diodes.diode import Diode
from .._diodes.stamping import GroupStamper, WiredBank
from .._diodes.targets import circuits_of, node_indices, vector_shape
from .._diodes.values import Array, Indices
from .._errors import SolveError
from .._storage import FORMAT, opened
from .branches import Flat
from .conditioning import Conditioning
from .hosted import Loaded, entries_of, structure_of
from .program import Program, banks
from .stateful import require_heatable
from .wiring import Placed, Wiring

_FEWEST_IN_BANKS = 16  # diodes, below which a program that is run anyway serves them faster
_HOLD = 1e9  # S, which keeps a pin at 0 V
_Made = Diode[Any] | DiodePair | Flat


class Assembly:
    """Parts at their nodes, ready to be added into a simulator's equations f(x) + dq(x)/dt = 0.

    Each of `parts` is a tuple: a model, diode, device or subcircuit, then a node for each of its
    pins, anode first. A node is from 0 to ``nodes - 1``, or `ground`. Arrays of nodes broadcast
    against each other and against the part's shape. Count the simulator's other unknowns, such as
    its sources' currents, among the `nodes`.

    A diode that is given a third node heats itself. That node's potential is its rise [K], and its
    row is in watts.

    >>> import diodekern as dk
    >>> Assembly([(dk.JunctionModel(RS=2), 0, 1), (dk.IdealDiodeModel(), 1, -1)], nodes=2).size
    3
    """

    __module__ = "diodekern"

    def __init__(self, parts: Iterable[Sequence[Any]], nodes: int, *, ground: int = -1) -> None:
        self._nodes = operator.index(nodes)
        if self._nodes < 0:
            raise ValueError(f"nodes = {nodes}, but it must be the number of nodes")
        self._parts: list[tuple[Any, Indices]] = []
        self._wiring = Wiring(self._nodes)
        made: dict[int, _Made] = {}  # once for each part, however often it is placed
        for k, entry in enumerate(parts):
            if not isinstance(entry, tuple | list) or not entry:
                raise TypeError(f"parts[{k}] must be a tuple of a part and its nodes")
            part, *given = entry
            if id(part) not in made:
                made[id(part)] = _made(part, f"parts[{k}]")
            ends = _ends(made[id(part)], given, f"parts[{k}]", self._nodes, ground)
            _add(self._wiring, f"x{k}", made[id(part)], ends)
            self._parts.append((part, ends))

        self._size, self._conditioning = self._wiring.size, Conditioning(self._wiring)
        self._apart, self._banks = _divided(self._wiring, self._conditioning.heads)
        self._solvers: dict[bytes, Loaded] = {}

    @property
    def size(self) -> int:
        """The number of unknowns: the nodes, then each part's inner ones, in the parts' order."""
        return self._size

    @cached_property
    def pattern(self) -> tuple[Indices, Indices]:
        """The rows and the columns of all the entries that a stamper adds to, each listed once."""
        entries = [self._program().entries(self._size)]
        for _, _, nodes in self._banks:
            for end in "anode", "cathode":
                for row, column in product([nodes["internal"], nodes[end]], repeat=2):
                    entries.append((row * self._size + column)[(row >= 0) & (column >= 0)])
        keys = np.unique(np.concatenate(entries))
        rows, columns = np.divmod(keys, self._size)
        rows.flags.writeable = columns.flags.writeable = False
        return rows, columns

    @cached_property
    def names(self) -> tuple[str, ...]:
        """A name for each unknown, such as v(0), v(x1.knee) or i(x1.vz). x1 is ``parts[1]``."""
        return *(f"v({k})" for k in range(self._nodes)), *self._wiring.labels()

    @property
    def start(self) -> Array:
        """A new vector from which to begin Newton's method: each part at rest, its pins at 0 V."""
        return self._at_rest.copy()

    @cached_property
    def _at_rest(self) -> Array:
        x, current = np.zeros((2, self._size))
        self.stamper(current=current)(x)
        if current[self._nodes :].any():
            nodes = np.arange(self._nodes)
            with suppress(SolveError):  # then it is for the host to find
                held = np.full(self._nodes, _HOLD)
                x = Loaded(self._wiring, nodes, nodes, held).solve(held, None)
        x[: self._nodes] = 0.0
        return x

    def solve(self, conductance: Any = None, current: Any = None) -> Array:
        """Return the operating point x, at which f(x) + conductance @ x + current = 0.

        `conductance` is a dense or sparse matrix over the host's nodes, and `current` a vector of
        what its sources take from each. Of several solutions, this is the one that is reached by
        raising `current` slowly from zero. Raises `diodekern.SolveError` if none is found.

        >>> import diodekern as dk
        >>> x = Assembly([(dk.JunctionModel(), 0, -1)], nodes=1).solve([[1e-3]], [-5e-3])
        >>> print(f"{x[0]:.4f} V")
        0.6883 V
        """
        rows, columns, values = entries_of(conductance, self._nodes)
        key = rows.tobytes() + columns.tobytes() + structure_of(rows, columns, values)
        loaded = self._solvers.pop(key, None) or Loaded(self._wiring, rows, columns, values)
        x = loaded.solve(values, current)
        self._solvers = {key: loaded}
        return x

    def _program(self, limit: bool = False) -> Program:
        """Return all but the banks."""
        leaks = (
            self._conditioning.leaks(self.pattern[0][np.equal(*self.pattern)]) if limit else None
        )
        elements = *self._wiring.spread_out(self._apart), self._wiring.laws
        heads = self._conditioning.heads
        return Program(elements, self._size, leaks=leaks, heads=heads, are_final=True)

    def stamper(
        self,
        *,
        current: Any,
        charge: Any = None,
        conductance: Any = None,
        capacitance: Any = None,
        limit: bool = False,
    ) -> GroupStamper:
        """Return a call, `stamp(x, time=0.0)`, that adds f, q and their Jacobians at `x`.

        The arguments are those of `Diode.stamper`, and the vectors have at least `size` elements.
        The call returns the number of elements that were limited. It can be passed to a numba
        function, and to C or Cython.
        """
        vectors = {"current": current, "charge": charge}
        matrices = {"conductance": conductance, "capacitance": capacitance}
        shape = vector_shape(vectors)
        if shape[-1] < self._size:
            raise ValueError(
                f"current has {shape[-1]} elements, but the assembly has {self._size} unknowns"
            )
        placed = [
            WiredBank(d, x, circuits_of(shape[:-1], x["anode"].ndim)) for _, d, x in self._banks
        ]
        program = self._program(limit and conductance is not None)
        rest = program if len(program.terms.row) else None
        return GroupStamper(placed, rest, vectors, matrices, limit)

    def __getstate__(self) -> tuple[Any, ...]:
        return FORMAT, [(part, x.shape, x.ravel().tolist()) for part, x in self._parts], self._nodes

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        stored, nodes = opened(state)
        parts = [(part, *np.array(x, np.int64).reshape(shape)) for part, shape, x in stored]
        Assembly.__init__(self, parts, nodes)

    def __repr__(self) -> str:
        return f"<Assembly: {len(self._parts)} parts, {self._nodes} nodes, {self._size} unknowns>"


def _divided(wiring: Wiring, heads: Indices) -> tuple[list[Placed], list[Placed]]:
    """Return the plain diodes that go into the program, and the banks of the rest.

    A bank sums faster, but has a fixed cost. It adds to no supernode's row, and cannot be sensed.
    """
    joined = {*np.flatnonzero(heads >= 0).tolist()}
    reads = [term.reads for term in wiring.linears] + [x for law in wiring.laws for x in law.reads]
    sensed = {read for read in reads if isinstance(read, str)}
    lone = [one for one in wiring.placed if not np.ndim(one.nodes["anode"])]
    tied = {x.name for x in lone if x.name in sensed or not joined.isdisjoint(x.nodes.values())}
    if reads and len(lone) - len(tied) < _FEWEST_IN_BANKS:
        tied = {one.name for one in lone}
    apart = [one for one in lone if one.name in tied]
    return apart, banks(one for one in wiring.placed if one.name not in tied)


def _made(part: Any, label: str) -> _Made:
    """A model or a subcircuit stands for its default instance."""
    if isinstance(part, Model | Diode | DiodePair):
        return part.instance() if isinstance(part, Model) else part
    if not hasattr(part, "_flat"):
        hint = "; call its instance()" if hasattr(part, "instance") else ""
        raise TypeError(
            f"{label} must begin with a model, a diode, a device or a subcircuit, "
            f"not {type(part).__name__}{hint}"
        )
    flat: Flat = part._flat()
    return flat


def _ends(part: _Made, given: Sequence[Any], label: str, size: int, ground: int) -> Indices:
    """Return the nodes of each pin along the first axis, broadcast against the part's shape."""
    pins = len(part.terminals) if isinstance(part, Flat) else 2
    if len(given) == 3 and not isinstance(part, Flat):
        require_heatable(part)
    elif len(given) != pins:
        raise ValueError(f"{label} has {pins} pins, but is given {len(given)} nodes")
    ends = [node_indices(f"{label}[{k}]", x, size, ground) for k, x in enumerate(given, start=1)]
    try:
        shape = np.broadcast_shapes(part.shape, *(x.shape for x in ends))
    except ValueError:
        listing = ", ".join(str(x.shape) for x in ends)
        raise ValueError(
            f"{label} has shape {part.shape}, which does not broadcast against its nodes' {listing}"
        ) from None
    return np.array([x if x.shape == shape else np.broadcast_to(x, shape) for x in ends])


def _add(wiring: Wiring, name: str, part: _Made, ends: Indices) -> None:
    if not isinstance(part, Flat):
        wiring.add_diode(name, part, list(ends))
        return
    which = np.broadcast_to(np.arange(len(part.circuits)).reshape(part.shape), ends.shape[1:])
    copies = zip(np.ndindex(which.shape), ends.reshape(len(ends), -1).T.tolist(), strict=True)
    for index, nodes in copies:
        pins = dict(zip(part.terminals, nodes, strict=True))
        wiring.add_circuit(part.circuits[which[index]], pins, f"{name}{list(index) or ''}.")
