"""What ``check`` looks for in a card that has been read."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._diodes.diode import Diode
from .._diodes.operations import EVALUATE
from .._errors import ParameterError, quietly, without_subject
from .geometry import is_geometric
from .models import FowlerNordheimModel, JunctionModel, Model, MosDiodeModel

CHECKED_AT = (-55.0, 25.0, 125.0, 175.0)  # C; those that a card is tried at by default

# A parameter, the range outside which it is doubtful, and why. Sizes apply to LEVEL 1 only.
_PLAUSIBLE = (
    ("N", 0.5, np.inf, "no junction is so steep"),
    ("VJ", 0.0, 4.0, "no single junction has such a potential"),
    ("M", 0.0, 1.0, "only a hyperabrupt varactor lies outside 0 to 1"),
    ("EG", 0.0, np.inf, "an activation energy is positive"),
    ("TT", 0.0, 1e-3, "is a scale factor missing?"),
)
_PLAUSIBLE_SIZES = (
    ("IS", 1e-60, 0.1, "is its exponent or scale factor wrong?"),
    ("CJO", 0.0, 1e-6, "is a scale factor missing?"),
)
_LEVEL_3_ONLY = ("W", "L", "XW", "WM", "LM", "WP", "LP", "XM", "XP", "SHRINK")
_MAGNITUDES = np.geomspace(1e-3, 1e6, 91)
_BIASES = np.concatenate([-_MAGNITUDES[::-1], [0.0], _MAGNITUDES])  # V, over the junction
_LOW_BIASES = {"forward": 0.05, "reverse": -0.05}  # V; below any knee, and above any breakdown


def doubtful_values(model: Model) -> Iterator[str]:
    if not isinstance(model, JunctionModel):
        if "ROFF" in model and model["ROFF"] <= model["RON"]:
            yield f"ROFF = {model['ROFF']:g} is no more than RON; M is milli, and MEG is mega"
        return
    for name, low, high, reason in _PLAUSIBLE + (() if is_geometric(model) else _PLAUSIBLE_SIZES):
        if name in model and not low <= model[name] <= high:
            yield f"{name} = {model[name]:g} is doubtful: {reason}"
    if 0 < model["IKF"] < model["IS"]:
        yield f"IKF = {model['IKF']:g} is below IS, so the diode is always in high injection"
    if model["BV"] and "IBV" in model and model["IBV"] < model["IS"]:
        yield f"IBV = {model['IBV']:g} is below IS, so it cannot be the current at BV"
    for name in () if is_geometric(model) else _LEVEL_3_ONLY:
        if name in model and model[name] != (1 if name == "SHRINK" else 0):
            yield f"{name} has no effect without LEVEL=3"
    if model.dialect == "hspice" and model["DCAP"] in (None, 2) and model["FC"] not in (0, 0.5):
        yield "FC has no effect in the hspice dialect unless DCAP is 1 or 3"


def weaknesses(model: Model, options: Mapping[str, Any], temps: Sequence[float]) -> list[str]:
    """Return what goes wrong at extreme biases, at each of some rising temperatures."""
    element = {**options, "gmin": 0.0}
    if isinstance(model, MosDiodeModel):
        element |= {"area": 1e-12, "perimeter": 4e-6, "scale": 1.0}
        if model.dialect == "bsim4":
            card = (*model.bins, model)[0]  # each bin is also a card, and is tried as one
            element |= {side.lower(): card[f"{side}MIN"] or 1e-6 for side in "WL"}
            element["perimeter"] += 2 * element["w"]
        else:
            del element["scale"]
    elif isinstance(model, FowlerNordheimModel):
        element |= {side: 1e-5 for side in "wl" if side not in model}
    elif "RSW" in model:
        element["part"] = "bottom"
    found: dict[str, list[float]] = {}
    diodes = {}
    for temp in temps:
        with quietly() as caught:
            try:
                diodes[temp] = model.instance(**element | {"temp": temp})
                said = [each for each in caught if str(each) not in model._cautions]
                causes: list[object] = [*said, *_at_extreme_biases(diodes[temp])]
            except ParameterError as error:
                causes = [error]
        for cause in causes:
            found.setdefault(without_subject(cause, model.name), []).append(temp)
    lines = [
        cause if len(at) == len(temps) else f"at {', '.join(f'{t:g}' for t in at)} C: {cause}"
        for cause, at in found.items()
    ]
    return lines + (_cooling(diodes) if isinstance(model, JunctionModel | MosDiodeModel) else [])


def _at_extreme_biases(diode: Diode) -> Iterator[str]:
    i, g, q, c = EVALUATE.apply(diode, (_BIASES,))  # the charge at rest, with no word of VP
    if not np.isfinite([i, g, q, c]).all():
        yield "the results overflow within 1 MV"
    if (c < 0).any():
        yield "the capacitance is negative at some biases"
    if (g < 0).any():
        yield "the conductance is negative at some biases"


def _cooling(diodes: Mapping[float, Diode]) -> list[str]:
    """A junction's current at a low bias must grow with heat, as its saturation current does."""
    temps = list(diodes)
    for direction, v in _LOW_BIASES.items():
        size = np.abs([diode.current(v) for diode in diodes.values()])
        falls = np.flatnonzero(size[1:] < size[:-1] * (1 - 1e-9))
        if falls.size:
            span = f"from {temps[falls[0]]:g} to {temps[falls[0] + 1]:g} C"
            return [f"the {direction} current at {v:g} V falls with heat, {span}"]
    return []
