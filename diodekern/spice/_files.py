"""Files to one list of statements and shelves, following ``.include`` and ``.lib``."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

from .._errors import ParameterError
from .._text.decoding import decode
from .._text.limits import MOST_NESTING
from ._logical_lines import Statement
from ._mappings import unknown
from ._outline import Shelf, outline, unshelved
from ._problems import MOST_BYTES, MOST_CARDS, MOST_INCLUDES, MOST_LINES, MOST_TEXT, Problem
from ._sections import Section, are_alternatives, arguments, split_sections

_TOO_LARGE = "over {}, which is the most that is read"


class _Overrun(ParameterError):
    """The library as a whole is too large. Unlike one bad include, this ends the reading."""


class Files:
    """Reads each file once, however often it is included.

    Attributes:
        shelves: Those of every file, whether their sections are read or not.
        unfollowed: The problems of the includes that are ignored.
        repeats: Whether any section or file is read more than once.
    """

    def __init__(self, path: Path, problems: list[Problem]) -> None:
        self._root = path
        self._problems = problems
        self._files: dict[str, dict[str, Section]] = {}  # "" is what lies outside every section
        self._open: list[tuple[str, str]] = []  # the files and sections that are being included
        self._targets: dict[int, Path] = {}  # of each statement that has been followed
        self._real = cache(os.path.realpath)
        self._seen: set[tuple[str, str]] = set()
        self._includes = 0
        self._extent = _Extent(path)
        self._entries: list[Statement | Shelf] = []
        self.shelves: list[Shelf] = []
        self.unfollowed: list[Problem] = []
        self.repeats = False

    @property
    def sections(self) -> tuple[str, ...]:
        """The names of the first file's sections."""
        return tuple(s.name for s in self._load(self._root).values() if s.name)

    def read(self, chosen: Sequence[str]) -> list[Statement | Shelf]:
        """Return the statements of the `chosen` sections of the first file.

        If none is, return what lies outside them, and the sections too if no choice is needed.
        """
        for name in chosen or [""]:
            self._include(self._root, name)
        if not chosen:
            root = self._real(self._root)
            named = [section for section in self._files[root].values() if section.name]
            if any((root, section.name.lower()) in self._seen for section in named):
                return self._entries  # the file has made its own choice
            if not are_alternatives(named):
                return self.read(self.sections) if named else self._entries
            if named[0].start:
                self._problems.append(named[0].start.problem(choose_among(self.sections)))
        return self._entries

    def _include(self, path: Path, name: str) -> None:
        sections = self._load(path)
        key = self._real(path), name.lower()
        if name.lower() not in sections:
            names = [section.name for section in sections.values() if section.name]
            raise ParameterError(f"{path}: {unknown('section', name, names)}")
        if key in self._open:
            ring = [*self._open[self._open.index(key) :], key]
            steps = (f"{os.path.basename(file)} {part}".strip() for file, part in ring)
            raise ParameterError(f"includes are circular: {' -> '.join(steps)}")
        if len(self._open) > MOST_NESTING:
            raise ParameterError(f"includes are nested more than {MOST_NESTING} deep")
        self._includes += 1
        if self._includes > MOST_INCLUDES:
            raise _Overrun(f"{self._root}: it makes over {MOST_INCLUDES} includes")
        entries = sections[name.lower()].entries
        self._extent.add(entries)
        self._open.append(key)
        self.repeats |= key in self._seen
        self._seen.add(key)
        for statement in entries:
            if isinstance(statement, Statement) and statement.keyword in (".include", ".lib"):
                self._follow(statement, path)
            else:
                self._entries.append(statement)
        self._open.pop()

    def _follow(self, statement: Statement, includer: Path) -> None:
        words = arguments(statement)
        section = words.pop() if statement.keyword == ".lib" and len(words) > 1 else ""
        try:
            if id(statement) not in self._targets:
                self._targets[id(statement)] = self._locate(" ".join(words), includer, statement)
            self._include(self._targets[id(statement)], section)
        except _Overrun:
            raise
        except (ValueError, OSError) as error:
            self.unfollowed.append(statement.problem(f"{statement.keyword} is ignored: {error}"))
            self._problems.append(self.unfollowed[-1])

    def _locate(self, written: str, includer: Path, statement: Statement) -> Path:
        """Look beside the including file, then beside the first. Allow for Windows' habits."""
        path = Path(os.path.expanduser(os.path.expandvars(written.replace("\\", "/"))))
        for folder in includer.parent, self._root.parent:
            if found := _in_any_case(folder / path):
                return found
        found = _in_any_case(includer.parent / path.name)
        if found is None:
            raise ParameterError(f"there is no file {written}" if written else "it names no file")
        self._problems.append(statement.problem(f"there is no file {written}; {found} is read"))
        return found

    def _load(self, path: Path) -> dict[str, Section]:
        key = self._real(path)
        if key not in self._files:
            with path.open("rb") as file:
                data = bytearray()
                while len(data) <= MOST_BYTES and (chunk := file.read(2**20)):
                    data += chunk
            if len(data) > MOST_BYTES:
                raise ParameterError(f"{path} is {_TOO_LARGE.format(f'{MOST_BYTES >> 20} MiB')}")
            text = decode(bytes(data))
            if text.count("\n") > MOST_LINES:
                raise ParameterError(f"{path} has {_TOO_LARGE.format(f'{MOST_LINES} lines')}")
            entries = outline(text, str(path), self._problems)
            self.shelves += [entry for entry in entries if isinstance(entry, Shelf)]
            self._files[key] = split_sections(entries, self._problems)
        return self._files[key]


class _Extent:
    """How much has been included. A shelf counts with its comments, until that seems too much."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._size = self._lines = self._cards = 0
        self._estimated: list[Shelf] = []

    def add(self, entries: Iterable[Statement | Shelf]) -> None:
        for entry in entries:
            if isinstance(entry, Shelf):
                self._estimated.append(entry)
                self._estimate(entry, 1)
            else:
                self._size += sum(map(len, entry.texts)) + len(entry.texts)
                self._lines += len(entry.lines)
                self._cards += entry.keyword == ".model"
        if self._excess() and self._estimated:
            shelves, self._estimated = self._estimated, []
            for shelf in shelves:
                self._estimate(shelf, -1)
            self.add(unshelved(shelves, []))
        if what := self._excess():
            raise _Overrun(f"{self._root}: with its includes it has {_TOO_LARGE.format(what)}")

    def _estimate(self, shelf: Shelf, sign: int) -> None:
        size, lines, cards = shelf.extent()
        self._size += sign * size
        self._lines += sign * lines
        self._cards += sign * cards

    def _excess(self) -> str | None:
        limits = (
            (self._size, MOST_TEXT, f"{MOST_TEXT >> 20} MiB of statements"),
            (self._lines, MOST_LINES, f"{MOST_LINES} lines"),
            (self._cards, MOST_CARDS, f"{MOST_CARDS} cards"),
        )
        return next((what for count, most, what in limits if count > most), None)


def choose_among(sections: Sequence[str]) -> str:
    return f"no section was chosen, so none is read; the file has {', '.join(sections)}"


def _in_any_case(path: Path) -> Path | None:
    """Return the ordinary file that has this path but for letter case, if there is one."""
    if os.path.isfile(path):
        return path
    found = Path(path.anchor)
    for part in path.parts[bool(path.anchor) :]:
        if not os.path.exists(found / part):
            entries = sorted(os.listdir(found)) if os.path.isdir(found) else []
            part = next((entry for entry in entries if entry.lower() == part.lower()), "")
            if not part:
                return None
        found /= part
    return found if os.path.isfile(found) else None
