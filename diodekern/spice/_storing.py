"""A library in a pickle: its statements, which are read again when it is opened.

The dialects that were chosen are stored too, so that a later way of choosing changes no number.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary

from ._blocks import Block, build_blocks
from ._inventory import open_top
from ._logical_lines import Statement
from ._notes import Notes
from ._poll import Choice
from ._problems import Problem
from ._scopes import Scope

# Every subcircuit of a library stores the same tuple, which one pickle then holds only once.
_PACKED: WeakKeyDictionary[Scope, tuple[Any, ...]] = WeakKeyDictionary()
# Likewise they share what it was last opened as. Unpickling hands each the very same tuple.
_last_opened: list[tuple[Any, Scope]] = []


def pack(scope: Scope) -> tuple[Any, ...]:
    """Return the file, the statements, the dialects, the caller's parameters and the notes."""
    while scope.home is not None:
        scope = scope.home
    if scope not in _PACKED:
        walked = list(scope.block.walk())
        plain = {id(s): tuple(s) for s in walked}  # a line that is included twice stays one object
        statements, choice = [plain[id(s)] for s in walked], tuple(scope.context.choice)
        params, notes = dict(scope.names.overrides), scope.context.notes(None).stored()
        _PACKED[scope] = scope.block.header.file, statements, choice, params, notes
    return _PACKED[scope]


def unpack(source: tuple[Any, ...]) -> Scope:
    """Return the top level of what `pack` returned."""
    for packed, top in _last_opened[:]:
        if packed is source:
            return top
    file, plain, choice, params, *stored = source  # format 1 has no notes
    statements = {id(line): Statement(*line) for line in plain}
    block = build_blocks([statements[id(line)] for line in plain], file, [])
    top = open_top(block, Choice(*choice), params, [])
    notes = Notes(*stored)
    top.context.notes = lambda _: notes
    _last_opened[:] = [(source, top)]
    return top


def general_notes(source: tuple[Any, ...], problems: Iterable[Problem]) -> list[Problem]:
    """Return the problems that touch every part. Format 1 kept nothing but their words."""
    stored = source[4:]
    if stored:
        return Notes(*stored).general
    return [problem for problem in problems if problem.cause.startswith((".include", ".lib"))]


def path_to(block: Block, home: Scope) -> list[tuple[str, int]]:
    """Return where a subcircuit opens, after where those around it do."""
    outer = [] if home.home is None else path_to(home.block, home.home)
    return [*outer, _opening(block)]


def find_again(scope: Scope, path: list[tuple[str, int]]) -> tuple[Block, Scope]:
    block = next(
        block for block in scope.catalogue.everything().blocks if _opening(block) == path[0]
    )
    return find_again(scope.enter(block, {}), path[1:]) if path[1:] else (block, scope)


def _opening(block: Block) -> tuple[str, int]:
    return block.header.file, block.header.lines[0]
