"""pvlib's single-diode calls on our kernel, and strings of cells with real bypass diodes.

The calls have the names, arguments, signs and results of those in `pvlib.pvsystem` and
`pvlib.singlediode`. They solve, with u = v + i*resistance_series over the junction,

    i = photocurrent - saturation_current*(exp(u/nNsVth) - 1) - u/resistance_shunt
        - photocurrent*d2mutau/(NsVbi - u)
        - breakdown_factor*(u/resistance_shunt)*(1 - u/breakdown_voltage)**-breakdown_exp

Units are amperes, volts and ohms; d2mutau is in volts. Arguments broadcast, and a NaN spoils only
its own row. A value out of range raises `diodekern.ParameterError`, but a negative photocurrent is
taken as darkness, with a warning. Every `method` runs the same solver, which goes on to rounding.

Only `dc_model` needs pvlib.
"""

from __future__ import annotations

import importlib
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._diodes import containers
from .._errors import ParameterError, import_extra
from . import _pv_cells as cells
from ._pv_string import string

__all__ = [
    "bishop88",
    "bishop88_i_from_v",
    "bishop88_mpp",
    "bishop88_v_from_i",
    "dc_model",
    "i_from_v",
    "max_power_point",
    "singlediode",
    "string",
    "v_from_i",
]

_METHODS = "lambertw", "newton", "brentq", "chandrupatla"
_KEY_POINTS = "i_sc", "v_oc", "i_mp", "v_mp", "p_mp", "i_x", "i_xx"
_CHAIN_COLUMNS = "I_L", "I_o", "R_s", "R_sh", "nNsVth"


class _Search(NamedTuple):
    """The fields that scipy's `newton` reports for arrays. `root` is the junction's voltage."""

    root: Any
    converged: Any
    zero_der: Any


def _method(method: str) -> str:
    if not isinstance(method, str) or method.lower() not in _METHODS:
        raise ParameterError(f"method = {method!r}, but it must be one of {', '.join(_METHODS)}")
    return method.lower()


def _solve_in_kind(
    operation: str, count: int, given: Sequence[Any], labelled: bool = True, **bias: Any
) -> list[Any]:
    """Return an operation's results, in the inputs' own kind of container if `labelled`."""

    def on_arrays(*inputs: Any) -> list[Any]:
        biases = dict(zip(bias, inputs[len(given) :], strict=True))
        return list(cells.solve(operation, count, inputs[: len(given)], **biases))

    units = dict(list(cells.UNITS.items())[: len(given)])
    units |= {name: cells.BIAS_UNITS[name] for name in bias}
    inputs = [*given, *bias.values()]
    task = containers.Task(on_arrays, units, "f" * count, (), ())
    return containers.apply(task, inputs) if labelled else on_arrays(*inputs)


def _search(
    operation: str,
    count: int,
    given: Sequence[Any],
    method: str,
    options: Mapping[str, Any] | None,
    **bias: Any,
) -> Any:
    """Return `count` results as a bishop88 solver does. pvlib's "newton" drops labels."""
    is_full = bool(options and options.get("full_output"))
    found = _solve_in_kind(operation, count + is_full, given, _method(method) != "newton", **bias)
    result = tuple(found[:count]) if count > 1 else found[0]
    if not is_full:
        return result
    u = np.asarray(found[count])
    return result, _Search(u[()], np.isfinite(u), np.zeros(u.shape, bool)[()])


def _plain(operation: str, given: Sequence[Any], method: str, **bias: Any) -> Any:
    """Return an operation's first result: a float for numbers, and otherwise a plain array."""
    _method(method)
    y = cells.solve(operation, 1, given, **bias)[0]
    return y if all(map(np.isscalar, (*bias.values(), *given))) else np.asarray(y)


def _as_frame(rows: Any, names: Sequence[str], given: Sequence[Any]) -> Any:
    """A DataFrame of those columns, with the first Series' index. A dict if pandas is absent."""
    try:
        pandas = importlib.import_module("pandas")
    except ModuleNotFoundError:
        return dict(zip(names, rows, strict=True))
    rows = rows.reshape(len(names), -1)
    indexes = (x.index for x in given if isinstance(x, pandas.Series) and len(x) == rows.shape[1])
    return pandas.DataFrame(rows.T, next(indexes, None), list(names), copy=False)


def singlediode(
    photocurrent: Any,
    saturation_current: Any,
    resistance_series: Any,
    resistance_shunt: Any,
    nNsVth: Any,
    method: str = "lambertw",
) -> Any:
    """Return the curve's key points: i_sc, v_oc, i_mp, v_mp, p_mp, i_x and i_xx.

    i_x is the current at v_oc/2, and i_xx that halfway from v_mp to v_oc. Vectors give a DataFrame.
    Numbers give a dict, as do arrays of more axes, and any arrays where pandas is not installed.

    >>> print(f"{singlediode(7.0, 1e-9, 0.3, 300.0, 1.6)['p_mp']:.3f} W")
    193.192 W
    """
    given = photocurrent, saturation_current, resistance_series, resistance_shunt, nNsVth
    _method(method)
    points = cells.solve("key_points", len(_KEY_POINTS), given)
    if points.ndim > 2 or all(map(np.isscalar, given)):
        return dict(zip(_KEY_POINTS, points, strict=True))
    return _as_frame(points, _KEY_POINTS, given)


def i_from_v(
    voltage: Any,
    photocurrent: Any,
    saturation_current: Any,
    resistance_series: Any,
    resistance_shunt: Any,
    nNsVth: Any,
    method: str = "lambertw",
) -> Any:
    """Return the current [A] that is delivered at `voltage`, as a float or a plain array."""
    given = photocurrent, saturation_current, resistance_series, resistance_shunt, nNsVth
    return _plain("at_voltage", given, method, voltage=voltage)


def v_from_i(
    current: Any,
    photocurrent: Any,
    saturation_current: Any,
    resistance_series: Any,
    resistance_shunt: Any,
    nNsVth: Any,
    method: str = "lambertw",
) -> Any:
    """Return the voltage [V] at which `current` is delivered, as a float or a plain array.

    It is -inf for a current that a cell with no shunt cannot carry.
    """
    given = photocurrent, saturation_current, resistance_series, resistance_shunt, nNsVth
    return _plain("at_current", given, method, current=current)


def max_power_point(
    photocurrent: Any,
    saturation_current: Any,
    resistance_series: Any,
    resistance_shunt: Any,
    nNsVth: Any,
    d2mutau: Any = 0,
    NsVbi: Any = math.inf,
    method: str = "brentq",
) -> Any:
    """Return i_mp, v_mp and p_mp: as a DataFrame if `photocurrent` is a Series, else as a dict."""
    given = photocurrent, saturation_current, resistance_series, resistance_shunt, nNsVth
    names, film = _KEY_POINTS[2:5], (d2mutau, NsVbi)
    _method(method)
    if cells.is_pandas(photocurrent, "Series"):
        rows = cells.solve("maximum", 3, given + film)
        return (
            _as_frame(rows, names, given) if rows.ndim == 2 else dict(zip(names, rows, strict=True))
        )
    return dict(zip(names, _search("maximum", 3, given + film, method, None), strict=True))


def bishop88(
    diode_voltage: Any,
    photocurrent: Any,
    saturation_current: Any,
    resistance_series: Any,
    resistance_shunt: Any,
    nNsVth: Any,
    d2mutau: Any = 0,
    NsVbi: Any = math.inf,
    breakdown_factor: Any = 0.0,
    breakdown_voltage: Any = -5.5,
    breakdown_exp: Any = 3.28,
    gradients: bool = False,
) -> tuple[Any, ...]:
    """Return i, v and p = i*v, with u = `diode_voltage` over the junction.

    `gradients` adds di/du, dv/du, di/dv, dp/dv and d(dp/dv)/du. Past breakdown all are NaN.
    """
    given = (
        photocurrent, saturation_current, resistance_series, resistance_shunt, nNsVth,
        d2mutau, NsVbi, breakdown_factor, breakdown_voltage, breakdown_exp,
    )  # fmt: skip
    count = 8 if gradients else 3
    return tuple(_solve_in_kind("at_junction", count, given, diode_voltage=diode_voltage))


def bishop88_i_from_v(
    voltage: Any,
    photocurrent: Any,
    saturation_current: Any,
    resistance_series: Any,
    resistance_shunt: Any,
    nNsVth: Any,
    d2mutau: Any = 0,
    NsVbi: Any = math.inf,
    breakdown_factor: Any = 0.0,
    breakdown_voltage: Any = -5.5,
    breakdown_exp: Any = 3.28,
    method: str = "newton",
    method_kwargs: Mapping[str, Any] | None = None,
) -> Any:
    """Return the current [A] at `voltage`, with recombination and breakdown.

    Of `method_kwargs` only "full_output" has an effect. It makes the result a pair, whose second
    item has the junction's voltage as `root`, and `converged`.
    """
    given = (
        photocurrent, saturation_current, resistance_series, resistance_shunt, nNsVth,
        d2mutau, NsVbi, breakdown_factor, breakdown_voltage, breakdown_exp,
    )  # fmt: skip
    return _search("at_voltage", 1, given, method, method_kwargs, voltage=voltage)


def bishop88_v_from_i(
    current: Any,
    photocurrent: Any,
    saturation_current: Any,
    resistance_series: Any,
    resistance_shunt: Any,
    nNsVth: Any,
    d2mutau: Any = 0,
    NsVbi: Any = math.inf,
    breakdown_factor: Any = 0.0,
    breakdown_voltage: Any = -5.5,
    breakdown_exp: Any = 3.28,
    method: str = "newton",
    method_kwargs: Mapping[str, Any] | None = None,
) -> Any:
    """Return the voltage [V] at `current`. The rest is as for `bishop88_i_from_v`."""
    given = (
        photocurrent, saturation_current, resistance_series, resistance_shunt, nNsVth,
        d2mutau, NsVbi, breakdown_factor, breakdown_voltage, breakdown_exp,
    )  # fmt: skip
    return _search("at_current", 1, given, method, method_kwargs, current=current)


def bishop88_mpp(
    photocurrent: Any,
    saturation_current: Any,
    resistance_series: Any,
    resistance_shunt: Any,
    nNsVth: Any,
    d2mutau: Any = 0,
    NsVbi: Any = math.inf,
    breakdown_factor: Any = 0.0,
    breakdown_voltage: Any = -5.5,
    breakdown_exp: Any = 3.28,
    method: str = "newton",
    method_kwargs: Mapping[str, Any] | None = None,
) -> Any:
    """Return (i_mp, v_mp, p_mp). The rest is as for `bishop88_i_from_v`."""
    given = (
        photocurrent, saturation_current, resistance_series, resistance_shunt, nNsVth,
        d2mutau, NsVbi, breakdown_factor, breakdown_voltage, breakdown_exp,
    )  # fmt: skip
    return _search("maximum", 3, given, method, method_kwargs)


def dc_model(chain: Any) -> Any:
    """The DC step of a chain: ``ModelChain(system, location, dc_model=dc_model)``.

    It sets `results.dc` and `results.diode_params` as pvlib's "cec", "desoto" or "pvsyst" does,
    whichever the modules' parameters are for.
    """
    frame = import_extra("pandas", "pvlib").DataFrame
    system, results = chain.system, chain.results
    for kind, key in ("cec", "Adjust"), ("desoto", "a_ref"), ("pvsyst", "gamma_ref"):
        if all(key in array.module_parameters for array in system.arrays):
            translate = getattr(system, f"calcparams_{kind}")
            break
    else:
        raise ParameterError(
            "dc_model needs the parameters of a single-diode model (CEC, De Soto or PVsyst) in "
            "the module_parameters of every array"
        )
    arrays = translate(results.effective_irradiance, results.cell_temperature, unwrap=False)
    scaled = system.scale_voltage_current_power(
        tuple(singlediode(*five) for five in arrays), unwrap=False
    )
    dc = tuple(points.fillna(0) for points in scaled)  # a chain counts a gap as no power
    parameters = tuple(frame(dict(zip(_CHAIN_COLUMNS, five, strict=True))) for five in arrays)
    results.dc, results.diode_params = (x if len(x) > 1 else x[0] for x in (dc, parameters))
    return chain
