"""A BSIM4 transistor's junction: its bin, its side and its size."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._diodes.values import Value, require
from .._errors import ParameterError, warn
from .base import ParameterSet
from .element import Instance, kernel_inputs
from .formulas import model_at
from .geometry import Size
from .tables import BSIM4, DRAIN_NAMES

_SOURCE_NAMES = {drain: source for source, drain in DRAIN_NAMES.items()}
_BIN_MARGIN = 1e-9  # m
_FROM_4_6 = ("NJTSD", "NJTSSWD", "NJTSSWGD", "TNJTSD", "TNJTSSWD", "TNJTSSWGD")
# What the end diffusions are, for each GEOMOD up to 8: isolated, shared or merged.
_ENDS = {"source": "iissismmm", "drain": "isismmism"}
_ONE_END = {"source": 9, "drain": 10}  # the GEOMOD that gives this side one isolated end


class Bsim4Instance(Instance):
    """One side of one transistor. `card` is the bin that its size chooses."""

    def _plain_card(self) -> ParameterSet:
        element = self.element
        if not ("w" in element and "l" in element):
            raise ParameterError("a BSIM4 junction needs its transistor's w and l")
        self.side = "drain" if element.get("side") else "source"
        return _chosen_bin(self.model, element) if self.model._bins else super()._plain_card()

    def _sized_inputs(self) -> tuple[Size, dict[str, Value]]:
        card, element, side = self.card, self.element, self.side
        version, scale = card["VERSION"], element.get("scale", 1.0)
        width = _junction_width(card, element)
        gate = width * element.get("nf", 1.0)
        area, edge = _drawn_diffusion(card, element, side, width)
        if "area" in element:
            area = element["area"] * scale**2
        if "perimeter" in element:
            edge = element["perimeter"] * scale - gate * card["PERMOD"]
            if np.any(edge < 0):
                warn(
                    "the perimeter is less than the gate edge; the rest of it has no capacitance, "
                    "and up to version 4.5 a negative saturation current"
                )
        size = Size(area, _where((edge > 0) | (version < 4.6), edge, 0.0), 0.0, scale, scale)
        if "perimeter" in element:
            size = size._replace(perimeter_unit=_where(size.perimeter == edge, scale, 0.0))

        inputs = kernel_inputs(card, element, size)
        for source, drain in DRAIN_NAMES.items() if side == "drain" else ():
            is_read = version >= 4.6 if drain in _FROM_4_6 else True
            inputs[_kernel_name(source)] = _where(is_read, card[drain], card[source])
        for name in "IJTHSFWD", "IJTHSREV", "BVS", "XJBVS":
            _repair(inputs, name, version)
        narrow = 1 + (card["JTWEFF"] / width) ** 0.5
        inputs["NARROW"] = _where(version >= 4.6, narrow, 1.0)
        inputs["OWN_GAP"] = _where(version >= 4.6, card["MTRLMOD"], 0.0)
        inputs["UNSIZED"] = _where(version < 4.7, 1e-14, 0.0)
        return size, inputs | {"WEFF": gate}

    def effective(self) -> Mapping[str, Any]:
        names = DRAIN_NAMES if self.side == "drain" else {}
        return {names.get(name, name): value for name, value in super().effective().items()}

    def variable(self, name: str) -> tuple[int, Value]:
        key = name.upper()
        own, other = _SOURCE_NAMES, DRAIN_NAMES
        if self.side == "source":
            own, other = {}, _SOURCE_NAMES
        if key in other:
            raise ParameterError(f"this junction is a {self.side}; ask for {other[key]}, not {key}")
        return super().variable(own.get(key, name))


def _where(condition: Any, a: Value, b: Value) -> Value:
    chosen = np.where(condition, a, b)
    return chosen if chosen.shape else float(chosen)


def _kernel_name(name: str) -> str:
    row = BSIM4.find(name)
    assert row is not None
    assert row.kernel_name is not None
    return row.kernel_name


def _repair(inputs: dict[str, Value], name: str, version: Value) -> None:
    """A limit of 0 or less is its default up to version 4.5, and 0 after it."""
    slot = _kernel_name(name)
    if slot in inputs and np.any(inputs[slot] <= 0):
        warn(f"{name} or {DRAIN_NAMES[name]} is not positive; BSIM4's replacement is used")
        default = next(row.default for row in BSIM4 if row.name == name)
        assert isinstance(default, float)
        inputs[slot] = _where(inputs[slot] > 0, inputs[slot], _where(version < 4.6, default, 0.0))


def _chosen_bin(model: ParameterSet, element: Mapping[str, Value]) -> ParameterSet:
    """Return the card that fits each size. On an edge that two share, it is the later one."""
    scale, fingers = element.get("scale", 1.0), element.get("nf", 1.0)
    sizes = {"L": element["l"] * scale, "W": element["w"] * scale}
    if element.get("wnflag"):
        sizes["W"] = sizes["W"] / fingers
    index = np.full(np.broadcast_shapes(*map(np.shape, sizes.values())), -1)
    for k, card in enumerate(model._bins):
        fits: Any = True
        for side, size in sizes.items():
            fits = fits & (size > card.params.get(f"{side}MIN", 0.0) - _BIN_MARGIN)
            fits = fits & (size < card.params.get(f"{side}MAX", np.inf) + _BIN_MARGIN)
        index[fits] = k
    if np.any(index < 0):
        length, width = (np.broadcast_to(x, index.shape)[index < 0][0] for x in sizes.values())
        raise ParameterError(f"no bin of {model.name} fits l = {length:g} m and w = {width:g} m")

    used, places = np.unique(index, return_inverse=True)
    cards = [model_at(model._bins[k], element) for k in used] or [model._bins[0]]
    for caution in (caution for card in cards for caution in card._cautions):
        warn(caution)
    merged = {}
    for key in {key for card in cards for key in card.params} if len(cards) > 1 else ():
        values = [card[key] for card in cards]
        if not key.endswith(("MIN", "MAX")):
            is_shared = all(np.array_equal(value, values[0]) for value in values)
            conditions = [places.reshape(index.shape) == k for k in range(len(cards))]
            merged[key] = values[0] if is_shared else np.select(conditions, values)
    return cards[0].replace(merged)


def _junction_width(card: ParameterSet, element: Mapping[str, Value]) -> Value:
    """Return the width of one finger's junction [m]."""
    scale = element.get("scale", 1.0)
    length = element["l"] * scale + card["XL"]
    finger = element["w"] * scale / element.get("nf", 1.0) + card["XW"]
    require(length > 0, "the length after XL", length, "> 0")
    require(finger > 0, "a finger's width after XW", finger, "> 0")
    x, z = length ** card["WLN"], finger ** card["WWN"]
    width: Value = finger - 2 * (
        card["DWJ"] + card["WLC"] / x + card["WWC"] / z + card["WWLC"] / (x * z)
    )
    require(width > 0, "a finger's width after DWJ", width, "> 0")
    return width


def _drawn_diffusion(
    card: ParameterSet, element: Mapping[str, Value], side: str, width: Value
) -> tuple[Value, Value]:
    """Return the area and the field-oxide edge that GEOMOD gives one side."""
    nf, geomod = element.get("nf", 1.0), int(element.get("geomod", card["GEOMOD"]))
    shared = card["DMCG"] - card["DMCGT"]
    if geomod < len(_ENDS[side]):
        has_both = (side == "drain") == bool(element.get("min"))
        kind, ends = _ENDS[side][geomod], _where(np.floor(nf) % 2, 1.0, 2.0 * has_both)
    else:
        kind, ends = "i", float(geomod == _ONE_END[side])
    end = {"i": shared + card["DMCI"], "s": shared, "m": card["DMDG"] - card["DMCGT"]}[kind]
    length = ends * end + (nf - ends) * shared
    return _where(length > 0, length * width, 0.0), 2 * length + (kind == "i") * ends * width
