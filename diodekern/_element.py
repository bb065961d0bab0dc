"""From a card and the keywords of `instance` to the inputs of the kernel."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _geometry, _tables
from ._errors import ParameterError, warn
from ._geometry import Size
from ._parameters import CELSIUS, Value, require

if TYPE_CHECKING:
    from ._models import Model

_KINDS = {table: kind for kind, table in _tables.KERNEL_MODELS.items()}
_LENGTHS = ("w", "l", "wm", "lm", "wp", "lp")
# Keywords that a junction dialect has no use for.
_FOREIGN = {
    "hspice": ("reltol",),
    "pspice": ("pj", "dcap", "reltol", *_LENGTHS),
    "ngspice": ("dcap", "scalm"),
}


def kind_of(model: Model) -> str:
    """Return the kernel's name for a model's equations."""
    return _KINDS[model._table]


def checked(model: Model, given: Mapping[str, Any]) -> dict[str, Value]:
    """Return the keywords under their own names, as floats or arrays. None means not given."""
    table = model._element_table
    element: dict[str, Value] = {}
    for key, value in given.items():
        row = table.find(key)
        if row is None:
            raise ParameterError(table.unknown(key, (model._table, *_tables.ELEMENTS)))
        if row.name in element:
            raise ParameterError(f"{row.name} is given twice")
        if value is not None:
            element[row.name] = row.check(value)
    if kind_of(model) in _FOREIGN:
        _report_unused(model, element)
    return element


def _report_unused(model: Model, element: Mapping[str, Value]) -> None:
    def is_set(name: str) -> bool:
        row = model._element_table.find(name)
        return name in element and row is not None and bool(np.any(element[name] != row.default))

    dialect = model.dialect
    if dialect != "pspice" and is_set("n"):
        raise ParameterError(
            f"n counts devices in series, which the {dialect} dialect cannot do; "
            "the emission coefficient N belongs on the card"
        )
    for name in filter(is_set, _FOREIGN[dialect]):
        if np.any(element[name]):
            warn(f"{name} has no effect in the {dialect} dialect")
    if dialect == "pspice" or not any(name in element for name in _LENGTHS):
        return
    if model["LEVEL"] == 1:
        names = [name for name in _LENGTHS if np.any(element.get(name, 0))]
        if names:
            warn(f"a LEVEL 1 card ignores {' and '.join(names)}; lengths need LEVEL=3")
        return
    for name, other in ("w", "l"), ("l", "w"):
        if name in element and other not in element and other not in model:
            warn(f"{name} has no effect without {other}")


def size_of(model: Model, element: Mapping[str, Value]) -> Size:
    kind = kind_of(model)
    if kind == "hspice":
        return _geometry.hspice_size(model, element)
    if kind == "ngspice":
        return _geometry.ngspice_size(model, element)
    if kind == "fowler-nordheim":
        return _geometry.fowler_nordheim_size(model, element)
    if kind == "mos":
        return Size(element.get("area", 0.0), element.get("perimeter", 0.0))
    return Size(element.get("area", 1.0))


def _temperature(model: Model, element: Mapping[str, Value]) -> Value:
    """Return the device's own temperature [C]."""
    temp: Value = element.get("temp", _tables.nominal_temperature(model.dialect))
    if "T_ABS" in model.params:
        temp = model.params["T_ABS"]
    elif "dtemp" in element or "T_REL_GLOBAL" in model.params:
        temp = temp + (element.get("dtemp", 0.0) + model.params.get("T_REL_GLOBAL", 0.0))
        require(CELSIUS.holds(temp), "the device's temperature", temp, str(CELSIUS))
    return temp


def kernel_inputs(model: Model, element: Mapping[str, Value], size: Size) -> dict[str, Value]:
    """Return what the kernel is told, by its names. It has the defaults of everything else."""
    inputs: dict[str, Value] = {}
    for name, value in model.params.items():
        row = model._table.find(name)
        if row is not None and row.kernel_name:
            inputs[row.kernel_name] = value
    inputs |= {"AREA": size.area, "PJ": size.perimeter, "PLATES": size.plates}
    inputs["TEMP"] = _temperature(model, element)

    renamed = {"m": "MULT", "gmin": "GMIN", "weff": "WEFF"}
    kind = kind_of(model)
    if kind == "hspice":
        inputs.setdefault("DCAP", element.get("dcap", 2.0))
        if model["LEVEL"] == 3:
            inputs["SCALM"] = _geometry.card_scale(model, element)
    elif kind == "ngspice":
        renamed["reltol"] = "RELTOL"
    else:
        renamed["n"] = "SERIES"
    return inputs | {slot: element[name] for name, slot in renamed.items() if name in element}
