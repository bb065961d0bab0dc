"""From a command's arguments to a library, and to the devices in it."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .. import Diode, FowlerNordheimModel, IdealDiodeModel, MosDiodeModel
from .._cards.inspection import Model
from .._constants import METER_FREQUENCY
from .._errors import warn
from ..spice import Library, Subcircuit, read_library
from ..spice._inspection import look_up, problems_of, unfollowed

_V = TypeVar("_V")
_KINDS = {FowlerNordheimModel: "fowler-nordheim", MosDiodeModel: "mos", IdealDiodeModel: "ideal"}


def open_library(args: argparse.Namespace) -> Library:
    params = _once_each("--param", args.param)
    return read_library(args.file, section=args.section, dialect=args.dialect, params=params)


def _once_each(flag: str, pairs: Sequence[tuple[str, _V]]) -> dict[str, _V]:
    if len(dict(pairs)) < len(pairs):
        raise ValueError(f"{flag} gives the same key twice")
    return dict(pairs)


def kind_of(model: Model) -> str:
    return _KINDS.get(type(model), "junction")


def find(library: Library, name: str) -> Model | Subcircuit:
    """Return what has this name, and warn of whatever may make it differ from the file's intent."""
    for problem in unfollowed(library):  # it may have held this very part
        warn(str(problem))
    found = look_up(library, name)
    if isinstance(found, Subcircuit):  # its cards warn as they are used
        return found
    for problem in problems_of(library, name if name in library.models else found[0].name or name):
        warn(str(problem))
    return found[0]


def make_device(library: Library, name: str, args: argparse.Namespace, temp: float | None) -> Any:
    given = [("area", args.area), ("temp", temp), *args.set]
    keywords: dict[str, Any] = _once_each("--set", [pair for pair in given if pair[1] is not None])
    found = look_up(library, name)
    if isinstance(found, Subcircuit):
        ties = _once_each("--tie", args.tie)
        if len(found.pins) > 2 and (not args.pins or len(ties) < len(found.pins) - 2):
            raise ValueError(
                f"{found.name} has the pins {', '.join(found.pins)}; choose two with --pins, "
                "and give each other one a --tie such as PIN=0V or PIN=open"
            )
        keywords |= {"pins": args.pins, "ties": ties}
    elif args.pins or args.tie:
        raise ValueError(f"--pins and --tie are for subcircuits, and {name} is not one")
    elif not {"area", "w", "perimeter"} & {*found[1], *keywords}:
        model = found[0]
        if isinstance(model, MosDiodeModel):
            warn(f"{name} has no size, so its card has little effect; give --area in square metres")
        elif model.params.get("LEVEL") == 3 and "AREA" not in model and "W" not in model:
            warn(f"{name} is a LEVEL 3 card, whose area is in square metres; give --area")
    return library.instance(name, **keywords)


def capacitance(device: Any, v: NDArray[np.float64]) -> Any:
    """Return a junction's dq/dv, or what a meter reads on a subcircuit, at terminal voltages."""
    if isinstance(device, Diode):
        return device.evaluate(device.terminal(v).vj).c
    return device.admittance(v, METER_FREQUENCY).imag / (2 * np.pi * METER_FREQUENCY)
