"""From a card and the keywords of `instance` to the inputs of the kernel."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._diodes.values import Value, common_shape, require
from .._errors import ParameterError, warn
from .._native import core
from . import geometry, notes, tables
from .base import ParameterSet
from .effective import effective
from .formulas import model_at
from .geometry import Size
from .parameters import CELSIUS

_ABOVE_ABSOLUTE_ZERO = str(CELSIUS)
_LENGTHS = ("w", "l", "wm", "lm", "wp", "lp")
_ALWAYS_USED = frozenset({"area", "m", "temp", "dtemp", "gmin", "off", "ic"})
_RENAMED = {
    "m": "MULT", "gmin": "GMIN", "weff": "WEFF", "n": "SERIES", "reltol": "RELTOL", "part": "PART",
}  # fmt: skip


class _Sizing(NamedTuple):
    """How one of the kernel's models takes an element."""

    size: Callable[[ParameterSet, Mapping[str, Value]], Size] = geometry.plain_size
    foreign: tuple[str, ...] = ()  # keywords of a junction's instance that it has no use for


_SIZING = {
    tables.HSPICE: _Sizing(geometry.hspice_size, ("n", "reltol", "part")),
    tables.PSPICE: _Sizing(geometry.plain_size, ("pj", "dcap", "reltol", "part", *_LENGTHS)),
    tables.LTSPICE: _Sizing(geometry.ltspice_size, ("dcap", "reltol", *_LENGTHS)),
    tables.NGSPICE: _Sizing(geometry.ngspice_size, ("n", "dcap", "scalm", "part")),
    tables.NGSPICE46: _Sizing(geometry.ngspice46_size, ("n", "dcap", "scalm")),
    tables.FOWLER_NORDHEIM: _Sizing(geometry.fowler_nordheim_size),
    tables.MOS: _Sizing(geometry.mos_size),
    tables.IDEAL: _Sizing(),
    tables.BSIM4: _Sizing(),  # Bsim4Instance finds its own size
}


class Instance:
    """A card at one size and temperature: the `Recipe` of a Diode."""

    def __init__(self, model: ParameterSet, given: Mapping[str, Any]) -> None:
        self.model, self.element = model, checked(model, given)
        self.card = card = self._plain_card()
        self.values = [*card._arrays, *self.element.items()]
        self.shape = common_shape(self.values)
        self.size, self.inputs = self._sized_inputs()
        self.kernel = core.Kernel(tables.KERNEL_CODES[model._table], self.shape, self.inputs)
        found = self.kernel.notes()
        if found:
            notes.report(found, model.name, self.shape)

    def _plain_card(self) -> ParameterSet:
        """Return the card with no formulas or bins left to resolve."""
        return model_at(self.model, self.element)

    def _sized_inputs(self) -> tuple[Size, dict[str, Value]]:
        size = size_of(self.card, self.element)
        return size, kernel_inputs(self.card, self.element, size)

    def effective(self) -> Mapping[str, Any]:
        return effective(self.kernel, self.shape, self.model._table)

    def variable(self, name: str) -> tuple[int, Value]:
        """Return the kernel input that a parameter moves, and by how much for each of its units."""
        model, key = self.model, name.lower()
        if key == "temp" and (formulas := [k for m in (model, *model._bins) for k in m._formulas]):
            names = " and ".join(dict.fromkeys(formulas))
            cause = f"the card gives {names} by a formula in the temperature"
            raise ParameterError(f"temp has no sensitivity: {cause}")._about(cause=cause)
        if key == "temp" or (key in ("t_abs", "t_rel_global") and model._table.find(key)):
            is_overruled = key != "t_abs" and "T_ABS" in model.params
            return core.INPUTS["TEMP"], 0.0 if is_overruled else 1.0
        if key == "area":
            return core.INPUTS["AREA"], self.size.area_unit**2
        if key in ("pj", "perimeter") and model._element_table.find(key):
            return core.INPUTS["PJ"], self.size.perimeter_unit
        row = model._table.find(name)
        if row is None:
            raise ParameterError(model._table.unknown(name, tables.CARDS))
        if row.kernel_name is None or row.allowed.choices:
            raise ParameterError(
                f"{row.name} has no sensitivity: it selects equations, or acts through "
                '"area", "pj" or "temp"'
            )
        return core.INPUTS[row.kernel_name], 1.0


def checked(model: ParameterSet, given: Mapping[str, Any]) -> dict[str, Value]:
    """Return the keywords under their own names, as floats or arrays. None means not given."""
    table = model._element_table
    element: dict[str, Value] = {}
    for key, value in given.items():
        row = table.find(key)
        if row is None:
            raise ParameterError(table.unknown(key, (model._table, *tables.ELEMENTS)))
        if row.name in element:
            raise ParameterError(f"{row.name} is given twice")
        if value is not None:
            element[row.name] = row.check(value)
    if not _ALWAYS_USED.issuperset(element) and _SIZING[model._table].foreign:
        _report_unused(model, element)
    return element


def _report_unused(model: ParameterSet, element: Mapping[str, Value]) -> None:
    def is_set(name: str) -> bool:
        row = model._element_table.find(name)
        return name in element and row is not None and bool(np.any(element[name] != row.default))

    dialect, foreign = model.dialect, _SIZING[model._table].foreign
    if "n" in foreign and is_set("n"):
        raise ParameterError(
            f"n counts devices in series, which the {dialect} dialect cannot do; "
            "the emission coefficient N belongs on the card"
        )
    for name in filter(is_set, foreign):
        if np.any(element[name]):
            warn(f"{name} has no effect in the {dialect} dialect")
    if "w" in foreign or not any(name in element for name in _LENGTHS):
        return
    if not geometry.is_geometric(model):
        names = [name for name in _LENGTHS if np.any(element.get(name, 0))]
        if names:
            warn(f"a LEVEL 1 card ignores {' and '.join(names)}; lengths need LEVEL=3")
        return
    for name, other in ("w", "l"), ("l", "w"):
        if name in element and other not in element and other not in model:
            warn(f"{name} has no effect without {other}")


def size_of(model: ParameterSet, element: Mapping[str, Value]) -> Size:
    return _SIZING[model._table].size(model, element)


def device_temperature(model: ParameterSet, element: Mapping[str, Value]) -> Value:
    """Return the device's own temperature [C], which may be impossible."""
    params = model._params
    temp: Value = element.get("temp", tables.nominal_temperature(model._dialect))
    temp = temp + (element.get("dtemp", 0.0) + params.get("T_REL_GLOBAL", 0.0))
    return params.get("T_ABS", temp)  # type: ignore[no-any-return]


def kernel_inputs(
    model: ParameterSet, element: Mapping[str, Value], size: Size
) -> dict[str, Value]:
    """Return what the kernel is told, by its names. It has the defaults of everything else."""
    inputs = {**model._kernel_inputs, "AREA": size.area, "PJ": size.perimeter}
    inputs["PLATES"] = size.plates
    inputs["TEMP"] = temp = device_temperature(model, element)
    require(CELSIUS.holds(temp), "the device's temperature", temp, _ABOVE_ABSOLUTE_ZERO)

    if model._table is tables.HSPICE:
        inputs.setdefault("DCAP", element.get("dcap", 2.0))
        if geometry.is_geometric(model):
            inputs["SCALM"] = geometry.card_scale(model, element)
    for name in element.keys() & _RENAMED.keys():
        if name not in _SIZING[model._table].foreign:
            inputs[_RENAMED[name]] = element[name]
    return inputs
