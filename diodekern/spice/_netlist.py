"""Wire a library's subcircuit to an anode and a cathode, and flatten the calls inside it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from .._cards.parameters import ANY, Parameter
from .._circuits.branches import ANODE, CATHODE, GROUND, Branch
from .._errors import ParameterError
from ._coupling import coupling
from ._element_branches import LETTERS, TRANSISTORS, read_line
from ._elements import Element
from ._scopes import GROUNDS

_MOST_ELEMENTS = 20_000  # nested calls can multiply without bound
_KINDS = {"Z": "a MESFET or IGBT is not modelled"}
_KINDS |= dict.fromkeys("TOY", "a transmission line is not modelled")
_GROUNDS = dict.fromkeys(GROUNDS, GROUND)


def connect(
    name: str, all_pins: Sequence[str], pins: Sequence[Any] | None, ties: Mapping[Any, Any]
) -> tuple[tuple[str, ...], dict[str, str], list[Branch]]:
    """Return the terminals, the node of each pin, and the sources that hold pins at a voltage."""
    about = f"{name} has the pins {', '.join(all_pins)}"

    def find(pin: object) -> str:
        if str(pin).lower() not in all_pins:
            raise ParameterError(f"{about}; {pin} is not one of them")
        return str(pin).lower()

    if pins is None and len(all_pins) != 2:
        raise ParameterError(f"{about}; choose two with pins=(anode, cathode)")
    chosen = all_pins if pins is None else pins
    if isinstance(chosen, str) or not 2 <= len(chosen) == len(set(map(find, chosen))):
        raise ParameterError(f"pins = {chosen!r}, but it must name two different pins, or more")
    terminals = (ANODE, CATHODE, *(f"pin {find(pin)}" for pin in chosen[2:]))
    nodes = dict(zip(map(find, chosen), terminals, strict=True))

    tied = {find(pin): target for pin, target in ties.items()}
    if len(tied) != len(ties) or tied.keys() & nodes.keys():
        raise ParameterError("a pin is named twice in pins and ties")
    loose = [pin for pin in all_pins if pin not in nodes and pin not in tied]
    if loose:
        raise ParameterError(
            f"{about}; say what {loose[0]} is tied to with ties={{{loose[0]!r}: ...}}: "
            "a voltage, the name of another pin, or None to leave it open"
        )

    supplies = []
    for pin, target in tied.items():
        if not isinstance(target, str):
            nodes[pin] = f"pin {pin}"
            if target is not None:
                volts: Any = Parameter(f"ties[{pin}]", None, "V", ANY, "").check(target)
                supplies.append(Branch("V", f"the tie of pin {pin}", (nodes[pin], GROUND), volts))
    for pin in tied:
        end = pin
        for _ in tied:
            end = end if end in nodes else find(tied[end])
        nodes[pin] = nodes.setdefault(end, f"pin {end}")  # a ring of ties is joined and left open
    return terminals, nodes, supplies


def flatten(
    elements: Iterable[Element], pins: Mapping[str, str], m: float, gmin: float | None
) -> tuple[list[Branch], dict[str, dict[str, str]]]:
    """Return the branches of `m` parallel copies of a subcircuit whose pins are at given nodes,
    and the nodes of each call's pins.
    """
    calls = {"": dict(pins)}
    branches = list(islice(_branches(elements, calls, "", m, gmin), _MOST_ELEMENTS + 1))
    if len(branches) > _MOST_ELEMENTS:
        raise _too_large()
    return branches, calls


def _too_large() -> ParameterError:
    return ParameterError(f"the subcircuit has over {_MOST_ELEMENTS} elements; use a simulator")


def _branches(
    elements: Iterable[Element],
    calls: dict[str, dict[str, str]],
    path: str,
    m: float,
    gmin: float | None,
) -> Iterator[Branch]:
    """Yield the branches of one call. Its `path` keeps its names apart from other calls'."""
    pins = calls[path]
    by_name: dict[str, Element] = {}
    for e in elements:
        if len(by_name) == _MOST_ELEMENTS:
            raise _too_large()
        if e.letter not in LETTERS:
            raise e.refusal(_KINDS.get(e.letter, "the line is no element that is known here"))
        if by_name.setdefault(e.key, e) is not e:
            raise e.refusal(f"line {by_name[e.key].line} has the same name")

    def place(e: Element, nodes: Iterable[str]) -> tuple[str, ...]:
        for node in filter(e.is_global, nodes):
            raise ParameterError(f"{e.where}: {e.name}: {node} is a .global node; make it a pin")
        return tuple(pins.get(n) or _GROUNDS.get(n) or f"node {path}{n}" for n in nodes)

    lines = {name: read_line(e, m, gmin) for name, e in by_name.items() if e.letter not in "XK"}
    couplings = {name: coupling(e, lines) for name, e in by_name.items() if e.letter == "K"}
    meters = _add_meters(by_name, lines)
    for name, e in by_name.items():
        if e.letter == "X":
            nodes, callee, copies = e.call()
            inner = dict(zip(nodes, place(e, nodes.values()), strict=True))
            calls[f"{path}{name}/"] = inner | {"0": GROUND}
            yield from _branches(callee, calls, f"{path}{name}/", m * copies, gmin)
        for b in couplings.get(name, ()):
            reads = tuple((kind, path + inductor) for kind, inductor in b.inputs)
            yield b._replace(name=path + b.name, inputs=reads)
        for b in lines.get(name, ()):
            inputs = [
                (kind, *(place(e, names) if kind == "v" else (path + meters[n] for n in names)))
                for kind, *names in b.inputs
            ]
            yield b._replace(
                name=path + b.name,
                nodes=place(e, b.nodes),
                sensed=b.sensed and path + meters[b.sensed],
                inputs=tuple(inputs),
                lead=place(e, e.nodes[:1])[0],
            )


def _add_meters(by_name: Mapping[str, Element], lines: dict[str, list[Branch]]) -> dict[str, str]:
    """Return the branch that carries each sensed element's current, adding a V if need be."""
    wanted = {
        sensed: by_name[name]
        for name, branches in lines.items()
        for b in branches
        for sensed in (b.sensed, *(names[0] for kind, *names in b.inputs if kind == "i"))
        if sensed
    }
    meters = {}
    for name, reader in wanted.items():
        if name.startswith(f"{reader.key} "):  # a transistor's own junction, which needs none
            meters[name] = name
            continue
        if name not in lines or by_name[name].letter in TRANSISTORS:
            raise reader.refusal(f"{name} is no two-terminal element of the same subcircuit")
        branches, plus = lines[name], by_name[name].nodes[0]
        if [b.letter for b in branches] == ["V"]:
            meters[name] = branches[0].name
            continue
        meters[name] = meter = f"{name} meter"
        lines[name] = [Branch("V", meter, (plus, meter))] + [
            b._replace(nodes=(meter, *b.nodes[1:])) if _leaves(b, name, plus) else b
            for b in branches
        ]
    return meters


def _leaves(b: Branch, element: str, plus: str) -> bool:
    """Tell whether a branch takes current from its element's first node, and is no inner helper."""
    return b.nodes[0] == plus and b.nodes[1] != b.name
