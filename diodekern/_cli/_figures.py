"""The figures by which a part is chosen, worked out from its model."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import SolveError
from .._errors import quietly
from .._text.numbers import split_number
from ..spice import Library, Subcircuit
from ..spice._inspection import look_up
from ._options import add_device_options, assignment, number
from ._parts import capacitance, make_device

_BREAKDOWN_CURRENT = 1e-3  # A, unless --vbr gives one
_HIGHEST = 1e5  # V. A part that needs more for its test current has no such figure


def _voltage(device: Any, i: float) -> float:
    """Return the magnitude of the voltage at a current, or NaN if no part could carry that."""
    try:
        v = abs(float(device.voltage(i)))
    except SolveError:
        return math.nan
    return v if v < _HIGHEST else math.nan


class _Measure(NamedTuple):
    condition: str  # the unit of the option's value
    about: str
    of: Callable[[Any, float], float]


_MEASURES = {
    "vf": _Measure("A", "forward voltage at this current", _voltage),
    "ir": _Measure("V", "leakage at this reverse voltage", lambda d, v: -d.terminal(-v).i),
    "cj": _Measure(
        "V", "capacitance at this reverse voltage", lambda d, v: capacitance(d, np.array(-v))
    ),
    "vbr": _Measure("A", "breakdown voltage at this reverse current", lambda d, i: _voltage(d, -i)),
}
UNITS = {"vf": "V", "ir": "A", "cj": "F", "vbr": "V", "iave": "A"}


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("figures, which are shown in place of the parameters")
    for key, measure in _MEASURES.items():
        group.add_argument(f"--{key}", type=number, metavar=measure.condition, help=measure.about)
    group.add_argument("--iave", action="store_true", help="rated current, where the file gives it")
    for flag, side in ("--min", "least"), ("--max", "most"):
        group.add_argument(
            flag,
            type=assignment,
            action="append",
            default=[],
            metavar="FIGURE=VALUE",
            help=f"list only the parts whose figure is at {side} this",
        )
    group.add_argument("--sort", type=str.lower, choices=UNITS, help="order by a figure, rising")
    add_device_options(parser, several_temperatures=False)


def wanted(args: argparse.Namespace) -> list[str]:
    """Return the figures that are asked for, filtered on or sorted by."""
    named = [key for key, _ in args.min + args.max] + ([args.sort] if args.sort else [])
    for key in named:
        if key not in UNITS:
            raise ValueError(f"{key} is not a figure; they are {', '.join(UNITS)}")
        if key in ("vf", "ir", "cj") and getattr(args, key) is None:
            raise ValueError(
                f"{key} needs --{key}, the {_MEASURES[key].about.replace('this', 'a')}"
            )
    named += [key for key in _MEASURES if getattr(args, key) is not None]
    keys = [key for key in UNITS if key in named or (key == "iave" and args.iave)]
    if not keys and (args.set or args.pins or args.tie or (args.temp, args.area) != (None, None)):
        raise ValueError("the device's options act only on figures, such as --vf 10m")
    return keys


def passes(figures: dict[str, float], args: argparse.Namespace) -> bool:
    """A figure that is not known, NaN, passes no test."""
    is_high_enough = all(figures[key] >= least for key, least in args.min)
    return is_high_enough and all(figures[key] <= most for key, most in args.max)


def work_out(
    library: Library, name: str, part: Any, keys: list[str], args: argparse.Namespace
) -> tuple[dict[str, float], str]:
    """Return the figures of a card or a subcircuit, and the first thing that puts them in doubt."""
    figures = dict.fromkeys(keys, math.nan)
    if "iave" in keys:
        figures["iave"] = _rating(part)
    measured = [key for key in keys if key in _MEASURES]
    with quietly() as caught:
        try:
            device = _device(library, name, part, args) if measured else None
            for key in measured:
                at = getattr(args, key)
                at = _BREAKDOWN_CURRENT if at is None else abs(at)
                figures[key] = float(_MEASURES[key].of(device, at)) + 0.0  # which turns -0 into 0
        except (ValueError, KeyError) as error:
            return figures, str(error)
    return figures, str(caught[0]) if caught else ""


def _device(library: Library, name: str, part: Any, args: argparse.Namespace) -> Any:
    found = look_up(library, name)
    if isinstance(found, Subcircuit) != isinstance(part, Subcircuit):
        raise ValueError("another part has the same name")
    return make_device(library, name, args, args.temp)


def _rating(part: Any) -> float:
    if isinstance(part, Subcircuit):
        return part.params.get("iave", math.nan)
    written = split_number(part.annotations.get("IAVE", ""))
    return written[0] if written else math.nan
