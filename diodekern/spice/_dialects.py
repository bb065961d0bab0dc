"""Whose equations a card was written for, when nobody says."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from .._cards.tables import ANNOTATIONS, DIALECTS, FOWLER_NORDHEIM
from .._text.numbers import split_number
from ._card_syntax import Card

# Most cards in circulation are PSpice's. ngspice 39 wins only where cards of ours name it.
USUAL_ORDER = ("pspice", "hspice", "ltspice", "ngspice46", "ngspice")
VALUED = ("LEVEL", "TLEVC")  # the keys whose values bear on the dialect
_NO_LEVELS = ("pspice", "ltspice")
# Keys that other dialects take or pass over, but that come from LTspice.
_LTSPICE_HABITS = ANNOTATIONS | {"VP", "ISW", "PERIM"}
_IDEAL_KEYS = frozenset({"RON", "ROFF", "VFWD", "VREV", "RREV"})
_KEYS = {
    dialect: frozenset(spelling for row in table for spelling in row.spellings.split())
    for dialect, table in DIALECTS.items()
}
_KEYS |= {dialect: _KEYS[dialect] | {"T_REL_LOCAL"} for dialect in _NO_LEVELS}
_JUNCTION_KEYS = frozenset[str]().union(*_KEYS.values())
_TELLING = (
    (_JUNCTION_KEYS - _JUNCTION_KEYS.intersection(*_KEYS.values())) | _LTSPICE_HABITS | _IDEAL_KEYS
)
_JUNCTION_ONLY = frozenset(key for key in _JUNCTION_KEYS if not FOWLER_NORDHEIM.find(key))
_TUNNEL_ONLY = frozenset(row.name for row in FOWLER_NORDHEIM) - _JUNCTION_KEYS


def is_ideal(keys: Iterable[str], card: Card) -> bool:
    """A card of ours that names LTspice is its ideal diode, unless it shows itself a junction."""
    if card.dialect == "ltspice" and not card.says_junction and _JUNCTION_KEYS.isdisjoint(keys):
        return True
    return not _IDEAL_KEYS.isdisjoint(keys)


def is_tunnelling(keys: Mapping[str, str], dialect: str | None) -> bool:
    """Tell whether LEVEL=2 means Fowler-Nordheim, as in HSPICE, or a junction, as in Xyce."""
    if dialect == "hspice" or not _TUNNEL_ONLY.isdisjoint(keys):
        return True
    return dialect is None and _JUNCTION_ONLY.isdisjoint(keys)


def best_fits(keys: Mapping[str, str], among: Iterable[str] = USUAL_ORDER) -> list[str]:
    """Return the dialects that leave the fewest of a junction card's keys unused, in order."""
    level, law = (split_number(keys.get(key, "")) for key in VALUED)
    unused: dict[str, float] = dict.fromkeys(among, 0)
    known = frozenset[str]().union(*(_KEYS[dialect].intersection(keys) for dialect in unused))
    has_habits = not (_LTSPICE_HABITS.isdisjoint(keys) and _IDEAL_KEYS.isdisjoint(keys))
    for dialect in unused:
        unused[dialect] = len(known - _KEYS[dialect]) - 0.25 * (has_habits and dialect == "ltspice")
        if level and dialect in _NO_LEVELS:
            # They lack the key LEVEL. 2 is Xyce's number for PSpice's equations, and should win a
            # tie. With 3, sizes are in metres.
            unused[dialect] += {2.0: -1.5, 3.0: math.inf}.get(level[0], 0)
        if level and level[0] == 2 and dialect == "hspice":
            unused[dialect] = math.inf
    if law and law[0] > 1 and unused["hspice"] < math.inf:
        return ["hspice"]
    fewest = min(unused.values())
    return [dialect for dialect, count in unused.items() if count == fewest]


def ballot(keys: Mapping[str, str]) -> tuple[str, ...]:
    """Return the `best_fits` of a card. Few of its keys, and only two values, make a difference."""
    return _ballot(_TELLING.intersection(keys), *(keys.get(key, "") for key in VALUED))


@lru_cache(maxsize=1024)
def _ballot(keys: frozenset[str], *values: str) -> tuple[str, ...]:
    given = {key: value for key, value in zip(VALUED, values, strict=True) if value}
    return tuple(best_fits(dict.fromkeys(keys, "") | given))


def rank(ballots: Counter[tuple[str, ...]]) -> Sequence[str]:
    """Return the dialects, starting with the one that is a best fit for the most cards.

    `ballots` counts the cards by their best fits. Fitting nine in ten is as good as fitting all, so
    a few odd cards do not change the rest.
    """
    votes = {d: sum(n for fits, n in ballots.items() if d in fits) for d in USUAL_ORDER}
    return sorted(USUAL_ORDER, key=lambda dialect: -min(votes[dialect], 0.9 * ballots.total()))
