"""The first pass over a file, which finds where its parts lie and splits few of its lines.

A line that opens with a keyword always opens a statement, so a text can be cut there into passages
that are split one by one, in any order. Most are cards and whole subcircuits, which bear on nothing
but those who name them. They are put on a `Shelf`, and the rest are split at once.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import accumulate, compress, repeat
from typing import NamedTuple

from .._cards.writing import HINT
from ._foreign import folded
from ._logical_lines import KEYWORD, Statement, keyword_of, readable, split_statements
from ._problems import Problem

_FAMILY = re.compile(r"[-0-9A-Za-z_]*")
# The line break before a passage. It gives the keyword, and the name's family if that is plain to
# see. Only a card's keyword ends in L. A subcircuit's name is its first word that is no key, so a
# pin must be seen to follow it.
_NAME = rf"[ \t]+(?=\w)({_FAMILY.pattern})(?=[\t\n -,./:-@])"
_THEN_A_PIN = r"(?=[ \t]+[-\w.+/#]+\s[\s+(]*(?!(?i:param|optional))[-\w])"
_CUT = re.compile(rf"\n(?=[^\S\n]*({KEYWORD})(?:(?:(?<=[lL])|{_THEN_A_PIN}){_NAME}|))")

# Each passage has a letter for its role, so that a pattern can find the structure. Any other
# keyword is "l", which is local to its subcircuit. An "x" is split at once, wherever it stands.
_ROLES = {".model": "m", ".subckt": "s", ".ends": "e", ".control": "c", ".endc": "z"}
_ROLES[".end"] = "n"  # it does nothing, and follows each part where their files were joined
_REACH_OUTSIDE = (".include", ".lib", ".endl", ".alter", ".global")
_PART = re.compile("mn*|s[mln]*en*")
# A statement, or the comment for one, carries on across a script. So its neighbours stay with it.
_SCRIPT_OR_SHELF = re.compile(f"c[^z]*(?:z[^c]?)?|((?:(?:{_PART.pattern})(?!c))+)")
# For `folded` text, in which an S or a K that is not ASCII's has become a question mark.
# `unbury` may make a statement of a keyword that does not open its line.
_BURIED = re.compile(rb"\.model(?<!\n\.model)"), re.compile(rb"ubc.t(?<!\n\..ubc.t)")
_HINT = re.compile(re.escape(HINT).replace("k", ".").encode())
_NO_PROSE = re.compile(rf"[ \t]*(?:[*#]|{KEYWORD})")


def family_of(name: str) -> str:
    """Return what all the names share that can bear on this one: x, x#2, x.1 and x.card."""
    match = _FAMILY.match(name.lower())
    assert match is not None  # the pattern may be empty
    return match[0]


class Split(NamedTuple):
    """What some passages hold."""

    statements: list[Statement]
    problems: list[Problem]


class _Passages:
    """A file's text, cut before each keyword. The first passage is what comes before any."""

    def __init__(self, text: str, file: str) -> None:
        self.file, text = file, "\n" + text  # an empty line 0, so that line 1 has a break before it
        pieces = _CUT.split(text)
        self.texts: list[str] = pieces[::3]
        self.families = ["", *(family or "" for family in pieces[2::3])]
        keywords = pieces[1::3]
        role = {written: _role(keyword_of(written)) for written in set(keywords)}
        roles = ["x", *map(role.__getitem__, keywords)]
        for k in self._entangled(text, "".join(roles)):
            if k < len(roles) and roles[k] not in "cz":
                roles[k] = "x"
        self.roles = "".join(roles)
        self._split: dict[tuple[int, int], Split] = {}

    def _entangled(self, text: str, roles: str) -> Iterator[int]:
        """Yield the passages that may define another name than they seem to, or touch the next."""
        yield from (k for k, family in enumerate(self.families) if not family and roles[k] in "ms")
        plain = folded(text)
        for found in _HINT.finditer(plain):
            yield (k := self._holding(found.start()))
            yield k + 1
        for found in (found for pattern in _BURIED for found in pattern.finditer(plain)):
            # The line's start is sought only so far back, since one line may hold many of these.
            start = text.rfind("\n", max(found.start() - 200, 0), found.start()) + 1
            if not (start and _NO_PROSE.match(text, start, found.end())):
                yield self._holding(found.start())

    def _holding(self, offset: int) -> int:
        return bisect_right(self._ends, offset)

    @cached_property
    def _ends(self) -> list[int]:
        return list(accumulate(len(text) + 1 for text in self.texts))

    @cached_property
    def breaks(self) -> list[int]:
        """How many line breaks lie inside the passages before each."""
        return [0, *accumulate(map(str.count, self.texts, repeat("\n")))]

    def split(self, start: int, stop: int) -> Split:
        """Return what a run of passages holds: each time, the very same statements."""
        if (start, stop) not in self._split:
            problems: list[Problem] = []
            text, line = "\n".join(self.texts[start:stop]), self.breaks[start] + start
            found = Split(split_statements(text, self.file, line, problems), problems)
            self._split.setdefault((start, stop), found)
        return self._split[start, stop]


def _role(keyword: str) -> str:
    return "x" if keyword.startswith(_REACH_OUTSIDE) else _ROLES.get(keyword, "l")


class Shelf:
    """A run of parts, each a card or a whole subcircuit with any prose or element lines after it.

    It stands among statements in their place, and a part is split when it is first asked for.
    """

    keyword = "shelf"  # which no statement has

    def __init__(self, passages: _Passages, bounds: list[int]) -> None:
        self._passages, self._bounds = passages, bounds  # where each part starts, and the last ends
        self.file = passages.file
        self._roles = passages.roles[bounds[0] : bounds[-1]]
        self.has_subcircuits = "s" in self._roles

    def __len__(self) -> int:
        return len(self._bounds) - 1

    def after(self, count: int) -> Shelf:
        """Return the shelf without its first parts."""
        return Shelf(self._passages, self._bounds[count:])

    def families(self) -> list[str]:
        families = self._passages.families
        return [families[start].lower() for start in self._bounds[:-1]]

    def texts(self) -> list[str]:
        return self._passages.texts[self._bounds[0] : self._bounds[-1]]

    def extent(self) -> tuple[int, int, int]:
        """Return the number of characters, lines and cards."""
        start, stop, breaks = self._bounds[0], self._bounds[-1], self._passages.breaks
        lines = breaks[stop] - breaks[start] + stop - start
        return sum(map(len, self.texts())) + stop - start, lines, self._roles.count("m")

    def card_texts(self) -> Iterator[str]:
        """Yield the passage of each card, at any depth."""
        return compress(self.texts(), map("m".__eq__, self._roles))

    def part(self, index: int) -> Split:
        return self._passages.split(*self._bounds[index : index + 2])

    def parts(self) -> Iterator[Split]:
        return map(self.part, range(len(self)))


def outline(text: str, file: str, problems: list[Problem]) -> list[Statement | Shelf]:
    r"""Return the statements and shelves of a text whose line ends are "\n"."""
    passages = _Passages(readable(text), file)
    entries: list[Statement | Shelf] = []

    def split(start: int, stop: int) -> None:
        found = passages.split(start, stop)
        entries.extend(found.statements)
        problems.extend(found.problems)

    done = 0
    for run in _SCRIPT_OR_SHELF.finditer(passages.roles):
        if run[1]:
            split(done, run.start())
            done = run.end()
            lengths = map(len, _PART.findall(run[1]))
            entries.append(Shelf(passages, list(accumulate(lengths, initial=run.start()))))
    split(done, len(passages.roles))
    return entries


def unshelved(entries: Iterable[Statement | Shelf], problems: list[Problem]) -> Iterator[Statement]:
    """Yield every statement, splitting whatever is on a shelf."""
    for entry in entries:
        if isinstance(entry, Shelf):
            for part in entry.parts():
                problems += part.problems
                yield from part.statements
        else:
            yield entry
