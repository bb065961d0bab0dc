"""From a law's arithmetic to the steps that the kernel runs (csrc/circuit/law.h).

A `Graph` folds what is known, makes each distinct term once, and applies the chain rule. A step
gives its function's slope beside its value, so no derivative is written here but the product's and
the quotient's.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

from .._errors import ParameterError
from .._native import core

MOST_MULTIPLIED = 8  # a whole power up to this is a few products
_MOST_NODES = 500_000
_COMMUTING = ("ADD", "MUL", "EQ")
# For each result of a diode's step that has slopes: the results that are those, by each argument.
_DIODE_SLOPES: dict[str, dict[int, Sequence[int | None]]] = {
    "JUNCTION": {0: (1,), 2: (3,)},
    "WARMED": {0: (1, 2), 3: (4, 5), 6: (None, 7), 8: (None, 9)},
}


class Vertex:
    """An INPUT, a CONSTANT, a step, or a later RESULT of one. `index` says which of those."""

    __slots__ = ("arguments", "graph", "index", "op", "order", "varies")

    def __init__(self, graph: Graph, op: str, arguments: tuple[Operand, ...], index: int) -> None:
        self.graph, self.op, self.arguments, self.index = graph, op, arguments, index
        self.order = len(graph.nodes)
        self.varies: bool = op == "INPUT" or any(getattr(a, "varies", False) for a in arguments)

    def __add__(self, other: Operand) -> Operand:
        return self.graph.do("ADD", self, other)

    def __sub__(self, other: Operand) -> Operand:
        return self.graph.do("SUB", self, other)

    def __mul__(self, other: Operand) -> Operand:
        return self.graph.do("MUL", self, other)


Operand: TypeAlias = "Vertex | float"


class Code:
    """The words of a law, which all its copies share. The fields are those of dk_law_header."""

    def __init__(
        self, graph: Graph, currents: Sequence[Operand], charges: Sequence[Operand]
    ) -> None:
        values = [*currents, *charges]
        slopes, bounds = graph.differentiate(values)
        self.inputs, self.currents, self.values = len(graph.inputs), len(currents), len(values)
        self.slopes = [(of, by) for of, each in enumerate(slopes) for by in sorted(each)]
        first = [*values, *(slopes[of][by] for of, by in self.slopes)]
        needed = graph.needed(first)
        later = sorted({*graph.needed(bounds)} - {*needed}, key=lambda node: node.order)
        stages = [n for n in needed if not n.varies], [n for n in needed if n.varies], later
        # Each is the index of one of the element's constants, or else a number.
        self.constants: list[int | float] = []
        self._place: dict[Any, int] = {node: node.index for node in graph.inputs}
        for node in needed + later:
            self._gather_constants(node)
        for value in first + bounds:
            self._constant(value)
        self.registers = self.inputs + len(self.constants)
        self.steps: list[tuple[int, ...]] = []
        self.setup, self.main, _ = (self._write(stage) for stage in stages)
        self.outputs = [self._place[value] for value in first + bounds]

    def _gather_constants(self, node: Vertex) -> None:
        if node.op == "TABLE":  # its points must stand together
            self._place[node, "points"] = self.inputs + len(self.constants)
            self.constants += [p.index if isinstance(p, Vertex) else p for p in node.arguments[1:]]
        for argument in node.arguments[: 1 if node.op == "TABLE" else None]:
            self._constant(argument)

    def _constant(self, value: Operand) -> None:
        if value not in self._place and (isinstance(value, float) or value.op == "CONSTANT"):
            self._place[value] = self.inputs + len(self.constants)
            self.constants.append(value if isinstance(value, float) else value.index)

    def _write(self, nodes: list[Vertex]) -> int:
        place = self._place
        for node in nodes:
            if node.op == "RESULT":
                place[node] = place[node.arguments[0]] + node.index
            elif node.op not in ("INPUT", "CONSTANT"):
                code, _, results = core.STEPS[node.op]
                if node.op == "TABLE":
                    x, count = place[node.arguments[0]], len(node.arguments) // 2
                    operands = [x, place[node, "points"], count]
                else:
                    operands = [*(place[a] for a in node.arguments), 0, 0][:3]
                self.steps.append((code, self.registers, *operands))
                place[node], self.registers = self.registers, self.registers + results
        return len(self.steps)


class _Slopes(NamedTuple):
    by_input: dict[int, Operand]
    bound: Operand  # cancellation inside has moved the value by this times epsilon, at most


_FLAT = _Slopes({}, 0.0)


class Graph:
    def __init__(self, inputs: int) -> None:
        self.nodes: dict[tuple[Any, ...], Vertex] = {}  # each after its arguments
        self.inputs = [self._node("INPUT", (), k) for k in range(inputs)]

    def _node(self, op: str, arguments: tuple[Operand, ...], index: int = 0) -> Vertex:
        key = op, arguments, index
        if key not in self.nodes:
            if len(self.nodes) > _MOST_NODES:
                raise ParameterError(f"an expression's slopes need over {_MOST_NODES} operations")
            self.nodes[key] = Vertex(self, op, arguments, index)
        return self.nodes[key]

    def constant(self, index: int) -> Vertex:
        return self._node("CONSTANT", (), index)

    def result(self, step: Vertex, index: int) -> Vertex:
        return self._node("RESULT", (step,), index) if index else step

    def do(self, op: str, *arguments: Operand) -> Operand:
        if Vertex not in map(type, arguments):
            return core.fold(op, arguments)
        if op in _COMMUTING and _order(arguments[0]) > _order(arguments[1]):
            arguments = arguments[::-1]
        if op == "TABLE" and any(getattr(p, "op", "CONSTANT") != "CONSTANT" for p in arguments[1:]):
            raise ValueError("the points of a table must be constants")
        simpler = self._simplified(op, *arguments[:3])
        return self._node(op, arguments) if simpler is None else simpler

    def _simplified(
        self, op: str, a: Operand, b: Operand = 0.0, c: Operand = 0.0
    ) -> Operand | None:
        """A number comes first in a sum or a product."""
        if (op == "ADD" and a == 0) or (op == "MUL" and a == 1):
            return b
        if (
            (op in ("MUL", "DIV") and a == 0)
            or (op == "SUB" and b == 0)
            or (op == "DIV" and b == 1)
        ):
            return a
        if op == "PICK" and (isinstance(a, float) or b == c):
            return b if a else c
        if op == "MAD" and (c == 0 or {a, b} & {0.0, 1.0} or Vertex not in (type(a), type(b))):
            return self.do("ADD", self.do("MUL", a, b), c)
        if op == "SUB" and b == 1 and isinstance(a, Vertex) and a.op == "EXP":
            return self.do("EXPM1", *a.arguments)
        if op == "POW" and isinstance(b, float) and b % 1 == 0 and abs(b) <= MOST_MULTIPLIED:
            return self._power(a, int(b))
        return None

    def _power(self, x: Operand, n: int) -> Operand:
        if n < 0:
            return self.do("DIV", 1.0, self._power(x, -n))
        if n < 2:
            return x if n else 1.0
        return self.do("MUL", self._power(x, n // 2), self._power(x, n - n // 2))

    def needed(self, values: Sequence[Operand]) -> list[Vertex]:
        """Return the nodes that some values are made of, each after its arguments."""
        used = set(values)
        for node in reversed(self.nodes.values()):
            if node in used:
                used.update(node.arguments)
        return [node for node in self.nodes.values() if node in used]

    def differentiate(
        self, values: Sequence[Operand]
    ) -> tuple[list[dict[int, Operand]], list[Operand]]:
        """Return each value's slopes by the inputs, and Wilkinson's running bound on its error."""
        found: dict[Operand, _Slopes] = {}
        for node in self.needed(values):
            if node.op == "INPUT":
                found[node] = _Slopes({node.index: 1.0}, 0.0)
            elif node.varies:
                found[node] = self._chain_rule(node, found)
        ends = [found.get(value, _FLAT) for value in values]
        return [end.by_input for end in ends], [end.bound for end in ends]

    def _chain_rule(self, node: Vertex, found: dict[Operand, _Slopes]) -> _Slopes:
        do = self.do
        if node.op == "PICK":
            when, (a, b) = node.arguments[0], (found.get(x, _FLAT) for x in node.arguments[1:])
            inputs = sorted({*a.by_input, *b.by_input})
            picks = {k: do("PICK", when, *(x.by_input.get(k, 0.0) for x in (a, b))) for k in inputs}
            return _Slopes(picks, do("PICK", when, a.bound, b.bound))
        total: dict[int, Operand] = {}
        bound: Operand = 0.0
        for argument, partial in self._partials(node):
            inner = found.get(argument, _FLAT)
            for k, slope in inner.by_input.items():
                is_less = node.op == "SUB" and partial == -1 and k in total
                so_far = total.get(k, 0.0)
                total[k] = (
                    do("SUB", so_far, slope) if is_less else do("MAD", partial, slope, so_far)
                )
            if inner.bound != 0:
                bound = do("MAD", do("ABS", partial), inner.bound, bound)
        if node.op in ("ADD", "SUB") and total:
            bound = do("ADD", bound, do("ABS", node.arguments[0]))
        return _Slopes({k: slope for k, slope in total.items() if slope != 0}, bound)

    def _partials(self, node: Vertex) -> list[tuple[Operand, Operand]]:
        """Return a node's arguments, each with the slope by it."""
        step = node.arguments[0] if node.op == "RESULT" else node
        assert isinstance(step, Vertex)
        arguments = step.arguments
        if step.op in ("ADD", "SUB"):
            return [(arguments[0], 1.0), (arguments[1], 1.0 if step.op == "ADD" else -1.0)]
        if step.op == "MUL":
            return [(arguments[0], arguments[1]), (arguments[1], arguments[0])]
        if step.op == "DIV":
            over = self.do("DIV", 1.0, arguments[1])
            by_divisor = self.do("MUL", self.do("MUL", -1.0, over), node)
            return [(arguments[0], over), (arguments[1], by_divisor)]
        plain = range(1, core.STEPS[step.op][2])
        results = _DIODE_SLOPES[step.op][node.index] if step.op in _DIODE_SLOPES else plain
        return [(a, self.result(step, k)) for a, k in zip(arguments, results, strict=False) if k]


def _order(value: Operand) -> int:
    return value.order if isinstance(value, Vertex) else -1
