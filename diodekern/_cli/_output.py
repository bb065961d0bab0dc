"""Tables, and progress on a terminal."""

from __future__ import annotations

import csv
import re
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

_T = TypeVar("_T")
_PATIENCE = 0.5  # s before progress first shows
_REFRESH = 0.1  # s
# Where a spreadsheet would see a formula begin. In many countries it ends a cell at a semicolon.
_FORMULA = re.compile(r'(^|;)(?=[ "]*[-+=@])')


def printable(text: object) -> str:
    """Return text from a file without the control characters that would act on a terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in str(text))


def literal(text: str) -> str:
    """Return text for a plot, in which matplotlib would read a $ as the start of mathematics."""
    return printable(text).replace("$", r"\$")


def print_table(rows: Iterable[Sequence[str]]) -> None:
    """Print rows of equal length in aligned columns."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def print_csv(rows: Iterable[Iterable[object]]) -> None:
    """Print numbers with every digit, and text so that no terminal or spreadsheet acts on it."""
    cells = ([_inert(x) if isinstance(x, str) else x for x in row] for row in rows)
    csv.writer(sys.stdout, lineterminator="\n").writerows(cells)


def _inert(text: str) -> str:
    return _FORMULA.sub(r"\1'", printable(text))


def progress(items: Sequence[_T], label: str) -> Iterator[_T]:
    """Yield `items`. If that takes long and someone is watching, show how far it has come."""
    is_watched = sys.stderr.isatty()
    due, shown = time.monotonic() + _PATIENCE, ""
    try:
        for done, item in enumerate(items):
            if is_watched and time.monotonic() >= due:
                due, shown = time.monotonic() + _REFRESH, f"{label} {done / len(items):4.0%}"
                print(shown, end="\r", file=sys.stderr, flush=True)
            yield item
    finally:
        if shown:
            print(" " * len(shown), end="\r", file=sys.stderr, flush=True)


def comment(text: str) -> str:
    return "\n".join(f"* {printable(line)}".rstrip() for line in text.splitlines())
