"""A macro model as a flat list of two-terminal branches."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from .._errors import ParameterError, warn

if TYPE_CHECKING:
    from .._cards.models import Model
    from .._diodes.diode import Diode
    from .._text.terms import Form

ANODE, CATHODE, GROUND = "a", "k", "0"
SWITCH_STATE = " state"  # after a switch's name: the node that remembers whether it is closed
SPICE_TNOM = 27.0  # Celsius: where a resistor has its written value, unless the deck says otherwise

# Takes what belongs to some members of a device out of any input: a float, or a Batch.
Pick: TypeAlias = Callable[[Any], Any]


class Branch(NamedTuple):
    """One element. Its current flows through it from the first node to the second.

    Every behavioural element comes down to three kinds, in which f is `form` at its `inputs`:
    B carries the current f, U holds the voltage f, and Q carries the current df/dt.
    An N carries nothing but noise, of the density f. Its name ends in "shot", "thermal" or
    "flicker", whose f is that at 1 Hz. One with no form stands for noise that is not modelled.
    A T carries nothing. Its constants are a waveform's period, its number of cycles (each 0 for
    none), and the times of its first corners.
    In a batch a number may be an array, and a diode a bank, with one for each member.
    Pickles hold branches as plain tuples, so a new field goes last, with a default.
    """

    letter: str  # SPICE's D, R, L, C, V, I, E, F, G, H or K; or B, U, Q, N or T
    name: str  # unique in its circuit
    # E and G have two more, whose voltage they sense. A D may have a thermal one.
    nodes: tuple[str, ...]
    # Ohms, henries, farads, volts, amperes or gain. A D's is 1 if it only follows its thermal node.
    value: float = 0.0
    sensed: str = ""  # F and H: the name of the V, or of the D, whose current they sense
    diode: Diode | None = None
    # ("v", node, node), ("i", a name as for `sensed`) or ("time",). K has two L's currents.
    inputs: tuple[tuple[str, ...], ...] = ()
    form: Form = ()
    constants: tuple[float, ...] = ()
    temp: float | None = None  # [C], of a resistor that makes noise
    lead: str = ""  # the first node of the line that it came from

    def holds_voltage(self) -> bool:
        return self.letter in "VLEHU" or (self.letter == "R" and not np.count_nonzero(self.value))

    def sensed_nodes(self) -> list[tuple[str, ...]]:
        """Return each pair of nodes whose voltage it reads."""
        pairs = [read[1:] for read in self.inputs if read[0] == "v"]
        return [self.nodes[2:]] if self.letter in "EG" else pairs

    def all_nodes(self) -> tuple[str, ...]:
        return *self.nodes, *(node for pair in self.sensed_nodes() for node in pair)


class Netlist(NamedTuple):
    """What a part is built to."""

    branches: list[Branch]
    # The node of each pin: the part's own under "", and each call's under its path, such as "x1/".
    pins: dict[str, dict[str, str]]
    temp: float | None  # of the circuit [C]; None if an earlier release stored it


class Flat(NamedTuple):
    """What the ``_flat()`` of a device or a subcircuit returns.

    Any node but the terminals and GROUND is the part's own.
    """

    terminals: tuple[str, ...]  # the nodes that a host connects, in order
    shape: tuple[int, ...]
    circuits: list[list[Branch]]  # one for each element of the shape, in C order


class NetlistLine(NamedTuple):
    """One line of a macro model that we build ourselves, before a temperature is chosen."""

    name: str  # begins with the element's letter
    nodes: str  # separated by blanks
    value: Any  # a number, an array, or a diode's model
    tc: tuple[float, float] = (0.0, 0.0)  # a resistor's, about SPICE_TNOM


def diode_branches(name: str, nodes: tuple[str, ...], diode: Any) -> list[Branch]:
    """Return a diode's branch, and its sidewall's if that has a resistance of its own."""
    names, parts = (name, f"{name} sidewall"), getattr(diode, "parts", (diode,))
    return [Branch("D", n, nodes, diode=part) for n, part in zip(names, parts, strict=False)]


def instantiate(parts: Iterable[NetlistLine], pick: Pick, temp: Any, gmin: Any) -> Netlist:
    """Return what `parts` give at a temperature."""
    branches = []
    for name, nodes, value, (tc1, tc2) in parts:
        branch = Branch(name[0].upper(), name, tuple(nodes.split()))
        if branch.letter == "D":
            arrays = {k: pick(v) for k, v in value.params.items() if not isinstance(v, float)}
            model = value.replace(arrays) if arrays else value
            diode = model.instance(temp=pick(temp), gmin=pick(gmin))
            branches += diode_branches(name, branch.nodes, diode)
        else:
            factor = drift(name, tc1, tc2, pick(temp), SPICE_TNOM)
            own = pick(temp) if branch.letter == "R" else None
            branches.append(branch._replace(value=pick(value) * factor, temp=own))
    return Netlist(branches, {}, pick(temp))


def drift(name: str, tc1: float, tc2: float, temp: float, tnom: float) -> float:
    """Return 1 + tc1*dT + tc2*dT^2, the factor on a resistance, capacitance or inductance."""
    dt = temp - tnom
    factor = 1.0 + dt * (tc1 + dt * tc2)
    if factor <= 0:
        warn(
            f"{name}: at {temp:g} C its temperature coefficients (tc1 = {tc1:g}, tc2 = {tc2:g}) "
            "take its value through zero; it is used as it is, as in SPICE"
        )
    return factor


def write_subckt(name: str, parts: Iterable[NetlistLine], comments: Iterable[str]) -> str:
    """Return a self-contained ``.subckt`` whose pins are the anode and the cathode."""
    lines = [f"* {comment}" for comment in comments] + [f".subckt {name} {ANODE} {CATHODE}"]
    cards = []
    for part in parts:
        if part.name[0] == "d":
            model: Model = part.value
            lines.append(f"{part.name} {part.nodes} {part.name}_model")
            cards.append(model.to_card(f"{part.name}_model").rstrip("\n"))
            continue
        if not isinstance(part.value, float):
            raise ValueError(f"{part.name} holds an array, and a .subckt needs single numbers")
        tc = "".join(f" tc{k}={c!r}" for k, c in enumerate(part.tc, start=1) if c)
        lines.append(f"{part.name} {part.nodes} {part.value!r}{tc}")
    return "\n".join([*lines, *cards, f".ends {name}", ""])


def check_name(name: object) -> None:
    """Refuse a subcircuit name that SPICE would not read back as one word."""
    if not (
        isinstance(name, str)
        and name.isascii()
        and name[:1].isalnum()
        and all(c.isalnum() or c in "_-." for c in name)
    ):
        raise ParameterError(
            f"name = {name!r}, but it must be a letter or digit, then letters, digits, _, - or ."
        )
