"""The ``.lib NAME`` ... ``.endl`` sections of one file."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ._logical_lines import Statement
from ._outline import Shelf, unshelved
from ._problems import Problem

_ARGUMENT = re.compile(r""""([^"]*)"|'([^']*)'|(\S+)""")
_FILE_LIKE = re.compile(r"""[\\/"']|\.[a-z]\w*$""", re.IGNORECASE)


class Section(NamedTuple):
    name: str  # empty for what lies outside every section
    start: Statement | None
    entries: list[Statement | Shelf]


def arguments(statement: Statement) -> list[str]:
    """Return the words of an ``.include`` or ``.lib`` line, without their quotes."""
    return ["".join(groups) for groups in _ARGUMENT.findall(statement.text)]


def split_sections(entries: list[Statement | Shelf], problems: list[Problem]) -> dict[str, Section]:
    """Return a file's sections by their lower-case names.

    ``.lib X`` opens a section in HSPICE, but includes the file X in PSpice. It is a section if an
    ``.endl`` names it, or if the file has any ``.endl`` and X does not look like a file's name.
    """
    statements = (entry for entry in entries if isinstance(entry, Statement))
    closed = {s.text.strip().lower() for s in statements if s.keyword == ".endl"}
    current = outside = Section("", None, [])
    sections = {"": outside}
    for statement in entries:
        if isinstance(statement, Shelf):
            current.entries.append(statement)
            continue
        words = arguments(statement) if statement.keyword == ".lib" and closed else []
        name = words[0] if len(words) == 1 else ""
        if name and (name.lower() in closed or not _FILE_LIKE.search(statement.text)):
            if current is not outside:
                problems.append(statement.problem(f"the section {current.name} has no .endl"))
            current = Section(name, statement, [])
            if sections.setdefault(name.lower(), current) is not current:
                problems.append(statement.problem(f"a second section {name} is not read"))
        elif statement.keyword == ".endl":
            current = outside
        elif statement.keyword == ".alter":
            problems.append(statement.problem("what follows .alter is another run; it is not read"))
            break
        else:
            current.entries.append(statement)
    return sections


def are_alternatives(sections: Sequence[Section]) -> bool:
    """Tell whether sections may be corners of one another, and not just wrappers of parts."""
    defined: set[str] = set()
    for section in sections if len(sections) > 1 else ():
        names = set(_definitions(unshelved(section.entries, [])))
        if names & defined:
            return True
        defined |= names
    return False


def _definitions(statements: Iterable[Statement]) -> Iterator[str]:
    """Yield the names defined outside subcircuits, and "" for anything that could define any."""
    depth = 0
    for statement in statements:
        if depth == 0 and statement.keyword in (".model", ".subckt"):
            yield "".join(statement.texts[0].lower().split()[:1])
        elif depth == 0 and statement.keyword in (".param", ".include", ".lib"):
            yield ""
        depth = max(depth + (statement.keyword == ".subckt") - (statement.keyword == ".ends"), 0)
