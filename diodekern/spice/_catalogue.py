"""The cards and subcircuits of one scope, found by name without splitting the others."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence

from ._blocks import Block, Item, Shelved, all_items
from ._card_syntax import Card
from ._logical_lines import Statement
from ._outline import family_of
from ._problems import Problem


class Contents:
    """Some of a scope's items, sorted by what they are."""

    def __init__(self, items: Iterable[Item], problems: Sequence[Problem] = ()) -> None:
        self.items = list(items)
        self.problems = problems  # of taking them from their shelves
        self.statements = [item for item in self.items if isinstance(item, Statement)]
        self.cards = [item for item in self.items if isinstance(item, Card)]
        self.blocks = [item for item in self.items if isinstance(item, Block)]
        # Of two with one name the first counts, as in ngspice.
        self.card_named = {card.name.lower(): card for card in reversed(self.cards)}
        self.block_named = {block.name.lower(): block for block in reversed(self.blocks)}


_NOTHING = Contents(())


class Catalogue:
    """A scope's items by `family_of` their names."""

    def __init__(self, items: Iterable[Item | Shelved]) -> None:
        self._items: list[Item | Shelved] = []
        # A row for each card and subcircuit. Columns spare the collector an object for each.
        self._families: list[str] = []
        self._holders: list[Card | Block | Shelved] = []
        self._places: list[int] = []  # on the shelf, if the holder is one
        seen = set()  # a file that is included twice defines its cards once
        for item in items:
            if isinstance(item, Shelved):
                self._add(item, item.shelf.families())
            elif not isinstance(item, Statement):
                opening = id(item.statement if isinstance(item, Card) else item.header)
                if opening in seen:
                    continue
                seen.add(opening)
                self._add(item, [family_of(item.name)])
            self._items.append(item)
        self._rows = sorted(range(len(self._families)), key=self._families.__getitem__)
        self._found: dict[str, Contents] = {}

    def _add(self, holder: Card | Block | Shelved, families: Sequence[str]) -> None:
        self._families += families
        self._holders += [holder] * len(families)
        self._places += range(len(families))

    def everything(self) -> Contents:
        return Contents(all_items(self._items))

    def family(self, family: str) -> Contents:
        """Return the cards and subcircuits of one family, in the file's order."""
        if family in self._found:
            return self._found[family]
        rows, key = self._rows, self._families.__getitem__
        items: list[Item] = []
        problems: list[Problem] = []
        for row in rows[bisect_left(rows, family, key=key) : bisect_right(rows, family, key=key)]:
            holder, place = self._holders[row], self._places[row]
            if isinstance(holder, Shelved):
                items.append(holder.items(place)[0])
                problems += holder.shelf.part(place).problems
            else:
                items.append(holder)
        return self._found.setdefault(family, Contents(items, problems)) if items else _NOTHING
