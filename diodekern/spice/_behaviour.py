"""Elements whose value is a law in the circuit's voltages and currents, reduced to branches.

A derivative, an integral or a filter in a law is the voltage of a helper node, which has one ohm
to ground and so stands at the current that is fed to it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

from .._circuits.branches import GROUND, Branch
from .._text.terms import TIME, Law, Term, translate

_NANOSECOND = 1e-9  # a node holds a rate of change per nanosecond, which is of a voltage's size
_FEMTOSECOND = 1e-15
_MEMORY = 1e7  # s: the time constant with which an integral leaks away


class Behaviour(NamedTuple):
    """A `Branch` of kind B, U or Q, before its law is translated."""

    letter: str
    name: str
    nodes: tuple[str, ...]
    law: Law


def across(plus: str, minus: str = GROUND) -> Term:
    return Term("v", names=(plus, minus))


def through(element: str) -> Term:
    return Term("i", names=(element.lower(),))


def branches_of(behaviour: Behaviour, m: float) -> Iterator[Branch]:
    """Yield the branches of `m` copies in parallel, whose sensed currents are those of all."""
    letter, name, nodes, law = behaviour
    if not isinstance(law, Term):
        if letter != "Q":
            yield (
                Branch("V", name, nodes, law)
                if letter == "U"
                else Branch("I", name, nodes, law * m)
            )
        return
    if letter != "U" and m != 1:
        law = Term("*", (law, m))
    helpers: dict[Term, str] = {}
    waiting: list[Branch | Behaviour] = [behaviour._replace(law=law)]
    while waiting:
        part = waiting.pop()
        if isinstance(part, Branch):
            yield part
            continue
        program = translate(part.law, {"i": 1 / m, "ddt": 1 / _NANOSECOND})
        inputs = []
        for term in program.inputs:
            if term.name in _HELPERS and term not in helpers:
                helpers[term] = node = f"{name} {term.name} {len(helpers) + 1}"
                waiting += _HELPERS[term.name](node, *term.arguments)
            if term.name == "v" or term in helpers:
                inputs.append(("v", *(*(term.names or [helpers[term]]), GROUND)[:2]))
            else:
                inputs.append((term.name, *term.names))
        yield Branch(
            *part[:3], inputs=tuple(inputs), form=program.form, constants=program.constants
        )


def _fed(letter: str, node: str, law: Law) -> list[Branch | Behaviour]:
    """Return a node that stands at a law (B), or at its rate of change (Q)."""
    load = Branch("R", f"{node} load", (node, GROUND), 1.0)
    return [Behaviour(letter, node, (GROUND, node), law), load]


def _derivative(node: str, x: Law) -> list[Branch | Behaviour]:
    return _fed("Q", node, Term("*", (x, _NANOSECOND)))


def _integral(node: str, x: Law) -> list[Branch | Behaviour]:
    """Return y, the integral of x since the run began. With T the long time of `_MEMORY`,

        y + T*dy/dt = T*(x if time runs else change),        change = T*d(x - change)/dt.

    `change` is x less its value at rest. So y is 0 at any operating point, and x/s in AC.
    Once time runs it is drained, or a periodic state would leave it undecided.
    """
    other = f"{node} change"
    change = across(other)
    # The time's own rate is 0 at rest and in AC. It is negative where a period starts again.
    has_begun = Term(">", (Term("abs", (Term("ddt", (TIME,)),)), 0.5))
    rate = Term("if", (has_begun, x, change))
    drain = Term("if", (has_begun, Term("*", (change, _MEMORY / _FEMTOSECOND)), 0.0))
    return [
        *_fed("Q", other, Term("*", (Term("-", (x, change)), _MEMORY))),
        Behaviour("B", f"{other} drain", (other, GROUND), drain),
        *_fed("B", node, Term("*", (rate, _MEMORY))),
        Branch("C", f"{node} store", (node, GROUND), _MEMORY),
    ]


def _filter(node: str, x: Law, period: Any, *coefficients: Any) -> list[Branch | Behaviour]:
    """Return x*N(p)/D(p), where p = period*d/dt. The coefficients are N's, then as many of D's.

    Node k stands at p^k w, where D(p) w = x.
    """
    count = len(coefficients) // 2
    states = [f"{node} state {k}" for k in range(count)]

    def total(factors: Sequence[Any]) -> Law:
        terms = (Term("*", (c, across(w))) for c, w in zip(factors, states, strict=True))
        return reduce(lambda a, b: Term("+", (a, b)), terms)

    pieces = _fed("B", node, total(coefficients[:count]))
    balance = Term("-", (x, total(coefficients[count:])))
    pieces.append(Behaviour("B", states[0], (GROUND, states[0]), balance))
    for before, state in pairwise(states):
        pieces += _fed("Q", state, Term("*", (across(before), period)))
    return pieces


_HELPERS: dict[str, Any] = {"ddt": _derivative, "sdt": _integral, "laplace": _filter}
