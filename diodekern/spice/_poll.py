"""The dialects of a library, by a poll of all its diode cards.

A card votes by its keys, and a library repeats a few patterns of keys. So the cards on shelves are
not split: a few sweeps over all of them wipe out the comments, names and values, and each pattern
that is left votes for all that share it. A card whose pattern is in any way unusual is split.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from ._blocks import Block
from ._card_syntax import Card
from ._dialects import VALUED, ballot, rank
from ._logical_lines import split_statements
from ._outline import Shelf

_Ballots: TypeAlias = "Counter[tuple[str, ...]]"

# Three characters that `tidy` leaves in no text serve as marks. Ctrl-Z parts the cards, NUL stands
# for an equals sign and its value, and CR for an equals sign whose value is kept.
_COMMENT_LINES = re.compile(rb"\n\*[^\n]*(?:\n\*[^\n]*)*")
_COMMENT = re.compile(rb";[^\n]*")
_VALUE = re.compile(rb"=[ \t]*(?:[-+\w.\xb5]+|\{[-+*/\w.]*\})")
_NAME = re.compile(rb"\x1a(?:[ \t]*\.MODEL[ \t]+[-+*/#&,.\w]+(?=[ \t])|)")

_GAP = r"[ \t,]*(?:\n\s*\+[ \t,]*)*(?![ \t,])"
_FIELD = r"[A-Z_]\w*(?:[ \t]*\0|\r[0-9.]+)(?![^ \t\n,)])"
_PARENT = r"[ \t]+AKO:[ \t]*[-+\w.]+"
_USUAL = re.compile(
    rf"(?:{_PARENT})?[ \t]+D\b{_GAP}(?:\({_GAP})?(?:{_FIELD}{_GAP})*(?:\)[ \t]*)?"
    r"(?:\s*\Z|\n\s*(?:[-=\[]|[A-Z]\w*(?:[ \t]+\w|[ \t]*\n)))",  # then a banner, element or prose
    re.ASCII,
)
# Another device, or a card that inherits its type.
_NO_VOTE = re.compile(rf"[ \t]+(?!D\b|AKO)[A-Z]\w*[\s(]|{_PARENT}[ \t(]+{_FIELD}", re.ASCII)
_KEY = re.compile(r"(\w+)(?:[ \t]*\0|\r([0-9.]+))")


class Choice(NamedTuple):
    """The dialects that a library is read in."""

    forced: str | None  # the caller's
    rankings: Mapping[str, Sequence[str]]  # for each file's cards, the likeliest first
    dialect: str  # of what is not a card: numbers in expressions, and resistors


def choose(top: Block, forced: str | None) -> Choice:
    ballots: dict[str, _Ballots] = defaultdict(Counter)
    passages: dict[str, list[str]] = defaultdict(list)
    for item in top.at_hand() if forced is None else ():
        if isinstance(item, Card):
            ballots[item.statement.file].update(_ballots_of([item]))
        elif isinstance(item, Shelf):
            passages[item.file] += item.card_texts()
    for file, texts in passages.items():
        if texts:
            ballots[file].update(_poll(texts))
    overall = forced or rank(sum(ballots.values(), Counter()))[0]
    return Choice(forced, {file: rank(cast) for file, cast in ballots.items()}, overall)


def _ballots_of(cards: Iterable[Card]) -> list[tuple[str, ...]]:
    return [
        (card.dialect,) if card.dialect else ballot({f.key: f.value for f in card.fields})
        for card in cards
        if card.kind == "D"
    ]


def _poll(passages: Sequence[str]) -> _Ballots:
    """Count the ballots of the cards that open some passages."""
    patterns = _patterns(passages)
    ballots: _Ballots = Counter()
    unusual = set()
    for pattern, cards in Counter(patterns).items():
        text = pattern.decode("latin-1")
        if usual := _USUAL.match(text):
            keys = dict(_KEY.findall(usual[0]))
            if all(keys.get(key, True) for key in VALUED):
                ballots[ballot(keys)] += cards
                continue
        if not _NO_VOTE.match(text):
            unusual.add(pattern)
    if unusual:
        texts = (
            text for text, pattern in zip(passages, patterns, strict=True) if pattern in unusual
        )
        ballots.update(_ballots_of(Card(split_statements(text, "", 1, [])[0]) for text in texts))
    return ballots


def _patterns(passages: Sequence[str]) -> list[bytes]:
    text = "\n\x1a".join(["", *passages]).encode("latin-1", "backslashreplace").upper()
    text = _COMMENT_LINES.sub(b"", text)
    if b";" in text:
        text = _COMMENT.sub(b"", text)
    for key in map(str.encode, VALUED):
        text = text.replace(key + b"=", key + b"\r")
    return _NAME.split(_VALUE.sub(b"\0", text))[1:]
