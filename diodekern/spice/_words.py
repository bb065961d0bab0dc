"""The words and ``key=value`` pairs of a statement.

Blanks, commas and parentheses all separate fields, so it does not matter whether a card's
parentheses balance. Inside a value they belong to the expression.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from .._cards.tables import CARDS
from .._text.numbers import split_number
from ._logical_lines import Statement

_SEPARATORS = re.compile(r"[\s,()]*")
_GAPS = re.compile(r"(?:[\s,)}]|\((?=\s*\w+\s*=(?!=)))*")
_KEY = re.compile(r"""\+?([^\s,(){}='"]+(?:\([\w\s,]*\))?)\s*=(?!=)""")
# Nearly every field is a plain value, followed by the next key or by nothing. This is a short cut.
_PLAIN = re.compile(
    r"[\s,()]*([a-zA-Z_]\w*)\s*=\s*([-+]?[\w.]+(?:[-+]\w+)?)(?=[\s,)]+[a-zA-Z_]\w*\s*=(?!=)|[\s)]*$)"
)
_WORD = re.compile(r"""'[^']*'|"[^"]*"|[^\s,()]+""")
_PIECE = re.compile(r"""(\s*)('[^']*'|"[^"]*"|[,(){}]|[^\s,(){}]+)""")
_NEXT_KEY = re.compile(r"(?:[+(,]\s*)?[a-zA-Z_]\w*\s*=(?!=)")
_DECIMAL_COMMA = re.compile(r"(?<=[0-9]),[0-9]")
_REMARK = re.compile(r"\*\*\*|\*+[ \t]*(?:$|\w+[ \t]+\w+\b(?![ \t]*=))", re.MULTILINE)
# A number that has run into the next key, as in IS=6nN=2.1 or IKF=1+EG=1.11.
_RUN_ON = re.compile(
    r"\s*[-+]?[0-9.]+(?:e[-+]?[0-9]+)?([a-z]*\+|[a-z]\w*(?==))(?:[a-z]\w*)?=(?!=)", re.I
)
_SUFFIX = re.compile(r"(?:meg|[tgkmunpf])?[avfs]?", re.IGNORECASE)
CARD_KEYS = frozenset(s for table in CARDS for row in table for s in row.spellings.split())
_LIST_ITEM = re.compile(r"""\{[^{}]*(?:\{[^{}]*\}[^{}]*)*\}|'[^']*'|"[^"]*"|[^\s,()=]+""")
_OPERATORS = "+-*/^%<>=!&|?:"


class Field(NamedTuple):
    key: str  # as written; empty for a bare word
    value: str
    line: int


def split_fields(statement: Statement, start: int = 0, *, values: bool = False) -> list[Field]:
    """Return the fields of a statement's text, from the offset `start`.

    With `values`, a bare word may be an expression too, as a resistor's value may.
    """
    text = statement.text
    fields: list[Field] = []
    row = counted = 0
    while True:
        plain = _PLAIN.match(text, start)
        start = plain.start(1) if plain else _end(_GAPS if values else _SEPARATORS, text, start)
        if start == len(text):
            return fields
        row += text.count("\n", counted, start)
        counted = start
        if plain:
            fields.append(Field(plain[1], plain[2], statement.lines[row]))
            start = plain.end()
            continue
        if text[start] == "*":  # a comment after the last field of a line
            start = max(text.find("\n", start), 0) or len(text)
            continue
        key = _KEY.match(text, start)
        if key:
            start = key.end()
        if key:
            end = _run_on_end(text, start) or _value_end(text, start)
        elif values or text[start] == "{":
            end = _value_end(text, start, is_bare=values)
        else:
            end = _end(_WORD, text, start)
        # A last plus sign is that of a continuation line which has been joined to this one.
        value = text[start:end].strip().removesuffix("+" if key else "").rstrip()
        fields.append(Field(key[1] if key else "", value, statement.lines[row]))
        start = end


def skip_words(text: str, count: int) -> int:
    """Return where the first `count` words end."""
    end = 0
    for _ in range(count):
        end = _end(_WORD, text, _end(_SEPARATORS, text, end))
    return end


def split_list(text: str, *, first_is_whole: bool = False) -> list[str]:
    """Return the items of a POLY or a TABLE, which any blank, comma or parenthesis separates.

    With `first_is_whole`, the first is an expression, up to the bracket that closes it.
    """
    end = depth = 0
    while first_is_whole and (match := _PIECE.match(text, end)):
        depth += (match[2] in "({") - (match[2] in ")}")
        end, first_is_whole = match.end(), depth > 0 or match[2][-1] not in ")}'\""
    return [text[:end]] * (end > 0) + _LIST_ITEM.findall(text, end)


def _end(pattern: re.Pattern[str], text: str, start: int) -> int:
    match = pattern.match(text, start)
    return match.end() if match else start


def _run_on_end(text: str, start: int) -> int | None:
    """Find where a number stops that has run into the next key, if only one place will do."""
    match = _RUN_ON.match(text, start)
    if match is None:
        return None
    letters = match[1].upper()
    if letters.endswith("+"):
        return match.end(1)
    cuts = [k for k in range(5) if letters[k:] in CARD_KEYS and _SUFFIX.fullmatch(letters[:k])]
    return match.start(1) + cuts[0] if len(cuts) == 1 else None


def _value_end(text: str, start: int, *, is_bare: bool = False) -> int:
    """Find where a value stops. It may be an expression with blanks in it and nothing around it."""
    end, depth, previous = start, 0, ""
    while match := _PIECE.match(text, end):
        gap, piece = match.groups()
        if (gap or previous) and _NEXT_KEY.match(text, match.start(2)):
            break
        if depth == 0:
            # A comma between digits stays, so that 1,5 is refused and not read as 1.
            if piece in ")}" or (piece == "," and not _DECIMAL_COMMA.match(text, end)):
                break
            if gap and previous and not _joins(previous, piece, text, match.start(2), is_bare):
                break
        depth += (piece in "({") - (piece in ")}")
        end, previous = match.end(), piece
    return end


def _joins(previous: str, piece: str, text: str, offset: int, is_bare: bool) -> bool:
    """Tell whether the blank between two pieces lies inside one expression."""
    if previous[-1] in _OPERATORS:
        return previous == "%" or previous[-1] != "%"  # 5% is a tolerance
    if piece == "(":
        return previous.isidentifier() and not is_bare
    is_stray_number = (is_bare or split_number(previous)) and split_number(piece)
    return piece[0] in _OPERATORS and not is_stray_number and not _REMARK.match(text, offset)
