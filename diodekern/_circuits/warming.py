"""A part whose own power warms all of it in time, through a data sheet's Foster network.

Its junctions follow the network's node in the kernel. Whatever else varies with the temperature is
worked out at every kelvin of rise, and becomes a table of that node in the element's law.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._diodes.values import Array
from .._errors import ParameterError, quietly
from .._native import core
from .bench import HEAT, SOURCE
from .branches import ANODE, CATHODE, GROUND, Branch, Netlist
from .members import joined, member_of
from .stateful import require_heatable, stored

_RISES = np.arange(-2.0, core.CEILING + 2)  # K
_AMBIENT = 2  # where 0 K is among them
# A linear element as a law: the letter, and the steps from its input, if it has one, and its value.
_AS_LAW = {
    "R": ("B", "/"), "C": ("Q", "*"), "G": ("B", "*"), "F": ("B", "*"), "E": ("U", "*"),
    "H": ("U", "*"), "I": ("B", "+"), "V": ("U", "+"),
}  # fmt: skip


def warmed(device: Any, flat: int, zth: Sequence[tuple[float, float]]) -> Netlist:
    """Return one member of a device, with the network of these stages of R [K/W] and C [J/K]."""
    whole = device._ensemble
    circuit, member = whole.place[:, flat]
    netlist = member_of(whole.circuits[circuit].netlist, member)
    if all(b.letter == "D" for b in netlist.branches) and device._origin and not device._origin[1]:
        branches = [_following(b) for b in netlist.branches]  # a card, whose laws are the kernel's
    else:
        hot = _at_every_rise(device, flat, netlist.temp or 0.0)
        branches = [
            _warmed(b, each) for b, each in zip(netlist.branches, hot.branches, strict=True)
        ]

    reads = ("v", ANODE, CATHODE), ("i", SOURCE)
    branches.append(Branch("B", "the power", (GROUND, HEAT), inputs=reads, form=(("*", 0, 1),)))
    nodes = [HEAT, *(f"{HEAT} {k}" for k in range(1, len(zth))), GROUND]
    for k, stage in enumerate(zth):
        ends = nodes[k], nodes[k + 1]
        branches += [
            Branch(x, f"the {x} of stage {k}", ends, y) for x, y in zip("RC", stage, strict=True)
        ]
    return netlist._replace(branches=branches)


def _at_every_rise(device: Any, flat: int, ambient: float) -> Netlist:
    def single(value: Any) -> Any:
        arrays = value.params if hasattr(value, "params") else {}
        if any(np.ndim(x) for x in arrays.values()):
            return value.replace({name: single(x) for name, x in arrays.items()})
        is_array = isinstance(value, np.ndarray)
        return float(np.broadcast_to(value, device.shape).flat[flat]) if is_array else value

    settings = {key: single(value) for key, value in (device._origin or (0, {}))[1].items()}
    with quietly():  # most of these temperatures will never be reached
        hot = joined(device._remade(settings | {"temp": ambient + _RISES})._ensemble.batches())
    if hot is None:
        raise ParameterError("zth cannot be used: the part's elements change with the temperature")
    return hot


def _following(b: Branch) -> Branch:
    assert b.diode is not None
    if len(b.nodes) > 2:
        raise ParameterError(f"zth cannot be used: {b.name} has a thermal network of its own")
    require_heatable(b.diode)
    return b._replace(nodes=(*b.nodes, HEAT), value=1.0)


def _warmed(b: Branch, hot: Branch) -> Branch:
    if hot.diode is not None:
        varying = {name for name, x in hot.diode._recipe.inputs.items() if np.ptp(x)}
        if varying - {"TEMP"}:
            names = " and ".join(sorted(varying - {"TEMP"}))
            raise ParameterError(f"zth cannot be used: {b.name} has {names} as a formula in temp")
        return _following(b) if np.ptp(stored(hot.diode, core.INPUTS["TEMP"])) else b
    if b.letter in _AS_LAW and np.ptp(hot.value):
        letter, operator = _AS_LAW[b.letter]
        voltage = ("v", *b.nodes[-2:])
        inputs = () if operator == "+" else (("i", b.sensed) if b.sensed else voltage,)
        form = ((operator, *range(len(inputs) + 1)),)
        b = Branch(letter, b.name, b.nodes[:2], inputs=inputs, form=form, lead=b.lead)
        hot = hot._replace(constants=(hot.value,))
    return _with_tables(b, hot.constants) if any(map(np.ptp, hot.constants)) else b


def _with_tables(b: Branch, given: Sequence[Any]) -> Branch:
    """Return a law that reads the rise too, through a table for each constant that varies."""
    tables = {k: _interpolant(c) for k, c in enumerate(given) if np.ptp(c)}
    rise = len(b.inputs)
    constants = [float(np.broadcast_to(c, _RISES.shape)[_AMBIENT]) for c in given]
    first_step = rise + 1 + len(given) + sum(len(points) + 1 for points, _ in tables.values())
    registers = [*range(rise), *range(rise + 1, rise + 1 + len(given))]
    steps: list[tuple[Any, ...]] = []
    for k, (points, sign) in tables.items():
        start = rise + 1 + len(constants)
        constants += *points.tolist(), sign
        steps.append(("table", rise, *range(start, start + len(points))))
        if sign:
            steps.append(("exp", first_step + len(steps) - 1))
            steps.append(("*", first_step + len(steps) - 1, start + len(points)))
        registers[rise + k] = first_step + len(steps) - 1
    for name, *used in b.form:
        if name == "table" and not tables.keys().isdisjoint(k - rise for k in used[1:]):
            raise ParameterError(f"zth cannot be used: the table of {b.name} varies with temp")
        registers.append(first_step + len(steps))
        steps.append((name, *(registers[k] for k in used)))
    inputs = *b.inputs, ("v", HEAT, GROUND)
    return b._replace(inputs=inputs, form=tuple(steps), constants=tuple(constants))


def _interpolant(values: Array) -> tuple[Array, float]:
    """Return the points, with their sign if they are logarithms (for Arrhenius's law), or 0."""
    sign = float(np.all(values > 0)) - float(np.all(values < 0))
    return np.stack([_RISES, np.log(abs(values)) if sign else values], axis=1).ravel(), sign
