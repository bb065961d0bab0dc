"""``diodekern convert``: cards for another simulator, with how far each misses."""

from __future__ import annotations

import argparse
import sys
from typing import Any

from .. import ParameterError
from .._cards.inspection import DIALECTS, describe
from .._errors import quietly, warn
from ..spice import Subcircuit
from ._options import add_command, assignment, number, temperature
from ._output import printable, progress
from ._parts import find, open_library

_TOLERANCE = 5e-3  # V


def add_parser(commands: Any) -> argparse.ArgumentParser:
    parser = add_command(
        commands,
        "convert",
        "Write junction cards for another simulator, and say how far each misses.\n\n"
        "Parameters are translated where the equations allow it, and fitted where they do not.\n"
        "Above each card go its worst misses in forward voltage, leakage, breakdown and\n"
        "capacitance. Cards that miss in forward voltage by over 5 mV are named on stderr.",
        "examples/1n4148.lib D1N4148 --to ngspice46",
        "standard.dio --to ngspice46 > standard.lib",
    )
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="cards to convert (default: all)")
    add("--to", required=True, type=str.lower, choices=DIALECTS, help="the other simulator")
    add("--current", type=number, metavar="A", help="highest forward (default: IAVE, or 0.1)")
    add(
        "--temp",
        type=temperature,
        nargs="+",
        metavar="C",
        help="besides the card's (default: -40 125)",
    )
    add("--area", type=number, help="at which to compare; square metres for LEVEL 3")
    add("--set", type=assignment, action="append", metavar="KEY=VALUE", help="such as pj=40u")
    return parser


def run(args: argparse.Namespace) -> int:
    library = open_library(args)
    options: dict[str, Any] = {"current": args.current, **dict(args.set or ())}
    options |= {"area": args.area} if args.area is not None else {}
    options |= {"temps": args.temp} if args.temp else {}
    if not args.names:
        for problem in library.problems:
            warn(str(problem))
    done = missed = 0
    for name in progress(args.names or list(library.models), "converting"):
        model = find(library, name) if args.names else library.models[name]
        try:
            if isinstance(model, Subcircuit):
                raise ParameterError(f"it is a subcircuit; its cards are named {model.name}.CARD")
            with quietly() as caught:
                card = model.convert(args.to, **options)
            text = card.to_card(name if name in library.models else None)
        except ParameterError as error:
            if args.names:
                raise ParameterError(f"{name}: {error}") from None
            warn(f"{name} is left out: {error}")
            continue
        for said in dict.fromkeys(map(str, caught)):
            warn(said)
            print(printable(f"* {said}"))
        print(f"* From {model.dialect}." + (" Its worst misses:" if card.misses else ""))
        print(*(f"*   {describe(*item)}" for item in card.misses.items()), text, sep="\n")
        done += 1
        if "forward" in card.misses and not abs(card.misses["forward"].size) <= _TOLERANCE:
            missed += 1
            miss = describe("forward", card.misses["forward"])
            print(printable(f"{name} misses: {miss}"), file=sys.stderr)
    print(f"cards converted: {done}; over 5 mV off in forward voltage: {missed}", file=sys.stderr)
    return 0 if done else 2
