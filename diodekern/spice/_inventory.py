"""What a library defines, worked out for one family of names at a time or for all at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from .._cards.tables import dialect_named, nominal_temperature
from ._blocks import Block, all_items, build_blocks, walk
from ._catalogue import Contents
from ._foreign import UNREADABLE
from ._logical_lines import Statement
from ._notes import Notes
from ._options import read_options
from ._outline import Shelf
from ._poll import Choice, choose
from ._problems import Problem
from ._prose import is_misspelt_include, unbury
from ._scopes import Context, Scope
from ._survey import Survey

_SHARED = (".option", ".temp", ".param", ".func", ".if", ".elseif")  # lines that any part may use
_USUAL_GMIN = 1e-12  # S: what an expression means by gmin, unless an option says otherwise


def check_dialect(dialect: str | None) -> str | None:
    return None if dialect is None else dialect_named(dialect)


def read_top(
    entries: Sequence[Statement | Shelf],
    file: str,
    dialect: str | None,
    params: Mapping[str, float],
    problems: list[Problem],
) -> Scope:
    """Return the top level of a list of statements and shelves."""
    block = build_blocks(unbury(entries, problems), file, problems)
    return open_top(block, choose(block, dialect), params, problems)


def open_top(
    block: Block, choice: Choice, params: Mapping[str, float], problems: list[Problem]
) -> Scope:
    top = Scope(block, Context(block, choice), params)
    top.names.options = named = {"gmin": _USUAL_GMIN, "tnom": nominal_temperature(choice.dialect)}
    top.context.options = options = read_options(top, problems)
    named |= {key: options[key] for key in named if key in options}
    return top


class Inventory:
    """The surveys of one library, each made when it is first needed.

    The `problems` are those found so far, of which `unfollowed` cost an include. The `shelves` may
    hold more. With `at_once`, no part is surveyed alone: a line may lie in several of them. Nor is
    one if an include is misspelt, which touches every part wherever it stands.

    No lock is held. Two threads may both make a survey, and the two are then alike.
    """

    def __init__(
        self,
        top: Scope,
        problems: Iterable[Problem],
        unfollowed: Sequence[Problem] = (),
        shelves: Sequence[Shelf] = (),
        *,
        at_once: bool,
    ) -> None:
        self.top, self._unfollowed, self._shelves = top, unfollowed, shelves
        self.problems = [*problems, *top.problems, *top.undecided]
        self._families: dict[str, Survey] = {}
        self._whole: Survey | None = None
        self._at_once = at_once or any(
            isinstance(item, Statement) and is_misspelt_include(item)
            for item in top.block.at_hand()
        )
        top.context.notes = lambda family: self.survey(family).notes

    def survey(self, family: str | None = None) -> Survey:
        """Return a survey that covers a family of the top level's parts, by default all of them."""
        top = self.top
        if self._whole is None and (family is None or self._at_once):
            unsplit = [
                p for shelf in self._shelves for part in shelf.parts() for p in part.problems
            ]
            contents, items = top.catalogue.everything(), all_items(top.block.items)
            self._whole = self._with_general(Survey(top, contents, items, unsplit + self.problems))
        if self._whole is not None:
            return self._whole
        assert family is not None
        contents = top.catalogue.family(family)
        if not contents.items:
            return self._shared
        if family not in self._families:
            problems = [*contents.problems, *self._found.on(walk(contents.items))]
            survey = Survey(top, contents, contents.items, problems)
            survey.notes.general = self._shared.notes.general
            survey.notes.unread = self._shared.notes.unread
            self._families[family] = survey
        return self._families[family]

    def unfollowed(self) -> list[Problem]:
        """Return the problems of the lines that should have included a file or a section."""
        return [*self._unfollowed, *(self.survey().misspelt if self._at_once else ())]

    @cached_property
    def _found(self) -> Notes:
        notes = Notes()
        for problem in self.problems:
            notes.add(problem)
        return notes

    @cached_property
    def _shared(self) -> Survey:
        """The survey of the lines that any part may use."""
        lines = [line for line in self.top.block.own_lines() if line.keyword in _SHARED]
        return self._with_general(Survey(self.top, Contents(()), lines, self.problems))

    def _with_general(self, survey: Survey) -> Survey:
        notes, lines = survey.notes, self.top.block.own_lines()
        shared = notes.on(line for line in lines if line.keyword in _SHARED)
        notes.general = list(dict.fromkeys([*self._unfollowed, *survey.misspelt, *shared]))
        if line := next((line for line in lines if line.keyword == UNREADABLE), None):
            notes.unread = f" (at {line.where}, {line.text.strip()})"
        return survey
