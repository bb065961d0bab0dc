"""From drawn lengths and their scales to the area and perimeter of one junction."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._diodes.values import Value, require
from .._errors import ParameterError, warn
from .base import ParameterSet

ANGSTROM = 1e-10  # m


class Size(NamedTuple):
    area: Value
    perimeter: Value = 0.0
    plates: Value = 0.0  # area over oxide thickness, of the metal and poly capacitors together [m]
    area_unit: Value = 1.0  # the length in which `area` and `pj` are given, for sensitivities
    perimeter_unit: Value = 1.0


class _Drawing:
    """The dimensions of an element and its card. Each side has its own unit, and the element wins.

    Etch corrections (XW, XM, XP) come from the card and are never shrunk, so they have a third.
    """

    def __init__(
        self, model: ParameterSet, element: Mapping[str, Value], units: tuple[Value, Value, Value]
    ) -> None:
        self.model, self.element = model, element
        self.element_unit, self.card_unit, self.etch_unit = units

    def has(self, name: str) -> bool:
        return name in self.element or name in self.model

    def unit(self, name: str) -> Value:
        return self.element_unit if name in self.element else self.card_unit

    def number(self, name: str) -> Value:
        value: Value = self.element[name] if name in self.element else self.model[name]
        return value

    def etched(self, name: str, correction: str) -> Value:
        """Return a length as made [m]."""
        etch: Value = self.model[correction]
        return self.number(name) * self.unit(name) + etch * self.etch_unit

    def rectangle(self) -> tuple[Value, Value]:
        width, length = self.etched("w", "XW"), self.etched("l", "XW")
        require(width > 0, "the width after XW", width, "> 0")
        require(length > 0, "the length after XW", length, "> 0")
        return width, length

    def plates(self) -> Value:
        total: Value = 0.0
        for width, length, etch, oxide in ("wm", "lm", "XM", "XOM"), ("wp", "lp", "XP", "XOI"):
            area = self.etched(width, etch) * self.etched(length, etch)
            if np.any(area):  # cards with no such capacitor often give it a thickness of 0
                thickness = self.model[oxide]
                require(area >= 0, f"{width}*{length} after {etch}", area, ">= 0")
                require(thickness > 0, oxide, thickness, f"> 0 when {width}*{length} is not 0")
                total = total + area / (thickness * ANGSTROM)
        return total


def _scaled(value: Value, unit: Value) -> Value:
    """Return the product, with no copy of an array for the usual unit of 1."""
    return value if isinstance(unit, float) and unit == 1 else value * unit


def is_geometric(model: ParameterSet) -> bool:
    """Tell whether a junction card's sizes are in metres."""
    return bool(model._params.get("LEVEL") == 3)


def _factors(card: Mapping[str, Value], element: Mapping[str, Value]) -> tuple[Value, Value]:
    """Return the area and the perimeter as given: by the element, else by the card."""
    return element.get("area", card.get("AREA", 1.0)), element.get("pj", card.get("PJ", 0.0))


def card_scale(model: ParameterSet, element: Mapping[str, Value]) -> Value:
    """Return SCALM. The card's own beats the circuit's option."""
    return model.params.get("SCALM", element.get("scalm", 1.0))  # type: ignore[no-any-return]


def _hspice_drawing(model: ParameterSet, element: Mapping[str, Value]) -> _Drawing:
    scalm, shrink = card_scale(model, element), model["SHRINK"]
    return _Drawing(model, element, (element.get("scale", 1.0) * shrink, scalm * shrink, scalm))


def hspice_size(model: ParameterSet, element: Mapping[str, Value]) -> Size:
    if not is_geometric(model):
        return Size(*_factors(model._params, element))
    drawing = _hspice_drawing(model, element)
    is_drawn = drawing.has("w") and drawing.has("l")
    element_draws = "w" in element or "l" in element

    def by_sides(name: str) -> bool:
        """The order is: the element's number, its W or L, the card's number, its W and L."""
        return is_drawn and name not in element and (element_draws or name not in model)

    area_unit, perimeter_unit = (
        drawing.element_unit if by_sides(name) else drawing.unit(name) for name in ("area", "pj")
    )
    if by_sides("area") or by_sides("pj"):
        width, length = drawing.rectangle()
    return Size(
        width * length if by_sides("area") else _scaled(drawing.number("area"), area_unit**2),
        2 * (width + length) if by_sides("pj") else _scaled(drawing.number("pj"), perimeter_unit),
        drawing.plates(),
        area_unit,
        perimeter_unit,
    )


def plain_size(model: ParameterSet, element: Mapping[str, Value]) -> Size:
    return Size(element.get("area", 1.0))


def ltspice_size(model: ParameterSet, element: Mapping[str, Value]) -> Size:
    return Size(element.get("area", 1.0), element.get("pj", model._params.get("PERIM", 0.0)))


def mos_size(model: ParameterSet, element: Mapping[str, Value]) -> Size:
    return Size(element.get("area", 0.0), element.get("perimeter", 0.0))


def _ngspice_factors(model: ParameterSet, element: Mapping[str, Value]) -> tuple[Value, Value]:
    # A W or an L on the element hides the card's AREA and PJ, even where it has no other effect.
    return _factors({} if "w" in element or "l" in element else model._params, element)


def ngspice_size(model: ParameterSet, element: Mapping[str, Value]) -> Size:
    area, perimeter = _ngspice_factors(model, element)
    if not is_geometric(model):
        return Size(area, perimeter)
    unit = scale = element.get("scale", 1.0)
    if "w" in element and "l" in element:  # these beat `area` and `pj`, which then move nothing
        area, perimeter = element["w"] * element["l"], 2 * (element["w"] + element["l"])
        unit = 0.0
    plates = _Drawing(model, element, (scale, scale, 1.0)).plates()
    return Size(_scaled(area, scale**2), _scaled(perimeter, scale), plates, unit, unit)


def ngspice46_size(model: ParameterSet, element: Mapping[str, Value]) -> Size:
    """Unlike 39, it has XW, and leaves `area` and `pj` unscaled."""
    area, perimeter = _ngspice_factors(model, element)
    if not is_geometric(model):
        return Size(area, perimeter)
    scale = element.get("scale", 1.0)
    plates = _Drawing(model, element, (scale, scale, 1.0)).plates()
    if not ("w" in element and "l" in element):
        return Size(area, perimeter, plates)
    if np.any(element.get("m", 1.0) != 1):
        warn("m counts once here; ngspice 44 to 47 count it twice on an element with w and l")
    width, length = _Drawing(model, element, (scale, scale, scale)).rectangle()
    return Size(width * length, 2 * (width + length), plates, 0.0, 0.0)


def fowler_nordheim_size(model: ParameterSet, element: Mapping[str, Value]) -> Size:
    drawing = _hspice_drawing(model, element)
    if not (drawing.has("w") and drawing.has("l")):
        raise ParameterError("a Fowler-Nordheim diode needs w and l, on its card or its instance")
    width, length = drawing.rectangle()
    return Size(width * length)
