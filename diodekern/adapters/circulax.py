"""A diode or a subcircuit as a component of circulax, the differentiable circuit simulator."""

from __future__ import annotations

import inspect
from collections.abc import Collection
from typing import Any

from .._cards.models import Model
from .._cards.tables import TEMPERATURE_KEYS
from .._circuits.assembly import Assembly
from .._circuits.device import Device
from .._circuits.stateful import (
    ACROSS,
    BEHIND_LAG,
    TERMINALS,
    JunctionValues,
    junction_contributions,
    stored,
)
from .._diodes.diode import Diode
from .._errors import ParameterError, import_extra
from .._native import core
from .._text.temperatures import reader_for
from ..spice import Subcircuit
from ._given import instance_of, pins_of_circuit, single_diode

_base = import_extra("circulax.components.base_component", "circulax")

from . import _jax_rules  # noqa: E402  (after circulax, so that its absence is the one reported)
from ._ffi import jnp  # noqa: E402
from .jax import _arguments, stamp  # noqa: E402

__all__ = ["component"]

_TEMP, _TT, _VP = (core.INPUTS[name] for name in ("TEMP", "TT", "VP"))


def component(diode: Diode | Model | Device | Subcircuit, /, **settings: float | str) -> Any:
    """Return a component class for circulax's map of models. Port p1 is the anode, p2 the cathode.

    Each keyword, such as ``area=1.0`` or ``IS=1e-14``, declares a setting and its default. The
    netlist can then set it for each instance, and JAX can differentiate by it. The names are those
    of `Diode.sensitivity`. circulax ignores a setting that was not declared.

    A diode with series resistance has one more unknown, its junction's voltage ``vj``. One
    with VP has another, ``lag``, which is a current.

    A device or a subcircuit has a port for each pin, p1, p2 and so on, and takes no settings.
    """
    diode = instance_of(diode)
    pins = pins_of_circuit(diode, "a circulax component")
    if pins and settings:
        raise ParameterError(
            "a subcircuit, or a diode with RSW, has no settings, such as "
            f"{next(iter(settings))}; give them to instance()"
        )
    return _circuit_component(diode, pins) if pins else _diode_component(diode, settings)


def _circuit_component(part: Any, pins: int) -> Any:
    assembly = Assembly([(part, *range(pins))], nodes=pins)
    ports = tuple(f"p{k + 1}" for k in range(pins))
    states = tuple(f"x{k + 1}" for k in range(assembly.size - pins))

    def physics(signals: Any, s: Any, t: Any) -> tuple[dict[str, Any], ...]:
        unknowns = [getattr(signals, name) for name in ports] + [getattr(s, x) for x in states]
        both = stamp(assembly, jnp.array(unknowns), t)
        return tuple(dict(zip(ports + states, rows, strict=True)) for rows in both)

    physics.__name__, physics.__doc__ = "Subcircuit", repr(part)
    return _base.source(ports=ports, states=states)(physics)


def _diode_component(diode: Any, settings: dict[str, float | str]) -> Any:
    single = single_diode(diode, "a circulax component")
    defaults = {name: _number(name, value) for name, value in settings.items()}
    device, _, _ = _arguments(single, 0.0, "v", defaults)  # bad settings are refused here
    rs_now, rs_nominal = single.series_resistance, single.model.params.get("RS")
    has_rs = bool(rs_now or rs_nominal or core.INPUTS["RS"] in device.slots)
    has_lag = all(slot in device.slots or stored(single, slot) > 0 for slot in (_VP, _TT))
    if has_lag:
        _require_fixed_transit(single, device.slots)
    states = ("vj",) * has_rs + ("lag",) * has_lag

    def physics(signals: Any, s: Any, **parameters: Any) -> tuple[dict[str, Any], ...]:
        """Each equation is current + d(charge)/dt, with the two parts returned separately."""
        v = signals.p1 - signals.p2
        device, vj, values = _arguments(single, s.vj if has_rs else v, "v", parameters)
        own = {_TT: stored(single, core.CONSTANTS["TT"]), _VP: stored(single, _VP)}
        own |= zip(device.slots, values, strict=True)
        i, _, q, _ = _jax_rules.evaluate(device, vj, values)
        junction, lag = JunctionValues(i, q, own[_TT], own[_VP]), s.lag if has_lag else None
        # vj + rs*(the junction's flows) - v = 0. Written as voltages, it also holds where rs is 0.
        pins, inner = {"p1": 1, "p2": -1}, {"vj": _jax_rules.resistance(device, values)}
        shares = {
            ACROSS["v"]: pins | inner,
            TERMINALS: pins,
            BEHIND_LAG: inner,
            ACROSS["lag"]: {"lag": 1},
        }
        both = [dict.fromkeys(("p1", "p2", "vj", "lag"), 0.0) for _ in range(2)]
        both[0]["vj"] = vj - v
        for target, ends, amount in junction_contributions(
            junction, lag, single._kernel.all_charge_lags
        ):
            for row, share in shares[ends].items():
                both[target][row] += share * amount
        return tuple({row: rows[row] for row in ("p1", "p2", *states)} for rows in both)

    # circulax finds a component's settings in its function's signature.
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    physics.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [inspect.Parameter(name, kind) for name in ("signals", "s")]
        + [inspect.Parameter(name, kind, default=value) for name, value in defaults.items()]
    )
    physics.__name__, physics.__doc__ = "Diode", repr(single)
    return _base.component(ports=("p1", "p2"), states=states)(physics)


def _require_fixed_transit(diode: Diode, traced: Collection[int]) -> None:
    """The lag needs TT at the diode's temperature, and JAX has no rule for that."""
    drifts = [core.INPUTS[name] for name in ("TTT1", "TTT2")]
    is_drifting = any(slot in traced or stored(diode, slot) for slot in drifts)
    if is_drifting and not {_TEMP, _TT, core.INPUTS["TNOM"], *drifts}.isdisjoint(traced):
        raise ParameterError(
            "with VP, and TTT1 or TTT2, circulax cannot vary TT or the temperature; "
            "fix them with instance(), or use an Assembly"
        )


def _number(name: str, value: float | str) -> float:
    """circulax takes a setting whose default is text to be a constant, so make it a float."""
    read = reader_for(TEMPERATURE_KEYS.get(name.upper(), ""))
    try:
        return read(value) if isinstance(value, str) else float(value)
    except (TypeError, ValueError) as error:
        raise ParameterError(f"the default of {name} must be one number: {error}") from None
