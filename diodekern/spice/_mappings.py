"""Mappings whose keys ignore case, as SPICE's names do."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, TypeVar

from .._storage import FORMAT, opened

_V = TypeVar("_V")


class UnknownName(KeyError):
    """A KeyError whose message is a sentence, and so is shown without quotes."""

    def __str__(self) -> str:
        return str(self.args[0])


class Names(Mapping[str, _V]):
    """A read-only mapping that keeps the spelling and order of its keys, and ignores their case.

    `absent` gives, by lower-case name, the reason why something in the file is not here.
    """

    __module__ = "diodekern.spice"

    def __init__(
        self, noun: str, items: Iterable[tuple[str, _V]], absent: Mapping[str, str] | None = None
    ) -> None:
        self._noun = noun
        self._items = {name.lower(): (name, value) for name, value in items}
        self._absent = absent or {}

    def __getitem__(self, name: str) -> _V:
        if name in self:
            return self._items[name.lower()][1]
        raise UnknownName(self._absent.get(str(name).lower()) or unknown(self._noun, name, self))

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name.lower() in self._items

    def __iter__(self) -> Iterator[str]:
        return (name for name, _ in self._items.values())

    def __len__(self) -> int:
        return len(self._items)

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)

    def __getstate__(self) -> tuple[Any, ...]:
        return FORMAT, self._noun, list(self.items()), dict(self._absent)

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, dict):  # format 1
            state = 1, state["_noun"], state["_items"].values(), state["_absent"]
        Names.__init__(self, *opened(state))

    def __repr__(self) -> str:
        more = f" and {len(self) - 8} more" if len(self) > 8 else ""
        return f"<{self._noun}s: {', '.join(list(self)[:8]) or 'none'}{more}>"


class LazyNames(Names[_V]):
    """Names whose values are looked up one by one, until something needs the whole."""

    def __init__(
        self, noun: str, one: Callable[[str], _V | None], whole: Callable[[], Names[_V]]
    ) -> None:
        self._noun, self._one, self._make_whole = noun, one, whole

    @cached_property
    def _whole(self) -> Names[_V]:
        return self._make_whole()

    def __getitem__(self, name: str) -> _V:
        found: _V | None = self.get(name)
        return self._whole[name] if found is None else found

    def get(self, name: object, default: Any = None) -> Any:
        """Unlike a KeyError, with its suggestions, this needs no other name."""
        found = self._one(name.lower()) if isinstance(name, str) else None
        return default if found is None else found

    def __contains__(self, name: object) -> bool:
        return self.get(name) is not None

    def __iter__(self) -> Iterator[str]:
        return iter(self._whole)

    def __len__(self) -> int:
        return len(self._whole)

    def __getstate__(self) -> tuple[Any, ...]:
        return self._whole.__getstate__()

    def __reduce__(self) -> tuple[Any, ...]:
        return Names, (self._noun, ()), self.__getstate__()


def unknown(noun: str, name: object, known: Iterable[str]) -> str:
    """Say that there is no such name, and suggest those that hold it or are spelt like it."""
    spelt = {other.lower(): other for other in known}
    key = str(name).lower()
    holding = sorted((other for other in spelt if len(key) > 1 and key in other), key=len)
    nearest = list(dict.fromkeys(holding[:2] + difflib.get_close_matches(key, spelt)))[:3]
    message = f"there is no {noun} named {name}"
    if nearest:
        return f"{message}; did you mean {' or '.join(spelt[other] for other in nearest)}?"
    return f"{message}, only {', '.join(spelt.values())}" if 0 < len(spelt) <= 6 else message
