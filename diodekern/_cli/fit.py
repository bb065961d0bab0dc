"""``diodekern fit``: from measured files to a model card."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._errors import import_extra
from .._text.saving import save_figure
from . import _folder
from ._options import add_card_options, number, temperature, value_of
from ._output import comment

if TYPE_CHECKING:
    from ..extract import Fit, SParameters

_EPILOG = """\
examples:
  diodekern fit examples/data/switching_iv.csv --plot fit.png
  diodekern fit examples/data/switching_iv.csv examples/data/switching_cv.txt > switching.lib
  diodekern fit cold.csv room.csv hot.csv --temp=-40,27,125 --fix XTI=3 --bound N=1:2
  diodekern fit iv.csv cv.csv off.s2p on.s2p --model rf --bias=-2,0.9
  diodekern fit wafer/ --table wafer.csv > wafer.lib

The output is a SPICE library: the report is in comment lines. A diode with a shunt is a .subckt.
In a folder, each file or subfolder is a device by itself; the exit status is 1 if some fail.
Touchstone files by themselves are reduced to a pi network, or to Cp and Rp."""
_READING = (
    "voltage", "current", "capacitance", "voltage_unit", "current_unit", "capacitance_unit",
    "decimal", "polarity", "block", "temp", "sheet", "area", "sense", "source",
)  # fmt: skip
_PASSED_ON = (
    "model", "start", "stop", "floor", "compliance", "dialect", "kind", "shunt", "package", "light",
    "w", "l", "tox",
)  # fmt: skip
_ONLY_FOR = {
    "junction": ("dialect", "fix", "bound", "area", "pj", "kind", "shunt", "package", "light"),
    "rf": ("bias",),
    "fowler-nordheim": ("w", "l", "tox"),
}
_TOUCHSTONE = re.compile(r"\.(?:[syzhg][0-9]+p|ts)$", re.IGNORECASE)
_PICTURES = (".png", ".svg", ".pdf", ".eps", ".jpg", ".jpeg")


def _numbers(text: str) -> list[float]:
    return [number(word) for word in text.split(",")]


def _temperatures(text: str) -> list[float]:
    return [temperature(word) for word in text.split(",")]


def _shunt(text: str) -> bool | float | str:
    return text if text == "auto" else False if text == "none" else number(text)


def _package(text: str) -> bool | float:
    return text == "auto" if text in ("auto", "none") else number(text)


def _bound(text: str) -> tuple[str, tuple[float | None, ...]]:
    name, _, ends = text.partition("=")
    if ends.count(":") != 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=LOW:HIGH")
    return name.strip().upper(), tuple(
        value_of(name, end) if end else None for end in ends.split(":")
    )


def _picture(text: str) -> str:
    if not text.lower().endswith(_PICTURES):
        raise argparse.ArgumentTypeError(f"{text!r} must end in one of {' '.join(_PICTURES)}")
    return text


def add_parser(commands: Any) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(
        "fit",
        help="fit a model card to measured curves",
        description="Fit one model card to the I-V and C-V sweeps of a diode.",
        epilog=_EPILOG,
    )
    add: Callable[..., object] = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="delimited text, .xlsx, IC-CAP MDM or Touchstone")
    add("--model", choices=list(_ONLY_FOR), default="junction", help="default: junction")
    add_card_options(add)
    add("--name", help="the card's name (default: from the first file's)")
    add("--shunt", type=_shunt, metavar="OHM", help="a resistance, none, or auto (the default)")
    add(
        "--package", type=_package, metavar="F", help="a fixed capacitance, auto, or none (default)"
    )
    add(
        "--light",
        action=argparse.BooleanOptionalAction,
        help="the diode was lit, or was not (default: recognised)",
    )
    add("--table", type=Path, metavar="CSV", help="save the table of a folder's devices")
    add("--bound", type=_bound, action="append", metavar="NAME=LOW:HIGH", help="limit a parameter")
    add("--plot", type=_picture, nargs="?", const=True, metavar="IMAGE", help="save or show graphs")

    add = parser.add_argument_group(
        "conditions (one value, or one for each file: 1,2,3)"
    ).add_argument
    add("--temp", type=_temperatures, metavar="C", help="default: the file's, else 27")
    add("--area", type=_numbers, help="default: the files', if they differ; cm^2 for a density")
    add("--pj", type=_numbers, help="perimeter")
    add(
        "--offset",
        type=_numbers,
        metavar="A",
        help="subtract this from the anode currents (default: what flows at 0 V)",
    )
    add("--bias", type=_numbers, metavar="V", help="of the Touchstone files, for --model rf")

    add = parser.add_argument_group("points to fit").add_argument
    add("--from", dest="start", type=number, metavar="V", help="lowest anode voltage")
    add("--to", dest="stop", type=number, metavar="V", help="highest anode voltage")
    add("--floor", type=number, metavar="A", help="set aside currents up to this")
    add("--compliance", type=number, metavar="A", help="set aside currents from this")

    add = partial(
        parser.add_argument_group("reading the files (once, or once for each file)").add_argument,
        action="append",
    )
    for quantity, example in (("voltage", "mV"), ("current", "mA"), ("capacitance", "pF")):
        add(f"--{quantity}", metavar="COLUMN", help="its heading, or its number from 1")
        add(f"--{quantity}-unit", metavar="UNIT", help=f"such as {example}")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--polarity", choices=["anode", "cathode"], help="whose voltage the file holds")
    add("--block", type=int, metavar="N", help="which of a file's sweeps, from 1")
    add("--sheet", metavar="NAME", help="which sheet of a workbook, by name or from 1")
    add("--sense", type=number, metavar="OHM", help="a resistor between two measured voltages")
    add("--source", metavar="COLUMN", help="the voltage over the diode and that resistor")

    add = parser.add_argument_group("size of the oxide, for --model fowler-nordheim").add_argument
    add("--w", type=number, metavar="METRES", help="width")
    add("--l", type=number, metavar="METRES", help="length")
    add("--tox", type=number, metavar="ANGSTROM", help="thickness")
    return parser


def run(args: argparse.Namespace) -> int:
    for model, flags in _ONLY_FOR.items():
        for flag in flags:
            if model != args.model and getattr(args, flag) is not None:
                raise ValueError(f"--{flag} goes with --model {model}")
    if args.model == "fowler-nordheim" and None in (args.w, args.l, args.tox):
        raise ValueError("--model fowler-nordheim needs --w, --l and --tox")
    if any(is_folder := [Path(file).is_dir() for file in args.files]):
        if not all(is_folder) or args.name or args.plot:
            raise ValueError("a folder holds many devices, so it takes no files, --name or --plot")
        import_extra("scipy", "fit")
        return _folder.run(args.files, args.table, partial(_fit, args))
    if args.table:
        raise ValueError("--table goes with a folder of devices")
    if args.model == "junction" and all(map(_TOUCHSTONE.search, args.files)):
        return _tabulate(args)
    fit, text = _fit(args, args.files, args.name or _folder.card_name(Path(args.files[0]).stem))
    print(text, end="")
    if args.plot:
        _plot([fit, *filter(None, [fit.cv])], args.plot)
    return 0


def _tabulate(args: argparse.Namespace) -> int:
    from ..extract import read_touchstone
    from ._networks import describe

    if args.plot:
        raise ValueError("--plot draws a fit, and Touchstone files alone give none")
    for file, network in [(file, read_touchstone(file)) for file in args.files]:
        print(comment(file), describe(network), sep="\n")
    return 0


def _fit(args: argparse.Namespace, files: list[str], name: str) -> tuple[Fit[Any], str]:
    """Return the fit of one device's files, and its text for a library."""
    from .. import extract

    networks = [extract.read_touchstone(file) for file in files if _TOUCHSTONE.search(file)]
    if networks and args.model != "rf":
        raise ValueError("S-parameters are fitted with --model rf and --bias")
    files = [file for file in files if not _TOUCHSTONE.search(file)]
    each = {k: _for_each(k, getattr(args, k), len(files)) for k in (*_READING, "pj", "offset")}
    curves = [
        extract.read_curve(file, **{key: each[key][k] for key in _READING})
        for k, file in enumerate(files)
    ]
    options = {key: getattr(args, key) for key in _PASSED_ON if getattr(args, key) is not None}
    options |= {key: each[key] for key in ("area", "pj", "offset") if getattr(args, key)}
    if args.model == "junction":
        options |= {"fixed": dict(args.fix or ()), "bounds": dict(args.bound or ())}
    elif args.model == "rf":
        options["s_parameters"] = _by_bias(args, networks)
    fit = extract.fit(curves, name=name, **options)
    return fit, _library_text(fit, "C-V" if all(curve.i is None for curve in curves) else "I-V")


def _library_text(fit: Fit[Any], title: str) -> str:
    is_card = hasattr(fit.model, "to_card") and not (fit.shunt or fit.package)
    text = fit.model.to_card() if is_card else fit.to_subckt()
    return f"{text}*\n{comment(f'{title} fit: {fit}')}\n"


def _for_each(flag: str, values: list[Any] | None, count: int) -> list[Any]:
    if values is not None and len(values) not in (1, count):
        raise ValueError(f"--{flag.replace('_', '-')} has {len(values)} values for {count} files")
    return [None] * count if values is None else values * (count // len(values))


def _by_bias(args: argparse.Namespace, networks: list[SParameters]) -> dict[float, SParameters]:
    if len(set(args.bias or ())) != len(networks) or len(args.bias or ()) != len(networks):
        raise ValueError(
            f"--bias needs a different voltage for each of {len(networks)} Touchstone files"
        )
    return dict(zip(args.bias or (), networks, strict=True))


def _plot(fits: list[Fit[Any]], target: str | bool) -> None:
    module = import_extra("matplotlib.pyplot" if target is True else "matplotlib.figure", "plot")
    new = module.figure if target is True else module.Figure
    figure = new(figsize=(12, 3.7 * len(fits)), layout="constrained")
    for fit, row in zip(fits, figure.subfigures(len(fits), squeeze=False).flat, strict=True):
        fit.plot(row)
    if target is True:
        module.show()
    else:
        save_figure(str(target), figure, dpi=100)
