"""A device's derivatives by its parameters.

A parameter reaches the elements through the netlist's text, so these are differences of fourth
order, between devices that are built again. The solver's answers are good to a few roundings, so
the relative change of a result, for a relative change of the parameter, is good to about 1e-7.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from difflib import get_close_matches
from functools import partial
from typing import Any

import numpy as np

from .._diodes import containers
from .._diodes.diode import Diode
from .._diodes.results import Evaluation
from .._diodes.values import Array, Indices
from .._errors import ParameterError, quietly
from .branches import Branch
from .circuit import Circuit
from .ensemble import Ensemble
from .solver import probes_of
from .stateful import stored
from .wiring import spelled

_SHARE, _KELVIN = 2e-4, 0.02  # a step, as a share of the parameter; and in temperature
_FROM_ZERO = {"A": 1e-15, "F": 1e-16, "s": 1e-13}  # the step, by the unit; otherwise 1e-6
# Multiples of the step h, each with its weights in h*f' and in h^3*f''': on both sides, and on one
# for the end of a range.
_CENTRAL = {1: (8 / 12, -1), -1: (-8 / 12, 1), 2: (-1 / 12, 0.5), -2: (1 / 12, -0.5)}
_FORWARD = {1: (48 / 12, 3.0), 2: (-36 / 12, -3), 3: (16 / 12, 1), 4: (-3 / 12, 0)}
# The step is cut while the second of those is above a share of the first, and above f's rounding.
# An exponential is then left with an error of _BEND^2/30.
_SCALES, _BEND, _ROUNDING = (1, 2**-4, 2**-8, 2**-12), 1e-3, 1e-10
_SIZES = ("area", "pj")

_Moved = Callable[[float], Ensemble]  # the device, with the parameter so many steps further on


def sensitivities(device: Any, v: Any, name: str | Sequence[str]) -> Evaluation:
    """This is `Device.sensitivity`."""
    names: Sequence[Any] = name if isinstance(name, list | tuple) else [name]
    for one in names:
        if not isinstance(one, str):
            raise TypeError(f"name must be the name of a parameter, not {type(one).__name__}")
    stencils = [_Stencil(*_variable(device, one.lower())) for one in names]
    whole = device._ensemble
    found = [whole.on_plain(partial(each.slopes, whole), "ffff", v=v) for each in stencils]
    if isinstance(name, str):
        return Evaluation(*found[0])
    if not found:
        return Evaluation(*np.empty((4, 0, *np.broadcast_shapes(np.shape(v), whole.shape))))
    return Evaluation(
        *(containers.stacked(x, "parameter", names) for x in zip(*found, strict=True))
    )


class _Stencil:
    """The devices on each side of a parameter's value. Each is built when it is first needed."""

    def __init__(self, moved: _Moved, step: Any) -> None:
        self._move, self._step, self._weights = moved, step, _CENTRAL
        self._made: dict[float, Ensemble] = {}
        try:
            self._moved(-2), self._moved(2)
        except ParameterError:
            self._weights = _FORWARD
            self._moved(4)

    def _moved(self, steps: float) -> Ensemble:
        if steps not in self._made:
            with quietly():  # the device gave them when it was made
                self._made[steps] = self._move(steps)
        return self._made[steps]

    def slopes(self, whole: Ensemble, v: Any) -> list[Any]:
        """Shorten the step where the curve bends within it, as at the knee of a high voltage."""

        def at(device: Ensemble) -> Array:
            return np.array(device.sweep(_state, {"v": "V"}, "ffff", v))

        here = at(whole)
        slopes, is_open = np.empty_like(here), np.ones(here.shape, bool)
        for scale in _SCALES:
            changes = [at(self._moved(k * scale)) - here for k in self._weights]
            first, third = np.tensordot(np.transpose([*self._weights.values()]), changes, 1)
            slopes[is_open] = (first / (scale * self._step))[is_open]
            is_open &= abs(third) > _BEND * abs(first) + _ROUNDING * abs(here)
            if not is_open.any():
                break
        return [x if x.shape else float(x) for x in slopes]


def _state(circuit: Circuit, members: Indices, v: Array) -> list[Array]:
    """Return i, g, q and c. A charge counts in the direction in which it grows with v."""
    bench = circuit.voltage_driven
    solver = bench.solver
    x, tangents = solver.sweep(members, v, probes_of([(k, -1) for k in range(solver.size)]))
    with solver.kernel() as kernel:
        charges = kernel.charges(
            members, np.ascontiguousarray(x.T), np.ascontiguousarray(tangents.T)
        )
    # Leave out an inductor's flux, and what is on a node of our own, such as that of a ddt().
    ours = {k for name, k in bench.node.items() if " " in spelled(name) and "before " not in name}
    ours |= {*bench.wiring.held, *bench.wiring.rises}
    ours |= {k for k, label in enumerate(bench.wiring.labels()) if label.endswith("#lag)")}
    rows = [flow.unknown for flow in solver.flows if ours.isdisjoint((*flow.rows, flow.unknown))]
    q, c = charges[..., rows]
    return [x[bench.current], tangents[bench.current], (np.sign(c) * q).sum(-1), abs(c).sum(-1)]


def _variable(device: Any, name: str) -> tuple[_Moved, Any]:
    """Return how to move a parameter, and the step."""
    whole = device._ensemble
    maker, settings = device._origin or (whole, {})
    if name == "temp":
        key, value = name, device._temp
    elif hasattr(maker, "_setting") and (found := maker._setting(name, settings)):
        key, value = found
    else:
        return _diodes_variable(whole, name, list(getattr(maker, "params", ())))
    step = _KELVIN if name == "temp" else _step(value, "")
    return lambda k: device._remade({key: value + k * step})._ensemble, step


def _step(value: Any, unit: str) -> Any:
    return np.where(value == 0, _FROM_ZERO.get(unit, 1e-6), _SHARE * abs(value))


def _diodes(whole: Ensemble) -> Iterator[tuple[Branch, Diode, tuple[str, str]]]:
    """Yield each diode, with its element's name and its card's.

    A transistor's junctions are left out: their parameters are not those of its card.
    """
    for b in (b for circuit in whole.circuits for b in circuit.branches):
        line = b.name.partition(" ")[0]
        if b.diode is not None and line.rpartition("/")[2][0] not in "jmq":
            yield b, b.diode, (spelled(line), (b.diode.model.name or "").lower())


def _diodes_variable(whole: Ensemble, name: str, parameters: list[str]) -> tuple[_Moved, Any]:
    owner, _, key = name.rpartition(".")
    chosen = [
        (b, diode, names) for b, diode, names in _diodes(whole) if not owner or owner in names
    ]
    cards = {card or element for _, _, (element, card) in chosen}
    rows = (diode.model._table.find(key) for _, diode, _ in chosen if key not in _SIZES)
    row = next(rows, None)
    if not chosen or not (row or key in _SIZES) or (not owner and len(cards) > 1):
        owners = dict.fromkeys(each for *_, names in _diodes(whole) for each in names if each)
        known = ["temp", *parameters, *(f"{each}.{key if row else 'is'}" for each in owners)]
        nearest = ", ".join(get_close_matches(name, known, 5, 0.0))
        raise ParameterError(f"{whole.name} has no one parameter {name}; the nearest are {nearest}")

    def value_of(diode: Diode) -> Any:
        recipe: Any = diode._recipe
        slot, unit = recipe.variable(key)  # which refuses a switch
        value = recipe.card[key] if row else diode.element.get(key, stored(diode, slot) / unit)
        if value is None:
            raise ParameterError(f"{name} has no sensitivity: the card leaves its term out")
        return value

    step = float(
        np.min([np.min(_step(value_of(d), row.unit if row else "")) for _, d, _ in chosen])
    )
    moving = {id(b) for b, _, _ in chosen}

    def moved_branch(b: Branch, k: float) -> Branch:
        if b.diode is None or id(b) not in moving:
            return b
        change, card = {key: value_of(b.diode) + k * step}, b.diode.model
        if row:
            return b._replace(diode=Diode(card.replace(change), b.diode.element))
        return b._replace(diode=Diode(card, {**b.diode.element, **change}))

    def moved(k: float) -> Ensemble:
        batches = [
            (members, netlist._replace(branches=[moved_branch(b, k) for b in netlist.branches]))
            for members, netlist in whole.batches()
        ]
        return Ensemble(whole.name, whole.shape, whole.labels, batches)

    return moved, step
