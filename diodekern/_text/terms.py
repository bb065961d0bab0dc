"""Expressions that vary with the circuit, as graphs, and as the forms in which they are stored.

A form is a tuple of steps, ``(function's name, *registers)``. The registers hold the inputs, then
the constants, then each step's result, and the last of them is the value. Constants are kept
apart, so that elements which differ only in their numbers share a form.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from .._errors import ParameterError
from .limits import MOST_STEPS

Form: TypeAlias = tuple[tuple[Any, ...], ...]

_OPERATORS = ("ddt", "sdt", "laplace")  # which remember the past
_INPUTS = ("v", "i", "time", *_OPERATORS)


@dataclass(frozen=True, eq=False, repr=False)
class Term:
    """A function of its `arguments`; or the voltage or current that `names` picks; or the time.

    A function's argument is shared by all its uses, so the graph stays as small as the text.
    """

    name: str
    arguments: tuple[Law, ...] = ()
    names: tuple[str, ...] = ()


Law: TypeAlias = "float | Term"
TIME = Term("time")


class Tape(NamedTuple):
    inputs: list[Term]  # each is a v, an i, the time or an operator
    constants: tuple[float, ...]
    form: Form


def translate(law: Law, scales: Mapping[str, float]) -> Tape:
    """List the steps that a law needs, each once and after its arguments.

    Every use of a number has a register of its own, so that the form does not depend on values.
    `scales` has the factor by which each kind of input is multiplied as it is read.
    """
    inputs: dict[object, tuple[int, Term]] = {}
    constants: list[float] = []
    steps: list[tuple[Any, ...]] = []
    places: dict[Term, tuple[int, int]] = {}  # which of the three lists holds it, and where

    def place(argument: Law) -> tuple[int, int]:
        if isinstance(argument, Term):
            return places[argument]
        constants.append(argument)
        return 1, len(constants) - 1

    is_step = isinstance(law, Term) and law.name not in _INPUTS
    stack = [law if isinstance(law, Term) and is_step else Term("+", (law,))]
    while stack:
        term = stack.pop()
        if term in places:
            continue
        if term.name in _INPUTS:
            key = term if term.name in _OPERATORS else (term.name, term.names)
            places[term] = 0, inputs.setdefault(key, (len(inputs), term))[0]
            if scales.get(term.name, 1) != 1:
                steps.append(("*", places[term], place(scales[term.name])))
                places[term] = 2, len(steps) - 1
        elif waiting := [a for a in term.arguments if isinstance(a, Term) and a not in places]:
            stack += [term, *reversed(waiting)]
        else:
            places[term] = 2, len(steps)
            steps.append((term.name, *map(place, term.arguments)))
    if len(steps) > MOST_STEPS:
        raise ParameterError(f"the expression needs over {MOST_STEPS} operations")
    starts = 0, len(inputs), len(inputs) + len(constants)
    form = tuple((name, *(starts[kind] + k for kind, k in used)) for name, *used in steps)
    return Tape([term for _, term in inputs.values()], tuple(constants), form)
