"""``diodekern list``: what a library holds, and which of its parts suit a job."""

from __future__ import annotations

import argparse
import fnmatch
import math
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

from .._text.numbers import format_number
from ..spice import Library
from . import _figures
from ._options import add_command
from ._output import print_csv, print_table, printable, progress
from ._parts import kind_of, open_library

_PARAMETERS = ("IS", "N", "RS", "BV", "CJO", "TT")


class _Entry(NamedTuple):
    name: str
    kind: str
    dialect: str
    notes: str
    part: Any  # a model or a subcircuit; None for a section
    values: dict[str, float]  # by column; one that is absent or NaN is left blank


def add_parser(commands: Any) -> argparse.ArgumentParser:
    parser = add_command(
        commands,
        "list",
        "List the diode cards, subcircuits and D lines of a library.",
        "examples/1n4148.lib",
        "standard.dio '1N5*' --csv",
        "kit.lib --section diode_typical",
        "standard.dio --vf 1 --ir 30 --max vf=0.5 --min vbr=40 --min iave=1 --sort ir",
    )
    parser.add_argument(
        "pattern", nargs="?", default="", metavar="PATTERN", help="part of a name, or a wildcard"
    )
    parser.add_argument("--csv", action="store_true", help="print CSV, with every digit")
    _figures.add_options(parser)
    return parser


def run(args: argparse.Namespace) -> int:
    figures = _figures.wanted(args)
    library = open_library(args)
    rows = list(_rows(library, with_sections=not args.section))
    if not rows:
        raise ValueError(library.problems[0])  # an empty library always says why

    pattern = args.pattern.lower()
    rows = [
        r for r in rows if pattern in r.name.lower() or fnmatch.fnmatch(r.name.lower(), pattern)
    ]
    if pattern and not rows and not args.csv:
        print(f"no name matches {printable(args.pattern)}", file=sys.stderr)
    if figures:
        rows = _chosen(library, rows, figures, args)
    if rows or args.csv:
        _print(rows, figures or list(_PARAMETERS), args.csv)
    if len(library.problems) == 1:
        print(printable(library.problems[0]), file=sys.stderr)
    elif library.problems:
        print(f"{len(library.problems)} problems; diodekern check lists them", file=sys.stderr)
    return 0


def _rows(library: Library, with_sections: bool) -> Iterator[_Entry]:
    for name, model in library.models.items():
        notes = " ".join(model.annotations.get(key, "") for key in ("MFG", "TYPE")).strip()
        given = {key: model[key] for key in _PARAMETERS if key in model}
        yield _Entry(name, kind_of(model), model.dialect, notes, model, given)
    for name, subcircuit in library.subcircuits.items():
        yield _Entry(name, "subcircuit", "", "pins " + " ".join(subcircuit.pins), subcircuit, {})
    for name, (model, _) in library.elements.items():
        yield _Entry(name, "element", model.dialect, f"card {model.name}", model, {})
    for name in library.sections if with_sections else ():
        yield _Entry(name, "section", "", "", None, {})


def _chosen(library: Library, rows: list[_Entry], keys: list[str], args: Any) -> list[_Entry]:
    """Give the rows their figures, then filter and sort them."""
    measured = []
    for row in progress([row for row in rows if row.part is not None], "measuring"):
        figures, doubt = _figures.work_out(library, row.name, row.part, keys, args)
        notes = "; ".join(filter(None, (row.notes, doubt)))
        measured.append(row._replace(values=figures, notes=notes))
    chosen = [row for row in measured if _figures.passes(row.values, args)]
    tested = [key for key, _ in args.min + args.max]
    if tested and measured:
        unknown = sum(any(math.isnan(row.values[key]) for key in tested) for row in measured)
        lacking = f"; {unknown} lack a figure that was tested" if unknown else ""
        print(f"{len(chosen)} of {len(measured)} parts pass{lacking}", file=sys.stderr)
    if args.sort:
        chosen.sort(key=lambda row: (math.isnan(row.values[args.sort]), row.values[args.sort]))
    return chosen


def _print(rows: list[_Entry], columns: list[str], as_csv: bool) -> None:
    def cell(value: float) -> Any:
        if math.isnan(value):
            return ""
        if as_csv:  # negative text would be marked as no number
            return format_number(value) if value >= 0 else value
        return f"{value:.4g}"

    units = {} if as_csv else _figures.UNITS
    headings = [f"{key} [{units[key]}]" if key in units else key for key in columns]
    table = [["name", "kind", "dialect", *headings, "notes"]]
    for row in rows:
        cells = [cell(row.values.get(key, math.nan)) for key in columns]
        table.append([row.name, row.kind, row.dialect, *cells, row.notes])
    (print_csv if as_csv else print_table)(table)
