"""Fit one model to all the curves of a diode."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._cards.models import JunctionModel
from .._errors import ParameterError, warn
from .._measured.cells import option
from .._measured.files import Curve, read_curve
from .._measured.given import one_number
from ._card import Bounds
from ._cv import fit_cv
from ._iv import fit_iv
from ._points import DEFAULT_TEMP
from ._result import Fit
from ._staged import fit_rf
from ._tunnel import fit_fowler_nordheim

CurveOrFile = Curve | str | os.PathLike[str]

_CV_PARAMETERS = ("CJO", "VJ", "M", "FC", "CJP", "PHP", "MJSW", "FCS", "CTA", "TPB", "CTP", "TPHP")
_MODELS = ("junction", "rf", "fowler-nordheim")


def fit(
    curves: CurveOrFile | Iterable[CurveOrFile],
    *,
    model: str = "junction",
    temp: Any = None,
    area: Any = None,
    pj: Any = None,
    offset: Any = None,
    start: float | None = None,
    stop: float | None = None,
    **options: Any,
) -> Fit[Any]:
    """Fit one model to a diode's I-V and C-V curves, as ``diodekern fit`` does.

    ``curves`` holds `Curve` objects, or files for `read_curve`. ``temp``, ``area``, ``pj`` and
    ``offset`` (A) are one value, or a list with one for each curve; the curves' own sizes count
    only if they differ. ``start`` and ``stop`` bound the anode voltage. The other keywords are
    those of `fit_iv` and `fit_cv`, with ``shunt="auto"``; or, if ``model`` is "rf" or
    "fowler-nordheim", those of `fit_rf` or `fit_fowler_nordheim`.

    Given both kinds of curve, the result is that of the current, and its ``cv`` the capacitance's.
    Its ``model`` has both, and it is poor if either is.
    """
    if model not in _MODELS:
        raise ParameterError(f"model = {model!r}, but it must be one of {', '.join(_MODELS)}")
    sources = [curves] if isinstance(curves, Curve | str | os.PathLike) else list(curves)
    if not sources:
        raise ValueError("there are no curves to fit")
    given = {"temp": temp, "area": area, "pj": pj, "offset": offset}
    each = {key: _for_each(key, value, len(sources)) for key, value in given.items()}
    found = _conditioned(sources, each, model == "junction")
    low, high = (
        end if x is None else one_number(x, key, "V")
        for key, x, end in (("start", start, -np.inf), ("stop", stop, np.inf))
    )
    found = [replace(c, v=np.where((c.v < low) | (c.v > high), np.nan, c.v)) for c in found]
    iv, cv = _join(found, "i"), _join(found, "c")
    if iv and offset is not None:
        pairs = zip(found, each["offset"], strict=True)
        iv["offset"] = np.concatenate(
            [
                np.full(len(c.v), one_number(x or 0, "offset", "A"))
                for c, x in pairs
                if c.i is not None
            ]
        )
    result = _junction(iv, cv, **options) if model == "junction" else _other(model, iv, cv, options)
    return _in_range(result) if (start, stop) != (None, None) else result


def _for_each(name: str, given: Any, count: int) -> list[Any]:
    values = list(given) if isinstance(given, list | tuple) or np.ndim(given) else [given]
    if len(values) not in (1, count):
        raise ValueError(f"{option(name)} has {len(values)} values for {count} curves")
    return values * (count // len(values))


def _conditioned(
    sources: Sequence[CurveOrFile], each: Mapping[str, list[Any]], has_size: bool
) -> list[Curve]:
    """Read the files, and give each curve the temperature and size at which to fit it."""
    curves = []
    for source, temp, area in zip(sources, each["temp"], each["area"], strict=True):
        if not isinstance(source, Curve):
            source = read_curve(source, temp=temp, area=area)
        elif temp is not None:
            source = replace(source, temp=one_number(temp, "temp", "C"))
        curves.append(source)
    sizes = [{x for c in curves for x in np.ravel(getattr(c, key))} for key in ("area", "pj")]
    is_sized = has_size and max(map(len, sizes)) > 1
    has_temp = any(curve.temp is not None for curve in curves)
    for k, curve in enumerate(curves):
        size = {
            key: getattr(curve, key) if is_sized and each[key][k] is None else each[key][k]
            for key in ("area", "pj")
        }
        curves[k] = replace(curve, **size)
        if has_temp and curve.temp is None:
            where = f"curve {k + 1}" if isinstance(sources[k], Curve) else sources[k]
            warn(f"{where} gives no temperature, so it is taken as 27 C; set {option('temp')}")
            curves[k] = replace(curves[k], temp=DEFAULT_TEMP)
    return curves


def _join(curves: Sequence[Curve], quantity: str) -> dict[str, Any]:
    """Put end to end the curves that have a quantity, "i" or "c", as the keywords of a fit."""
    curves = [curve for curve in curves if getattr(curve, quantity) is not None]
    joined = {}
    for name in ("v", quantity, "temp", "area", "pj"):
        values = [getattr(curve, name) for curve in curves]
        if all(value is None for value in values):
            continue
        if any(value is None for value in values):
            raise ValueError(f"only some of the curves give their {name}; set {option(name)}")
        pairs = zip(values, curves, strict=True)
        joined[name] = np.concatenate([np.broadcast_to(x, curve.v.shape) for x, curve in pairs])
    return joined


def _in_range(fit: Fit[Any]) -> Fit[Any]:
    """A file has no NaN, so any here marks a point outside the range that the user asked for."""
    reasons = {"out of range" if k == "not a number" else k: x for k, x in fit.set_aside.items()}
    return replace(fit, set_aside=reasons, cv=fit.cv and _in_range(fit.cv))


def _junction(
    iv: dict[str, Any],
    cv: dict[str, Any],
    *,
    dialect: str = "ngspice",
    name: str | None = None,
    fixed: Mapping[str, Any] | None = None,
    bounds: Bounds | None = None,
    package: bool | float = False,
    shunt: bool | float | str = "auto",
    **options: Any,
) -> Fit[Any]:
    """Fit the capacitance first, since its VJ and M also shape the recombination current."""
    if not (iv or cv):
        raise ValueError("the curves hold neither a current nor a capacitance")
    if unknown := options.keys() - {"floor", "compliance", "kind", "light"}:
        raise TypeError(f"fit() got an unexpected keyword argument {min(unknown)!r}")
    model, bounds = JunctionModel(fixed, dialect=dialect, name=name), dict(bounds or {})
    card: dict[str, Any] = {"dialect": dialect, "name": name}
    if not cv:
        if package:
            raise ValueError(f"{option('package')} needs a C-V curve")
        return fit_iv(**iv, **card, fixed=fixed, bounds=bounds, shunt=shunt, **options)
    if iv and "TNOM" not in model:
        model = model.replace(
            TNOM=min(iv.get("temp", [DEFAULT_TEMP]), key=lambda t: abs(t - DEFAULT_TEMP))
        )
    rows = {key: model._table.find(key) for key in bounds}
    own = [k for k, row in rows.items() if not iv or (row and row.kernel_name in _CV_PARAMETERS)]
    limits = {key: bounds.pop(key) for key in own}
    first = fit_cv(**cv, **card, fixed=model.params, bounds=limits, package=package)
    if not iv:
        return first
    both = fit_iv(**iv, **card, fixed=first.model.params, bounds=bounds, shunt=shunt, **options)
    return replace(both, cv=first, package=first.package, poor=both.poor or first.poor)


def _other(model: str, iv: dict[str, Any], cv: dict[str, Any], options: dict[str, Any]) -> Fit[Any]:
    if not iv:
        raise ValueError("this model needs a file with an I-V sweep")
    if iv.keys() & {"area", "pj"}:
        raise ValueError("only a junction's card takes an area or a perimeter")
    v, i = iv["v"], iv["i"] - iv.get("offset", 0.0)
    if "offset" in iv and options.get("floor") is None:  # smaller currents stay in doubt
        options["floor"] = float(abs(iv["offset"]).max())
    if model == "rf":
        return fit_rf(v, i, temp=iv.get("temp"), cv=(cv["v"], cv["c"]) if cv else None, **options)
    return fit_fowler_nordheim(v, i, **options)
