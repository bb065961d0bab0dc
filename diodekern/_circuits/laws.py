"""Lowering an expression's stored form to code, once for all the elements that share it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from .._text.functions import Do, find_function
from .._text.terms import Form
from .graph import MOST_MULTIPLIED, Code, Graph, Operand


def lowered(form: Form, order: tuple[int, ...], constants: Sequence[Any], is_charge: bool) -> Code:
    """Return the code of a form. `order` gives each of its inputs' place among the code's.

    Equal constants become one, so that terms which repeat are seen to. A small whole number is
    written into the code, where it can be folded. Any other is left to each copy.
    """
    first: dict[Any, int] = {}
    likeness = [
        f"{c:.0f}"
        if isinstance(c, float) and c % 1 == 0 and abs(c) <= MOST_MULTIPLIED
        else first.setdefault(c if isinstance(c, float) else c.tobytes(), k)
        for k, c in enumerate(constants)
    ]
    return _lowered(form, order, tuple(likeness), is_charge)


@lru_cache(maxsize=1024)
def _lowered(
    form: Form, order: tuple[int, ...], likeness: tuple[str | int, ...], is_charge: bool
) -> Code:
    graph = Graph(len(order))
    registers: list[Operand] = [graph.inputs[k] for k in order]
    registers += [float(c) if isinstance(c, str) else graph.constant(c) for c in likeness]
    value = interpret(form, graph.do, registers)
    return Code(graph, [], [value]) if is_charge else Code(graph, [value], [])


def interpret(form: Form, do: Do, given: Sequence[Any]) -> Any:
    """Return a form's value, from its inputs and then its constants."""
    registers = list(given)
    for name, *used in form:
        function = find_function(name, len(used))
        if function is None:
            raise ValueError(f"a stored expression uses {name}(), which this diodekern lacks")
        if not all(type(k) is int and 0 <= k < len(registers) for k in used):
            raise ValueError(f"a stored expression is damaged: {name}() reads the registers {used}")
        registers.append(function(do, *(registers[k] for k in used)))
    if not form:
        raise ValueError("a stored expression is damaged: it has no steps")
    return registers[-1]
