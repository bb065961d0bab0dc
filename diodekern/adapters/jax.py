"""A diode's methods as JAX functions, for jit, vmap, grad and jacfwd, on the CPU in float64.

Keywords replace parameters of the diode with values that may be traced, and so differentiated.
They take the names that `Diode.sensitivity` does: a parameter of the card, temp, area or pj.

Traced code cannot raise, so a traced value out of range, or a point with no solution, gives NaN.
"""

from __future__ import annotations

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from .._cards.models import Model
from .._circuits.assembly import Assembly
from .._diodes.diode import Diode
from .._diodes.results import Evaluation, Terminal
from . import _jax_rules
from ._ffi import TracedDiode, as_float64, jnp, replaced_inputs
from ._given import as_diode
from ._jax_load import function_of

__all__ = ["current", "evaluate", "stamp", "terminal", "voltage"]

_FUNCTIONS: WeakKeyDictionary[Assembly, Any] = WeakKeyDictionary()


def evaluate(diode: Diode | Model, v: Any, /, **parameters: Any) -> Evaluation:
    """Return i, g, q and c at voltages `v` over the junction alone."""
    diode = as_diode(diode)
    diode._leave_out_vp()
    return Evaluation(*_jax_rules.evaluate(*_arguments(diode, v, "v", parameters)))


def current(diode: Diode | Model, v: Any, /, **parameters: Any) -> Any:
    """Return the current at junction voltages `v`."""
    return _jax_rules.evaluate(*_arguments(diode, v, "v", parameters))[0]


def terminal(diode: Diode | Model, v: Any, /, **parameters: Any) -> Terminal:
    """Return i, g and the junction's voltage vj, with `v` across junction and RS."""
    return Terminal(*_jax_rules.terminal(*_arguments(diode, v, "v", parameters)))


def voltage(diode: Diode | Model, i: Any, /, **parameters: Any) -> Any:
    """Return the terminal voltages at which the currents `i` flow."""
    return _jax_rules.voltage(*_arguments(diode, i, "i", parameters))


def stamp(assembly: Assembly, x: Any, time: Any = 0.0) -> tuple[Any, Any]:
    """Return the currents f and the charges q that an assembly's stamper adds at `x`, unlimited.

    The last axis of `x` has the assembly's unknowns. Derivatives by `x` and `time` are exact.
    """
    if not isinstance(assembly, Assembly):
        raise TypeError(f"an Assembly is needed, not {type(assembly).__name__}")
    x, time = as_float64(x, "x", "V"), as_float64(time, "time", "s")
    if x.shape[-1:] != (assembly.size,):
        raise ValueError(f"x has shape {x.shape}, but the assembly has {assembly.size} unknowns")
    if assembly not in _FUNCTIONS:
        _FUNCTIONS[assembly] = function_of(assembly)
    times = jnp.broadcast_to(time, x.shape[:-1])[..., None]
    f, q = _FUNCTIONS[assembly](jnp.concatenate([x, times], axis=-1))
    return f, q


def _arguments(
    given: Diode | Model, x: Any, name: str, parameters: dict[str, Any]
) -> tuple[TracedDiode, Any, list[Any]]:
    diode, x = as_diode(given), as_float64(x, name, "A" if name == "i" else "V")
    inputs = replaced_inputs(diode, parameters)
    device, values = TracedDiode(diode, list(inputs)), list(inputs.values())
    return device, jnp.broadcast_to(x, np.broadcast_shapes(x.shape, device.shape(values))), values
