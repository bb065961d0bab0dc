"""What can be wrong with a library, and how much of one is read."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

# Each is far above any real kit. They keep a damaged or circular file from running for ever.
MOST_BYTES = 128 * 2**20  # of one file
# Of all that a library pulls in. At these, reading takes about a minute and a gigabyte.
MOST_LINES = 2_000_000
MOST_TEXT = 32 * 2**20  # less the comments
MOST_CARDS = 100_000
MOST_INCLUDES = 20_000


class Problem(NamedTuple):
    """Something in a library that was refused, ignored or changed."""

    file: str
    line: int
    cause: str
    name: str | None = None  # of the card, subcircuit or element concerned

    def __str__(self) -> str:
        about = "" if self.name is None else f"{self.name}: "
        return f"{place(self.file, self.line)}: {about}{self.cause}"


Problem.__module__ = "diodekern.spice"


def in_order(problems: Iterable[Problem]) -> tuple[Problem, ...]:
    """Return each problem once, by file and line."""
    return tuple(sorted(dict.fromkeys(problems), key=lambda problem: problem[:2]))


def place(file: str, line: int) -> str:
    return f"{file}:{line}" if file else f"line {line}"
