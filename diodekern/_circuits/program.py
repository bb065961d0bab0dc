"""Writing elements as the words and numbers of csrc/circuit/load.h."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._cards.stacking import Stack, family
from .._diodes.diode import Diode
from .._diodes.targets import Targets
from .._diodes.values import Array, Indices
from .._native import core
from .stateful import CHARGE, CURRENT, stores_charge
from .sums import (
    CAPACITANCE,
    CONDUCTANCE,
    ROUNDING,
    Terms,
    in_parallel,
    sum_words,
    summed,
    terms_of,
)
from .wiring import NOWHERE, Junction, Linear, Pair, Placed, Read, WiredLaw

_T = TypeVar("_T")
_TIME, _X = 1, 2  # where the pool has the time, and the first unknown


class _Difference(NamedTuple):
    """What an element reads: the difference of two places in the pool."""

    places: Pair
    # Where each of its own slopes is, or None for 1; and the two unknowns that it is by.
    slopes: Sequence[tuple[int | None, Pair]]


class Program:
    """Some elements, for `size` unknowns. `terms` tells where their results belong.

    The numbers have a row for each of the `members`. With `by_time`, a slope by the time is in a
    column after the unknowns'. `leaks` are places on the diagonal, and conductances that are added
    to the Jacobian alone. `heads` are those of a `Conditioning`. If the numbers `are_final`, which
    takes a single member, linear terms that meet are added up beforehand.
    """

    def __init__(
        self,
        elements: tuple[Sequence[Linear], Sequence[Junction], Sequence[WiredLaw]],
        size: int,
        members: int = 1,
        *,
        by_time: bool = False,
        leaks: tuple[Any, Any] | None = None,
        heads: Indices | None = None,
        are_final: bool = False,
    ) -> None:
        (linears, junctions, laws), leaks = elements, leaks or ((), ())
        linears = in_parallel(linears) if are_final else linears
        self._size, self._members, self._by_time = size, members, by_time
        self._flows: list[tuple[int, ...]] = []  # target, two rows, two columns, source
        self._kernels: dict[int, tuple[int, core.Kernel]] = {}
        self._products: list[int] = []
        self._biases: list[int] = []
        self._limited_biases: dict[Read, Pair] = {}  # by what a junction reads
        self._diode_currents: dict[str, _Difference] = {}
        is_alone = members == 1
        laws = sorted(laws, key=lambda law: law.diode is None)  # a law may sense a diode's current
        groups = grouped(laws, _likeness if is_alone else _identity)

        # The numbers begin with the slopes of the linear terms, in their order.
        self._numbers: list[Any] = [term.slope for term in linears] + np.asarray(leaks[1]).tolist()
        fixed = terms_of(_fixed_flows(linears, leaks[0], _X + size), heads)
        if are_final:
            fixed, sums = summed(fixed, np.array(self._numbers, float), _X + size)
            self._numbers += sums.tolist()
        count = len(self._numbers) + sum(len(g) * len(g[0].code.constants) for g in groups)
        self._pool = _X + size + count  # so far

        runs = [self._junctions(*run) for run in _runs(junctions, is_alone)]
        body = [word for run in runs for word in run]
        for group in groups:
            body += self._group(group)
        for place, term in enumerate(linears, start=_X + size):
            self._linear(term, place)
        counts = len(junctions), len(runs), len(groups), len(self._products) // 4
        header = self._pool, size, count, members, *counts
        self._words = [*header, *self._biases, *body, *self._products]
        self.numbers = self._number_rows()
        self.kernels = [kernel for _, kernel in self._kernels.values()]
        self.terms = Terms(
            *map(np.concatenate, zip(fixed, terms_of(self._flows, heads), strict=True))
        )

    def _number_rows(self) -> Array:
        if self._members == 1:
            return np.array([self._numbers], float)
        table = np.empty((self._members, len(self._numbers)))
        for k, number in enumerate(self._numbers):
            table[:, k] = np.ravel(number)
        return table

    def _results(self, count: int) -> int:
        self._pool += count
        return self._pool - count

    def _read(self, what: Read) -> _Difference:
        if isinstance(what, str):
            if what not in self._diode_currents:
                raise ValueError(f"a stored part is damaged: it has no {what}")
            return self._diode_currents[what]
        if what is None:
            return _Difference((_TIME, 0), [(None, (self._size, -1) if self._by_time else NOWHERE)])
        plus, minus = what
        return _Difference(
            (_X + plus if plus >= 0 else 0, _X + minus if minus >= 0 else 0), [(None, what)]
        )

    def _product(self, factor: int, places: Pair) -> int:
        out = self._results(1)
        self._products += *places, factor, out
        return out

    def _add_slope(self, target: int, rows: Pair, slope: int, by: _Difference) -> None:
        """The chain rule: a slope by what is read, times the slopes of that by the unknowns."""
        for inner, columns in by.slopes:
            source = slope if inner is None else self._product(slope, (inner, 0))
            self._flows.append((target + CONDUCTANCE, *rows, *columns, source))

    def _diode(self, diode: Diode) -> tuple[int, int]:
        """Return its place among the kernels, and its stride from one member to the next."""
        place, _ = self._kernels.setdefault(id(diode._kernel), (len(self._kernels), diode._kernel))
        return place, int(self._members > 1 and diode.shape != ())

    def _linear(self, term: Linear, slope: int) -> None:
        value = slope
        if term.reads is not None:
            read = self._read(term.reads)
            is_unit = type(term.slope) is float and term.slope == 1 and not term.name
            is_read = is_unit and not read.places[1]
            value = read.places[0] if is_read else self._product(slope, read.places)
            if isinstance(term.reads, str):  # any other's slope is fixed
                self._add_slope(term.target, term.rows, slope, read)
        self._flows.append((term.target, *term.rows, *NOWHERE, value))

    def _junctions(self, junctions: Sequence[Junction], bank: Diode, first: int) -> Sequence[int]:
        n = len(junctions)
        rows, (diode, stride) = self._results(5 * n), self._diode(bank)
        for i, junction in enumerate(junctions, start=rows + n):
            read, (g, q, c) = self._read(junction.reads), (i + n, i + 2 * n, i + 3 * n)
            self._biases += read.places
            self._diode_currents[junction.name] = _Difference((i, 0), [(g, junction.reads)])
            self._limited_biases.setdefault(junction.reads, (i - n, 0))
            flows = (CURRENT, i, g), (CHARGE, q, c)
            for target, value, slope in flows[: 1 + stores_charge(junction.diode)]:
                self._flows.append((target, *junction.rows, *NOWHERE, value))
                self._add_slope(target, junction.rows, slope, read)
        return n, diode, first, stride, rows

    def _group(self, laws: Sequence[WiredLaw]) -> list[int]:
        code, n = laws[0].code, len(laws)
        numbers = _X + self._size + len(self._numbers)
        for c in code.constants:
            self._numbers += [c] * n if isinstance(c, float) else [law.constants[c] for law in laws]
        rows = self._results((code.inputs + len(code.outputs)) * n)
        for copy, law in enumerate(laws):
            self._add_law(law, rows + code.inputs * n + copy, n)
        bank, which = _bank_of(laws)
        diode = (-1, 0) if bank is None else self._diode(bank)
        timed = int(None in laws[0].reads)
        words = [n, code.inputs, timed, len(code.constants), code.registers, code.setup, code.main]
        words += [len(code.steps), code.values, code.currents, len(code.slopes), numbers, rows]
        words += [*diode, *(word for step in code.steps for word in step), *code.outputs]
        words += [*(word for slope in code.slopes for word in slope), *which]
        inputs = zip(*map(self._inputs, laws), strict=True)
        return words + [word for copies in inputs for places in copies for word in places]

    def _inputs(self, law: WiredLaw) -> list[Pair]:
        """A law that senses junctions takes their biases as limited, to match their currents."""
        biases = self._limited_biases if law.senses_diodes() else {}
        return [biases.get(x) or self._read(x).places for x in law.reads]

    def _add_law(self, law: WiredLaw, first: int, stride: int) -> None:
        code = law.code
        for k, rows in enumerate(law.rows):
            bound = first + (code.values + len(code.slopes) + k) * stride
            self._flows.append((int(k >= code.currents), *rows, *NOWHERE, first + k * stride))
            self._flows += [(ROUNDING, *rows, *NOWHERE, bound)] * (k < code.currents)
        places = range(first + code.values * stride, self._pool, stride)
        slopes = [(*slope, place) for slope, place in zip(code.slopes, places, strict=False)]
        for of, by, place in slopes:
            self._add_slope(of >= code.currents, law.rows[of], place, self._read(law.reads[by]))
        if law.diode is not None:  # its first value is its junction's current, of voltages alone
            own: Any = [(place, law.reads[by]) for of, by, place in slopes if of == 0]
            self._diode_currents[law.name] = _Difference((first, 0), own)

    def entries(self, width: int) -> Indices:
        """Return row*width + column for each term of a matrix."""
        terms = self.terms
        is_matrix = (terms.target == CONDUCTANCE) | (terms.target == CAPACITANCE)
        keys: Indices = (terms.row * width + terms.column)[is_matrix]
        return keys

    def words(self, places: Indices, lengths: Sequence[int]) -> Any:
        """Return the program, given each term's place in its target. A length of 0 omits one."""
        words = np.concatenate([self._words, *sum_words(self.terms, places, lengths)])
        if words.max() >= 2**31:
            raise ValueError("a vector or matrix has more than 2^31 entries, which is the limit")
        return words.astype(np.int32)

    def bind(self, targets: Targets) -> core.Load:
        """Return the load for a host's arrays."""
        terms, places, lengths = self.terms, self.terms.row.copy(), [self._size, self._size]
        for which, matrix in enumerate(targets.matrices):
            own = terms.target == CONDUCTANCE + which
            places[own] = targets.locate(which, terms.row[own], terms.column[own])
            lengths.append(0 if matrix is None else int(places[own].max(initial=-1)) + 1)
        return core.Load(self.words(places, [*lengths, 0]), self.kernels, self.numbers)

    def compressed(self, keys: Indices, width: int) -> Any:
        """Return the program for matrices that store the sorted `keys`, as `entries` has them."""
        terms = self.terms
        is_matrix = (terms.target == CONDUCTANCE) | (terms.target == CAPACITANCE)
        places = np.where(is_matrix, keys.searchsorted(terms.row * width + terms.column), terms.row)
        return self.words(places, [self._size, self._size, len(keys), len(keys), self._size])


def _fixed_flows(linears: Sequence[Linear], leaks: Any, first: int) -> Indices:
    """Return the flows of the slopes that are numbers, which are in the pool from `first` on."""
    flows = [
        (term.target + CONDUCTANCE, *term.rows, *term.reads, place)
        for place, term in enumerate(linears, start=first)
        if isinstance(term.reads, tuple)
    ]
    nodes, places = np.asarray(leaks, int), first + len(linears) + np.arange(len(leaks))
    columns = np.broadcast_arrays(CONDUCTANCE, nodes, -1, nodes, -1, places)
    return np.concatenate([np.array(flows, np.int64).reshape(-1, 6), np.stack(columns, axis=1)])


def grouped(items: Iterable[_T], key: Callable[[_T], Hashable]) -> list[list[_T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def _identity(law: WiredLaw) -> Hashable:
    return law.code, None in law.reads, id(law.diode)


def _likeness(law: WiredLaw) -> Hashable:
    return law.code, None in law.reads, law.diode and _family(law.diode)


def _family(diode: Diode) -> Hashable:
    """Diodes of one family can be stacked, but a stack has no table."""
    return id(diode) if diode._tabulation else family(diode)


def _bank_of(elements: Sequence[WiredLaw] | Sequence[Junction]) -> tuple[Diode | None, list[int]]:
    """Return one bank with the diodes of some elements, and the place of each one's in it."""
    diodes = {id(one.diode): one.diode for one in elements if one.diode is not None}
    if len(diodes) < 2:
        return elements[0].diode, [one.which for one in elements]
    ends = np.cumsum([0, *(diode._kernel.size for diode in diodes.values())]).tolist()
    starts = dict(zip(diodes, ends, strict=False))
    stack = Stack(list(diodes.values()), [diode.shape for diode in diodes.values()], (ends[-1],))
    return stack, [starts[id(one.diode)] + one.which for one in elements]


def _runs(
    junctions: Sequence[Junction], may_stack: bool
) -> Iterator[tuple[Sequence[Junction], Diode, int]]:
    """Yield junctions that are neighbours in a bank, with the bank and the first one's place."""
    if not may_stack:
        yield from (([j], j.diode, j.which) for j in junctions)
        return
    for group in grouped(junctions, lambda j: _family(j.diode)):
        bank, which = _bank_of(group)
        assert bank is not None
        cuts = np.flatnonzero(np.diff(which) != (bank._kernel.size > 1)) + 1
        for start, end in pairwise([0, *cuts.tolist(), len(group)]):
            yield group[start:end], bank, which[start]


def banks(placed: Iterable[Placed]) -> list[Placed]:
    """Join the diodes that can be one bank. A stack has no table, so those with one stay apart."""

    def same(one: Placed) -> Hashable:
        return id(one.diode), np.shape(one.nodes["anode"])

    def joined(group: Sequence[Placed]) -> Placed:
        ends = {name: [one.nodes[name] for one in group] for name in group[0].nodes}
        if len({same(one) for one in group}) == 1:
            return group[0]._replace(nodes={name: np.array(x) for name, x in ends.items()})
        nodes = {name: np.concatenate(x, axis=None) for name, x in ends.items()}
        shapes = [np.shape(x) for x in ends["anode"]]
        return Placed("", Stack([one.diode for one in group], shapes, nodes["anode"].shape), nodes)

    groups = grouped(placed, lambda one: same(one) if one.diode._tabulation else family(one.diode))
    return [joined(group) for group in groups]
