"""Arguments that several commands take."""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Callable
from typing import Any

from .._cards.inspection import DIALECTS, TEMPERATURE_KEYS
from .._text.numbers import split_number
from .._text.temperatures import reader_for

_REPEATED: dict[str, Any] = {"action": "append", "default": []}


def number(text: str) -> float:
    """Read an argument as a SPICE number, such as ``-500m``."""
    found = split_number(text)
    if found is None or math.isinf(found[0]):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number")
    return found[0]


def positive(text: str) -> float:
    if (value := number(text)) <= 0:
        raise argparse.ArgumentTypeError(f"{text!r} must be above 0")
    return value


def per_second(text: str, read: Callable[[str], float] = number) -> float:
    """Read an amount, which may be per the time that it names, as in 200A/us."""
    amount, per, time = text.partition("/")
    if per and not re.fullmatch("[mun\xb5\u03bc]?s", time):
        raise argparse.ArgumentTypeError(f"{text!r} must be a rate like 200A/us")
    return read(amount) / (number(f"1{time}") if per else 1.0)


def rate(text: str) -> float:
    return per_second(text, positive)


def value_in(unit: str, text: str) -> float:
    """Read an argument that is in `unit`, where C is Celsius and K a difference in kelvin."""
    if unit not in ("C", "K"):
        return number(text)
    try:
        return reader_for(unit)(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def temperature(text: str) -> float:
    return value_in("C", text)


def difference(text: str) -> float:
    return value_in("K", text)


def value_of(key: str, text: str) -> float:
    """Read the value of the parameter `key`."""
    return value_in(TEMPERATURE_KEYS.get(key.strip().upper(), ""), text)


def assignment(text: str) -> tuple[str, float]:
    key, equals, value = text.partition("=")
    if not (key and equals):
        raise argparse.ArgumentTypeError(f"{text!r} must have the form KEY=VALUE")
    return key.strip().lower(), value_of(key, value)


def _setting(text: str) -> tuple[str, float | str]:
    """Read KEY=VALUE, where the value of `side` or `part` is a word."""
    key, _, word = text.lower().partition("=")
    return (key, word) if key in ("side", "part") and word.isalpha() else assignment(text)


def _tie(text: str) -> tuple[str, float | str | None]:
    """Read PIN=5V, PIN=OTHER or PIN=open. Pins are often numbers, so a voltage needs its V."""
    pin, equals, target = text.lower().partition("=")
    if not (pin and equals and target):
        raise argparse.ArgumentTypeError(f"{text!r} must be like PIN=0V, PIN=OTHER or PIN=open")
    volts = split_number(target)
    if volts and (volts[1] == "v" or volts[0] == 0):
        return pin, volts[0]
    return pin, None if target == "open" else target


def add_command(commands: Any, name: str, about: str, *examples: str) -> argparse.ArgumentParser:
    """Return the parser of a command that reads a library. `about` is a summary, then details."""
    parser: argparse.ArgumentParser = commands.add_parser(
        name,
        help=about[0].lower() + about.partition("\n")[0][1:].rstrip("."),
        description=about,
        epilog="examples:\n" + "\n".join(f"  diodekern {name} {line}" for line in examples),
    )
    parser.add_argument("file", metavar="FILE", help="a SPICE library or netlist")
    group = parser.add_argument_group("reading the file")
    group.add_argument(
        "--section", action="append", metavar="NAME", help="a .lib section, such as a corner"
    )
    group.add_argument(
        "--dialect",
        type=str.lower,
        choices=DIALECTS,
        help="equations of the junction cards (default: chosen from each card and its file)",
    )
    group.add_argument(
        "--param", type=assignment, metavar="KEY=VALUE", help="set a .param", **_REPEATED
    )
    return parser


def add_device_options(parser: argparse.ArgumentParser, several_temperatures: bool) -> None:
    several: dict[str, Any] = {"nargs": "+", "action": "extend"} if several_temperatures else {}
    group = parser.add_argument_group("the device")
    group.add_argument(
        "--temp",
        type=temperature,
        metavar="C",
        help="of the circuit, as 85, 300K or 77F (default: the file's, else 27; 25 for hspice)",
        **several,
    )
    group.add_argument("--area", type=number, help="area factor; square metres for LEVEL 3 and MOS")
    group.add_argument(
        "--set",
        type=_setting,
        metavar="KEY=VALUE",
        help="another parameter of the element or subcircuit, such as pj=40u, m=2 or side=drain",
        **_REPEATED,
    )
    group.add_argument("--pins", nargs=2, metavar=("ANODE", "CATHODE"), help="of a subcircuit")
    group.add_argument(
        "--tie",
        type=_tie,
        metavar="PIN=TO",
        help="what another pin is tied to: a voltage such as 0V, a pin, or open",
        **_REPEATED,
    )


def _fixed(text: str) -> tuple[str, float]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    return name.strip().upper(), value_of(name, value)


def add_card_options(add: Callable[..., object]) -> None:
    """Add the flags of every command that makes a junction's card."""
    add("--dialect", type=str.lower, choices=DIALECTS, help="the simulator; default: ngspice")
    add(
        "--kind",
        help="silicon, schottky, germanium, sic or led; sets EG and XTI (default: guessed)",
    )
    add("--fix", type=_fixed, action="append", metavar="NAME=VALUE", help="hold a parameter")
