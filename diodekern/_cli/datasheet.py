"""``diodekern datasheet``: a model card from the figures of a data sheet."""

from __future__ import annotations

import argparse
from functools import partial
from typing import Any

from ._options import add_card_options, number, per_second, temperature
from ._output import comment

_EPILOG = """\
examples:
  diodekern datasheet --vf 0.62@1m 0.72@10m 0.92@100m --ir 8n@20 --cj 0.9p@0 --bv 100@100u \\
      --trr 4n@10m,10m,1m --name DSW
  diodekern datasheet --kind schottky --vf 0.45@1 0.38@1,125 --ir 20u@40 6m@40,125

Each figure is VALUE@CONDITION. Add ,CELSIUS to one that is not at --temp.
The output is a SPICE library: the comparison with the data sheet is in comment lines."""
_FIGURES = {
    "vf": ("V@A", "forward voltage at a current"),
    "ir": ("A@V", "leakage at a reverse voltage"),
    "cj": ("F@V", "capacitance at a reverse voltage"),
    "bv": ("V@A", "breakdown voltage at a current"),
    "trr": ("S@IF,IR[,IRR]", "time to recover from IF, by a step to IR, until IRR (IR/10) flows"),
    "qrr": ("C@IF,RATE,VR", "charge recovered as IF falls at a rate, such as 200A/us, until VR"),
}


def _figure(count: int, text: str) -> tuple[tuple[float, ...], float]:
    """Read a value, up to `count` conditions, and then perhaps a temperature."""
    value, at, conditions = text.partition("@")
    if not at:
        raise argparse.ArgumentTypeError(f"{text!r} lacks its test condition, as in 0.7@10m")
    words = conditions.split(",")
    return (*map(per_second, words[:count]), *map(temperature, words[count:])), number(value)


def add_parser(commands: Any) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(
        "datasheet",
        help="make a model card from a data sheet's figures",
        description="Make a card from whichever figures are given. Typical values suit best.",
        epilog=_EPILOG,
    )
    add = parser.add_argument
    for name, (form, text) in _FIGURES.items():
        figure = partial(_figure, form.count(",") + 1)
        add(f"--{name}", type=figure, nargs="+", action="extend", metavar=form, help=text)
    add("--rl", type=number, metavar="OHM", help="load in the test of trr (default: 100 or less)")
    add("--temp", type=temperature, default=25.0, metavar="C", help="of the figures; default: 25")
    add("--name", help="the card's name")
    add_card_options(add)
    return parser


def run(args: argparse.Namespace) -> int:
    from ..extract import from_datasheet

    options = {key: getattr(args, key) for key in (*_FIGURES, "rl", "temp", "kind", "name")}
    fit = from_datasheet(**options, dialect=args.dialect or "ngspice", fixed=dict(args.fix or ()))
    print(fit.model.to_card() + "*", comment(str(fit)), sep="\n")
    return 0
