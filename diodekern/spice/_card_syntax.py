"""The syntax of a ``.model`` statement. What its keys mean is decided in _building."""

from __future__ import annotations

import json
import re
from functools import cached_property

from .._cards.tables import ANNOTATIONS, DIALECT_ALIASES
from .._text.limits import quote
from .._text.numbers import split_number
from ._logical_lines import Statement
from ._problems import Problem
from ._words import CARD_KEYS, Field, split_fields

_TYPE = r"(?:[\s(,]*(?!ako\s*:)(?P<{}>[a-z]\w*)\b(?!\s*=))?"
_HEAD = re.compile(
    # A name may hold parentheses, as in BAT54(A), if they close before the next blank.
    r"\s*(?P<name>(?:[^\s(=]|\([^\s()=]*\)(?=\S*\s+(?:d|ako)\b))*)"
    + _TYPE.format("before")
    + r"(?:[\s(]*ako\s*:\s*(?P<parent>[^\s(]+)"
    + _TYPE.format("after")
    + ")?",
    re.IGNORECASE,
)
_HINT = re.compile(r'(?<!\w)(\w+)=("(?:[^"\\]|\\.)*"|\S+)')
_TOLERANCE = re.compile(r"(?:dev|lot)(?:/\S*)?", re.IGNORECASE)
_TRANSISTOR_KINDS = ("NPN", "PNP", "LPNP", "NJF", "PJF", "NMOS", "PMOS", "VDMOS")


class Card:
    """One ``.model`` statement, of any device. Its fields are split only if they are needed."""

    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self.follower: Statement | None = None  # what comes next, if it is no card or subcircuit
        head = _HEAD.match(statement.text)
        assert head is not None  # every part of the pattern is optional
        self.name: str = head["name"].strip("\"',")
        self.kind: str = (head["before"] or head["after"] or "").upper()
        self.parent: str | None = head["parent"]  # the card that this is "a kind of"
        self._start = head.end()
        self.hints = {key.upper(): _unquoted(text) for key, text in _HINT.findall(statement.hint)}
        written = self.hints.pop("DIALECT", "").lower()
        self.dialect = DIALECT_ALIASES.get(written, written) or None
        self.says_junction = self.hints.pop("KIND", "") == "junction"

    @cached_property
    def _sorted(self) -> tuple[list[Field], list[Field]]:
        pairs: list[Field] = []
        strays: list[Field] = []
        rest = split_fields(self.statement, self._start)[::-1]
        while rest:
            key, value, line = rest.pop()
            if key and not _TOLERANCE.fullmatch(key):
                text = value.strip("\"'") if key.upper() in ANNOTATIONS else value
                pairs.append(Field(key.upper(), text, line))
                continue
            word = "" if key else value.upper()
            has_operand = bool(rest) and not rest[-1].key and _is_value(rest[-1].value)
            if key or _TOLERANCE.fullmatch(word):  # Monte Carlo spreads; we take the nominal value
                if word and has_operand:
                    rest.pop()
            elif word in ("NCHAN", "PCHAN"):  # a VDMOS card's flags
                pairs.append(Field(word, "1", line))
            elif has_operand and self._may_be_key(word):  # SPICE2 needs no equals sign
                pairs.append(Field(word, rest.pop().value, line))
            elif pairs and pairs[-1].key in ("MFG", "TYPE") and pairs[-1].line == line:
                words = [pairs[-1].value, value]
                while rest and not rest[-1].key and rest[-1].line == line:
                    words.append(rest.pop().value)
                pairs[-1] = pairs[-1]._replace(value=" ".join(words))
            elif word not in ("+", "%"):
                strays.append(Field("", value, line))
        line = self.statement.lines[0]
        return pairs + [Field(key, value, line) for key, value in self.hints.items()], strays

    def _may_be_key(self, word: str) -> bool:
        return word in CARD_KEYS or (self.kind in _TRANSISTOR_KINDS and word.isidentifier())

    @property
    def fields(self) -> list[Field]:
        """The ``key=value`` pairs in order, with keys in upper case."""
        return self._sorted[0]

    def strays(self) -> list[Problem]:
        """Return a problem for each line that has words which belong to no parameter."""
        by_line: dict[int, list[str]] = {}
        for field in self._sorted[1]:
            by_line.setdefault(field.line, []).append(field.value)
        return [
            self.problem(line, f"the stray {quote(' '.join(words))} is ignored")
            for line, words in by_line.items()
        ]

    def problem(self, line: int, cause: str) -> Problem:
        return Problem(self.statement.file, line, cause)


def _is_value(word: str) -> bool:
    return word[0] in "{'" or split_number(word.rstrip("%")) is not None


def _unquoted(text: str) -> str:
    try:
        return str(json.loads(text)) if text[0] == '"' else text
    except ValueError:
        return text
