"""A ``.subckt`` of a library."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._cards.parameters import ANY, POSITIVE, Parameter
from .._cards.tables import TEMPERATURE_KEYS, nominal_temperature
from .._circuits.branches import Flat, Netlist, Pick
from .._circuits.device import GMIN, TEMP, Device
from .._errors import ParameterError
from .._storage import FORMAT, opened, upgrade_path, upgrade_source
from .._text.batches import number
from ._blocks import Block
from ._elements import Element, expand
from ._mappings import Names, unknown
from ._netlist import connect, flatten
from ._scopes import Scope
from ._storing import find_again, pack, path_to, unpack

_M = Parameter("m", 1.0, "", POSITIVE, "number in parallel")


class Subcircuit:
    """A ``.subckt`` definition, as found in ``library.subcircuits``."""

    __module__ = "diodekern.spice"

    def __init__(self, block: Block, home: Scope) -> None:
        self._block = block
        self._home = home  # the scope in which it is defined

    @property
    def name(self) -> str:
        """The name on the ``.subckt`` line."""
        return self._block.name

    @property
    def pins(self) -> tuple[str, ...]:
        """The names of its pins, in order and in lower case."""
        return self._block.pins

    @property
    def params(self) -> Mapping[str, float]:
        """The default of each parameter, from the ``.subckt`` line and the ``.param`` lines inside.

        Names ignore case. A parameter whose default cannot be evaluated is left out.
        """
        scope = self._home.enter(self._block, {})
        values = {}
        for name in scope.names.definitions:
            with contextlib.suppress(ParameterError):
                values[name] = scope.number(name, scope.context.temperature())
        return Names("parameter", values.items())

    def instance(
        self,
        params: Mapping[str, Any] | None = None,
        /,
        *,
        temp: Any = None,
        gmin: Any = None,
        pins: Sequence[Any] | None = None,
        ties: Mapping[Any, Any] | None = None,
        **more: Any,
    ) -> Device:
        """Return the subcircuit as a two-terminal device, at `temp` (Celsius).

        `pins` names the anode and the cathode. `ties` maps each other pin to a voltage, to the name
        of a pin that it is joined to, or to None if it is left open. The other arguments are the
        subcircuit's parameters; ``m`` is the number in parallel unless the subcircuit defines it.

        Any further `pins` are terminals too, for a simulator to connect. The device's own methods
        leave them open.
        """
        values: dict[str, Any] = {}
        for key, given in [*(params or {}).items(), *more.items()]:
            if key.lower() in values:
                raise ParameterError(f"{key} is given twice")
            unit = TEMPERATURE_KEYS.get(key.upper(), "SI") if isinstance(given, str) else "SI"
            values[key.lower()] = Parameter(key, None, unit, ANY, "").check(given)

        def option(row: Parameter, given: Any) -> Any:
            """Find an option in any case of letters, unless the subcircuit uses its name."""
            if row.name in values and row.name not in self.params:
                if given is not None:
                    raise ParameterError(f"{row.name} is given twice")
                given = values.pop(row.name)
            return None if given is None else row.check(given)

        temp, gmin, m = option(TEMP, temp), option(GMIN, gmin), option(_M, None)
        settings = {"temp": temp, "gmin": gmin, "m": 1.0 if m is None else m}
        settings |= {f"param {key}": value for key, value in values.items()}
        supplies = connect(self.name, self.pins, pins, ties or {})[2]
        volts = {source.nodes[0]: source.value for source in supplies}
        for pin, target in (ties or {}).items():
            own = str(pin).lower()
            settings[f"tie {own}"] = target if isinstance(target, str) else volts.get(f"pin {own}")
        return self._device(settings | {"pins": None if pins is None else list(map(str, pins))})

    def _device(self, settings: dict[str, Any]) -> Device:
        """Make a device from settings that have been checked, and which it keeps."""
        values, temp = _named("param", settings), settings["temp"]
        ties = _named("tie", settings)
        terminals, nodes, supplies = connect(self.name, self.pins, settings["pins"], ties)

        def build(pick: Pick) -> Netlist:
            elements = self._expand({k: pick(v) for k, v in values.items()}, pick(temp))
            pins = self._block.grounded | nodes
            branches, calls = flatten(elements, pins, pick(settings["m"]), pick(settings["gmin"]))
            branches += [source._replace(value=pick(source.value)) for source in supplies]
            return Netlist(branches, calls, pick(self._temperature(temp)))

        inputs = [*((key, settings[key]) for key in ("temp", "gmin", "m")), *values.items()]
        inputs += [(source.name, source.value) for source in supplies]
        return Device(self.name, inputs, build, terminals, (self, settings))

    def _temperature(self, given: Any) -> Any:
        context = self._home.context
        temp = context.temperature() if given is None else given
        return nominal_temperature(context.dialect) if temp is None else temp

    def _setting(self, name: str, settings: Mapping[str, Any]) -> tuple[str, Any] | None:
        """Return a parameter's key among a device's settings, and its value there."""
        key, given = f"param {name}", _named("param", settings)
        if key in settings or name not in self.params:
            key = key if key in settings else name
            return (key, settings[key]) if key in settings and key not in ("pins", "gmin") else None

        def default(temp: float, *values: float) -> float:
            scope = self._home.enter(self._block, dict(zip(given, map(float, values), strict=True)))
            return scope.number(name, float(temp))

        temp = self._temperature(settings["temp"])
        return key, np.vectorize(default, otypes=[float])(temp, *given.values())[()]

    def _flat(self) -> Flat:
        """Return its branches with the default parameters, and every pin as a terminal."""
        return self.instance(pins=self.pins)._flat()

    def _expand(
        self, params: Mapping[str, float] | None = None, temp: float | None = None
    ) -> Iterator[Element]:
        """Yield the element lines, with `params` replacing the defaults, at `temp` (Celsius).

        A `temp` of None means the file's ``.temp``, else the nominal temperature. A name in
        `params` that the subcircuit does not have raises ParameterError.
        """
        given = {key.lower(): number(value) for key, value in (params or {}).items()}
        scope = self._home.enter(self._block, given)
        defined = scope.names.definitions
        for key in given:
            if key not in defined and not self._block.needs(key):
                raise ParameterError(f"{self.name}: {unknown('parameter', key, defined)}")
        return expand(scope, temp)

    def __getstate__(self) -> tuple[Any, ...]:
        return FORMAT, pack(self._home), path_to(self._block, self._home)

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, dict):  # format 1
            block, home = state["_block"], state["_home"]
            state = 1, upgrade_source(home), upgrade_path(block, home)
        source, path = opened(state)
        self._block, self._home = find_again(unpack(source), path)

    def __repr__(self) -> str:
        return f"<Subcircuit {self.name} ({' '.join(self.pins)})>"


def _named(kind: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    pairs = ((key.partition(" "), value) for key, value in settings.items())
    return {name: value for (start, _, name), value in pairs if start == kind}
