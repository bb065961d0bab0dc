"""A macro model that behaves like a diode."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._cards.pair import DiodePair
from .._cards.parameters import CELSIUS, NONNEGATIVE, POSITIVE, Parameter
from .._cards.stacking import first_card
from .._cards.tables import nominal_temperature
from .._diodes import containers, labels
from .._diodes.diode import Diode, checked_table
from .._diodes.parts import delivered
from .._diodes.results import Evaluation, Heated, Noise, Terminal
from .._diodes.values import common_shape, pack, unpack
from .._errors import ParameterError, warn
from .._native import core
from .._storage import FORMAT, opened
from . import heating, sensitivity, tables
from .branches import ANODE, CATHODE, Flat, Netlist, NetlistLine, Pick, diode_branches, instantiate
from .circuit import Circuit
from .ensemble import Ensemble
from .members import built, member_of, restored, stored
from .noise import noise
from .point import OperatingPoint

TEMP = Parameter("temp", None, "C", CELSIUS, "circuit temperature")
GMIN = Parameter("gmin", 0.0, "S", NONNEGATIVE, "conductance across each junction")
_Z0 = Parameter("z0", 50.0, "ohm", POSITIVE, "reference impedance")
# A card's calls that need one junction, and what to use instead.
_INSTEAD = {
    **dict.fromkeys(("evaluate", "derivatives"), "terminal, or admittance for its capacitance"),
    **dict.fromkeys(("current", "bind"), "terminal"),
    **dict.fromkeys(("stamper", "limit", "start_voltage", "critical_voltage"), "an Assembly"),
    **dict.fromkeys(("series_resistance", "effective"), "terminal, or operating_point"),
}


class Device:
    """A small circuit seen from two terminals, as returned by the ``instance`` methods.

    Voltages are the anode's, with the cathode grounded, and currents flow into the anode.
    Arguments broadcast against each other and against `shape`, and keep their masks, labels or
    laziness, as a Diode's do. A NaN gives NaN in that element. `out` is as a Diode's, and one
    thread is used whatever `workers` allows. A point that cannot be solved raises
    `diodekern.SolveError`.
    """

    __module__ = "diodekern.macro"
    _polynomials: core.Table | None = None
    _tabulation: tuple[float, float, float] | None = None  # what `tabulate` was given

    def __init__(
        self,
        name: str,
        inputs: Iterable[tuple[str, Any]],
        build: Callable[[Pick], Netlist],
        terminals: tuple[str, ...] = (ANODE, CATHODE),
        origin: tuple[Any, dict[str, Any]] | None = None,
    ) -> None:
        """Call `build` for the members of the shape that the named `inputs` broadcast to.

        `origin` is what made it, and the settings with which `_remade` makes it again.
        """
        inputs = list(inputs)
        shape = common_shape(inputs)
        self._ensemble = Ensemble(name, shape, labels.common(inputs), built(build, shape))
        self._terminals, self._origin = terminals, origin

    def _flat(self) -> Flat:
        return Flat(self._terminals, self.shape, [one.branches for one in self._ensemble.singles()])

    def _remade(self, changes: Mapping[str, Any]) -> Device:
        """Return it with other settings, such as another temp."""
        if self._origin is None:
            raise ParameterError(
                "this device was stored by an earlier release, which did not keep its netlist; "
                "make it again with instance()"
            )
        maker, settings = self._origin[0], {**self._origin[1], **changes}
        if isinstance(maker, list):
            parts = [
                NetlistLine(name, nodes, settings[f"part {name}"], tc) for name, nodes, tc in maker
            ]
            return from_parts(self._ensemble.name, parts, settings["temp"], settings["gmin"])
        if isinstance(maker, Diode | DiodePair):
            return device_of(maker.model.instance(**{**maker.element, **settings}))
        device: Device = maker._device(settings)
        return device

    @property
    def _temp(self) -> Any:
        """The circuit temperature of each member [C]. NaN if an earlier release stored it."""
        temps = (c.netlist.temp for c in self._ensemble.circuits)
        return self._ensemble.each(np.nan if x is None else x for x in temps)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape that its temperature and parameters broadcast to."""
        return self._ensemble.shape

    def terminal(self, v: Any, out: Any = None, workers: int = 1) -> Terminal:
        """Return the current (A), its slope (S) and the first diode's junction bias (V) at `v`."""
        if type(v) is float and out is None and not self._ensemble.shape:
            found = (self._polynomials and self._polynomials.point(v)) or self._ensemble.circuits[
                0
            ].terminal_at(v)
            if found:
                return Terminal(*found)
        if self._polynomials and not containers.among([v]):
            return Terminal(*tables.look_up(self._polynomials, self._ensemble, v, out))
        return Terminal(*delivered(self._ensemble.apply(Circuit.terminal, "fff", v=v), out))

    def voltage(self, i: Any, out: Any = None, workers: int = 1) -> Any:
        """Return the terminal voltage (V) at which the current is `i` (A)."""
        if type(i) is float and out is None and not self._ensemble.shape:
            found = self._ensemble.circuits[0].voltage_at(i)
            if found is not None:
                return found
        results = self._ensemble.apply(Circuit.voltage, "f", i=i)
        return delivered(results, None if out is None else [out])[0]

    def operating_point(self, v: Any = None, *, i: Any = None) -> OperatingPoint:
        """Return the solution at terminal voltages `v`, or currents `i`, with all that is inside.

        >>> import diodekern as dk
        >>> point = dk.JunctionModel(RS=10).instance().operating_point(i=0.01)
        >>> print(f"{point['v(a,d1#internal)']:.3f} V, {point['p(d1)'] * 1e3:.2f} mW")
        0.100 V, 8.10 mW
        """
        return OperatingPoint(self, v, i)

    def admittance(self, v: Any, f: Any) -> Any:
        """Return the small-signal admittance (S) at bias `v` (V) and frequency `f` (Hz)."""
        return self._ensemble.apply(Circuit.admittance, "c", v=v, f=f)[0]

    def y_parameters(self, v: Any, f: Any) -> Any:
        """Return the admittance matrices (S), of shape (..., 2, 2).

        Port 1 is from the anode to ground, and port 2 from the cathode to ground.
        """
        return containers.as_matrices(self._ensemble.apply(Circuit.y_parameters, "cccc", v=v, f=f))

    def s_parameters(self, v: Any, f: Any, z0: Any = 50.0) -> Any:
        """Return the scattering matrices, of shape (..., 2, 2), for a real `z0` (ohm).

        The device is in series between the ports. The bias `v` is over its terminals, as if
        applied through ideal bias tees.
        """
        checked = _Z0.check(z0)
        z0 = z0 if containers.among([z0]) else checked
        entries = self._ensemble.apply(Circuit.s_parameters, "cccc", v=v, f=f, z0=z0)
        return containers.as_matrices(entries)

    def noise(self, v: Any, f: Any) -> Noise:
        """Return the densities (A^2/Hz) of the noise current through a short between the terminals.

        `shot` and `flicker` are the shares of all the junctions and transistors, and `thermal` of
        all the resistors, channels and switches.
        """
        return Noise(*self._ensemble.apply(noise, "ffff", v=v, f=f))

    def sensitivity(self, v: Any, name: str | Sequence[str], terminal: bool = True) -> Evaluation:
        """Return the derivatives of i, g, q and c by a parameter, at fixed terminal voltages `v`.

        `name` is "temp", a parameter of the subcircuit, or a diode's: "dmod.IS" for every diode of
        that card, and "d1.IS" or "d1.area" for one. q is the charge of all its junctions and
        capacitors. For a list of names, each result gains a leading axis.
        """
        if not terminal:
            raise ValueError("a device has no one junction voltage; pass terminal=True")
        return sensitivity.sensitivities(self, v, name)

    def heated(
        self,
        v: Any = None,
        *,
        i: Any = None,
        rth: Any = None,
        ceiling: Any = 600.0,
        out: Any = None,
        workers: int = 1,
    ) -> Heated:
        """Return where a cold device comes to rest, as `Diode.heated` does.

        All of it is `rth`*v*i above its own temperature.
        """
        if (v is None) == (i is None):
            raise TypeError("heated takes either v or i: whichever the source holds")
        if rth is None:
            raise ParameterError("a device has no RTH0; give rth, the thermal resistance in K/W")
        held = {"v": v} if i is None else {"i": i}
        if out is not None and containers.among([v, i, rth, ceiling]):
            raise TypeError("out cannot keep masks or labels; pass plain numpy arrays with it")
        function = partial(heating.heated, self, i is None, out)
        return Heated(*self._ensemble.on_plain(function, "ffff", **held, rth=rth, ceiling=ceiling))

    def tabulate(self, low: float, high: float, rtol: float = 1e-9) -> Device:
        """Return a copy whose `terminal` answers from polynomials between `low` and `high` volts.

        They keep the promise of `Diode.tabulate`. Raises SolveError if the part has two solutions
        anywhere in the range. A device with a shape keeps the solver, with a warning.
        """
        other = object.__new__(Device)
        other._ensemble, other._terminals = self._ensemble, self._terminals
        other._origin, other._tabulation = self._origin, checked_table(low, high, rtol)
        if not self.shape:
            other._polynomials = tables.tabulated(self._ensemble, *other._tabulation)
        coverage = other._polynomials.coverage if other._polynomials else 0.0
        if coverage < 0.5:
            cause = "its members differ" if self.shape else "rtol is too small"
            warn(
                f"a table can answer only {coverage:.0%} of "
                f"this range, most likely because {cause}; the solver answers the rest"
            )
        return other

    @cached_property
    def _terminals_in_c(self) -> core.Terminals:
        if self.shape:
            raise ValueError(f"compiled code takes one device, but this has shape {self.shape}")
        circuit = self._ensemble.circuits[0]
        solver = circuit.voltage_driven.solver.take()
        return core.Terminals(solver, circuit.terminal_probes, self._polynomials)

    def __getattr__(self, name: str) -> Any:
        hint = f": it has no one junction. Use {_INSTEAD[name]}" if name in _INSTEAD else ""
        raise AttributeError(f"a Device has no {name}{hint}", name=name, obj=self)

    def __getstate__(self) -> tuple[Any, ...]:
        """A table is not stored, but made again."""
        whole, origin = self._ensemble, self._origin
        batches = whole.batches()
        netlists = [stored(netlist) for _, netlist in batches]
        members, origin = [x for x, _ in batches], origin and (origin[0], pack(origin[1]))
        start = FORMAT, whole.name, whole.shape, netlists, whole.labels, self._terminals
        return *start, members, origin, self._tabulation

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        name, shape, netlists, *later = opened(state)
        if state[0] < 3:  # each member is a list of branches; format 1 has no labels or terminals
            later = [
                *(later or ((), (ANODE, CATHODE))),
                [[k] for k in range(len(netlists))],
                None,
                None,
            ]
            netlists = [(branches, {}, None) for branches in netlists]
        axes, self._terminals, members, origin, span = later
        self._ensemble = Ensemble(
            name, shape, axes, zip(members, map(restored, netlists), strict=True)
        )
        self._origin = origin and (origin[0], unpack(origin[1]))
        if span:
            vars(self).update(vars(self.tabulate(*span)))

    def __repr__(self) -> str:
        return f"<Device {self._ensemble.name}{f' of shape {self.shape}' if self.shape else ''}>"


def from_parts(name: str, parts: list[NetlistLine], temp: Any, gmin: Any) -> Device:
    """Return one of our own macro models as a device."""
    temp, gmin = TEMP.check(temp), GMIN.check(gmin)
    inputs = [("temp", temp), ("gmin", gmin)]
    for part in parts:
        inputs += part.value.params.items() if part.name[0] == "d" else [(part.name, part.value)]
    settings = {"temp": temp, "gmin": gmin} | {f"part {part.name}": part.value for part in parts}
    origin = [(part.name, part.nodes, part.tc) for part in parts], settings
    return Device(name, inputs, lambda pick: instantiate(parts, pick, temp, gmin), origin=origin)


def device_of(given: Any) -> Device:
    """Return any part as a device. A card's diode is the element d1, between the nodes a and k."""
    part = given.instance() if hasattr(type(given), "instance") else given
    if isinstance(part, Device):
        return part
    if not isinstance(part, Diode | DiodePair):
        kind = type(part).__name__
        raise TypeError(f"the part must be a model, a subcircuit or an instance of one, not {kind}")
    branches = diode_branches("d1", (ANODE, CATHODE), part)
    first = part if isinstance(part, Diode) else part.parts[0]
    card = first_card(first)
    whole = Netlist(branches, {}, first.element.get("temp", nominal_temperature(card.dialect)))
    members = labels.attach(
        np.arange(np.prod(part.shape, dtype=int)).reshape(part.shape), first._labels
    )

    def build(pick: Pick) -> Netlist:
        own = pick(members)
        if np.size(own) == members.size > 1:
            return whole._replace(temp=pick(whole.temp))
        k = int(float(own))  # less than the whole bank is taken one at a time
        return member_of(whole._replace(temp=pick(whole.temp)), k)

    return Device(card.name or "the diode", [("the bank", members)], build, origin=(part, {}))
