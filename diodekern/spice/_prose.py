"""Lines that are passed over, as prose and analyses are, but that may have been meant for us."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from .._text.limits import quote
from .._text.rules import Rules
from ._foreign import UNREADABLE
from ._logical_lines import Statement
from ._outline import Shelf
from ._problems import Problem

_BURIED_CARD = re.compile(r"(?<!\w)\.model(?=\s+\S+\s+d\s*\(?\s*\w+\s*=)", re.IGNORECASE)
_BURIED_SUBCKT = re.compile(r"(?<!\w)\.subckt(?=\s+\S+\s+\S)", re.IGNORECASE)
_DOTLESS = re.compile(r"model\s+\S+\s+d(?:iode)?\b", re.IGNORECASE)
_ASSIGNMENT = re.compile(r"\s*(?:is|n|rs|i?bv|cj[o0]|vj|m|tt|eg|xti)\s*=", re.IGNORECASE)
_SPECTRE = re.compile(
    r"(?:inline\s+)?subckt\s+\S+\s*\(|model\s+\S+\s+\w+\s+\w+\s*=",
    re.I,
)
_BANNER = re.compile(r"[\W_]*\Z|([-=_~/.!%<>])\1\1")
_RESPONSE = re.compile(r"(\blaplace\b(?:\s*\{[^{}]*\})?).*")
_READ = (".model", ".subckt", ".include", ".param")


def unbury(
    entries: Sequence[Statement | Shelf], problems: list[Problem]
) -> list[Statement | Shelf]:
    """Recover the cards and subcircuits that a badly wrapped comment has run into.

    Prose may speak of a ``.subckt``, so one is believed only if an ``.ends`` is left over for it.
    """
    result = list(entries)

    def recover(index: int, old: Statement, found: re.Match[str]) -> None:
        keyword = found[0].lower()
        result[index] = old._replace(
            keyword=keyword, texts=[old.texts[0][found.end() :], *old.texts[1:]]
        )
        problems.append(old.problem(f"{keyword} is read, though other text comes before it"))

    depth, candidate = 0, None
    for index, statement in enumerate(entries):
        if isinstance(statement, Shelf):
            candidate = None if statement.has_subcircuits else candidate
        elif statement.keyword == ".subckt":
            depth, candidate = depth + 1, None
        elif statement.keyword == ".ends":
            if depth == 0 and candidate:
                recover(*candidate)
            depth, candidate = max(depth - 1, 0), None
        elif not statement.keyword:
            first = statement.texts[0]
            if (card := _BURIED_CARD.search(first)) and first[: card.start()].rstrip()[-1:] != "*":
                recover(index, statement, card)
            elif header := _BURIED_SUBCKT.search(first):
                candidate = index, statement, header
    return result


def suspicion(statement: Statement, in_subcircuit: bool) -> str | None:
    """Say why a statement should not be passed over in silence, if there is a reason."""
    keyword, text = statement.keyword, statement.text
    if keyword == UNREADABLE:
        return text.strip()
    if keyword in (".option", ".temp") and in_subcircuit:
        return f"{keyword} inside a subcircuit is ignored"
    if keyword:
        return _misspelling(keyword)
    if _DOTLESS.match(text):
        return f"{quote(text)} is ignored: a card opens with .model, and Spectre's are not read"
    if _SPECTRE.match(text):
        return f"{quote(text)} is ignored: Spectre's language is not read"
    if is_loose_parameter(statement):
        return f"{quote(text)} is ignored: it follows no card, or lacks a +"
    if in_subcircuit and not (is_element(statement) or _BANNER.match(text.strip())):
        return f"{quote(text)} is ignored: it is no element"
    if not (in_subcircuit or len(statement.texts[0].split()) > 3) and "=" in "".join(
        statement.texts[1:]
    ):
        return f"{quote(text)} is ignored, with its continuation lines"
    return None


def is_element(statement: Statement) -> bool:
    """Tell whether a line of a subcircuit is meant for an element, and is no banner or label."""
    text = statement.text.strip()
    return not (statement.keyword or _BANNER.match(text)) and (
        text[0].isalpha() or len(text.split()) > 2
    )


def is_misspelt_include(statement: Statement) -> bool:
    """Tell whether a line that was not followed was meant to be, and may have held any part."""
    keyword = statement.keyword
    return keyword.startswith((".include", ".lib")) and _misspelling(keyword) is not None


def is_loose_parameter(statement: Statement) -> bool:
    return not statement.keyword and _ASSIGNMENT.match(statement.text) is not None


def doubts(statement: Statement, rules: Rules) -> Iterator[str]:
    """Say what a line with values holds that the dialect's simulator may read otherwise."""
    if not rules.doubts:
        return
    text = f"{statement.keyword}{' '.join(statement.texts)}".lower()
    text = _RESPONSE.sub(r"\1", text)  # in which ^ is always a power
    for pattern, cause, lines in rules.doubts:
        if text.startswith(lines) and (found := re.search(pattern, text)):
            yield f"in {quote(found[0])}, {cause}"


@lru_cache(maxsize=256)
def _misspelling(keyword: str) -> str | None:
    meant = [k for k in _READ if keyword.startswith(k)] or difflib.get_close_matches(
        keyword, _READ, n=1, cutoff=0.8
    )
    return f"{keyword} is ignored; did you mean {meant[0]}?" if meant else None
