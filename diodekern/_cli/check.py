"""``diodekern check``: problems, doubtful values, and weaknesses at the extremes."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

from .._cards.audit import audit_as_rated, is_a_part
from .._cards.findings import CHECKED_AT, doubtful_values, weaknesses
from .._cards.inspection import check_temperature
from ..spice import Library, Problem
from ..spice._inspection import look_up, options_for, problem_at, problems_of, where
from ._options import add_command, temperature
from ._output import printable, progress
from ._parts import open_library


def add_parser(commands: Any) -> argparse.ArgumentParser:
    parser = add_command(
        commands,
        "check",
        "Report a library's problems, doubtful values and weak cards.\n\n"
        "Each card is tried from -1 MV to 1 MV at each temperature, for overflow, negative\n"
        "capacitance or conductance, and current that falls with heat. The exit status is 1 if\n"
        "anything is found.\n\n"
        "Each card that is a part by itself, and each two-pin subcircuit that is named, is also\n"
        "audited against real diodes of its kind. That gives remarks, which count with --strict.",
        "examples/1n4148.lib",
        "standard.dio 1N914 BAT54 --temp -200 27 300",
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="cards or subcircuits to check")
    parser.add_argument(
        "--temp", type=temperature, nargs="+", metavar="C", help="default: -55 25 125 175"
    )
    parser.add_argument("--strict", action="store_true", help="count remarks as findings")
    return parser


def run(args: argparse.Namespace) -> int:
    temps = sorted(set(args.temp or CHECKED_AT))
    check_temperature(temps[0])
    library = open_library(args)
    names, found = _chosen(library, args.names)
    for name in progress(names, "checking"):
        model = library.models[name]
        options = options_for(library, model)
        causes = [*doubtful_values(model), *weaknesses(model, options, temps)]
        found += [problem_at(library, name, cause) for cause in causes]
    remarks = list(dict.fromkeys(_remarks(library, names, args.names)))
    for problem in sorted(dict.fromkeys(found), key=lambda problem: problem[:2]):
        print(printable(problem))
    for remark in remarks:
        print(printable(remark))
    counts = f"cards checked: {len(names)}; findings: {len(set(found))}"
    print(counts + f"; remarks: {len(remarks)}" * bool(remarks), file=sys.stderr)
    return 1 if found or (args.strict and remarks) else 0


def _remarks(library: Library, cards: list[str], wanted: list[str]) -> Iterator[str]:
    """Audit the parts. A card inside a subcircuit is only a piece of one, and may be anything."""
    subcircuits = {name.lower(): part for name, part in library.subcircuits.items()}
    for name in progress(cards, "auditing"):
        model = library.models[name]
        if is_a_part(model) and name.lower().rpartition(".")[0] not in subcircuits:
            make = partial(model.instance, **options_for(library, model) | {"gmin": 0.0})
            for cause in audit_as_rated(make, model):
                yield str(problem_at(library, name, f"remark: {cause}"))
    for name in wanted:
        if (part := subcircuits.get(name.lower())) is not None and len(part.pins) == 2:
            for cause in audit_as_rated(partial(library.instance, name, gmin=0.0)):
                yield f"{where(library, part)}: {part.name}: remark: {cause}"


def _chosen(library: Library, wanted: list[str]) -> tuple[list[str], list[Problem]]:
    """Return the cards to check, and the problems already known."""
    if not wanted:
        return list(library.models), list(library.problems)
    problems = []
    for name in wanted:
        own = problems_of(library, name)
        if not own:
            look_up(library, name)  # raises if there is no such thing
        problems += own
    keys = {name.lower() for name in wanted}
    keys |= {str(library.elements[key][0].name).lower() for key in keys if key in library.elements}
    inside = tuple(f"{key}." for key in keys)
    names = [n for n in library.models if n.lower() in keys or n.lower().startswith(inside)]
    return names, problems
