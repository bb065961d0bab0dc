"""Statements to nested blocks: the top level, and each ``.subckt``."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from .._errors import ParameterError
from .._text.limits import MOST_NESTING
from ._card_syntax import Card
from ._logical_lines import Statement
from ._outline import Shelf
from ._problems import Problem
from ._words import Field, split_fields

_PARAMS_MARK = re.compile(r"\bparam(?:s|eters)?[ \t]*:", re.IGNORECASE)
_OPTIONAL = re.compile(r"\boptional[ \t]*:(.*?)(?=\bparam\w*[ \t]*:|\Z)", re.IGNORECASE | re.DOTALL)
_BRACED_LIST = re.compile(r"(?<![=\s])(\s*)\{(?=\s*\w+\s*=(?!=))(.*)\}(?=\s*\Z)", re.DOTALL)


Item: TypeAlias = "Statement | Card | Block"


class Shelved:
    """A shelf at the top level, whose parts become cards and blocks as they are asked for."""

    def __init__(self, shelf: Shelf) -> None:
        self.shelf = shelf
        self.follower: Statement | None = None  # as for a card
        self._items: dict[int, list[Item]] = {}

    def items(self, index: int) -> list[Item]:
        """Return a part's card or block, and then the statements after it."""
        if index not in self._items:
            items = list(all_items(build_blocks(self.shelf.part(index).statements, "", []).items))
            if index == len(self.shelf) - 1 and isinstance(items[-1], Card):
                items[-1].follower = self.follower
            self._items.setdefault(index, items)  # another thread's may be in use already
        return self._items[index]


def all_items(items: Iterable[Item | Shelved]) -> Iterator[Item]:
    """Yield the items, with what a shelf holds in its place."""
    for item in items:
        if isinstance(item, Shelved):
            for index in range(len(item.shelf)):
                yield from item.items(index)
        else:
            yield item


@dataclass(eq=False)
class Block:
    """The text of a subcircuit, or of the top level. Nothing in it has been evaluated."""

    header: Statement
    name: str = ""
    pins: tuple[str, ...] = ()
    defaults: Sequence[Field] = ()
    optional: Mapping[str, str] = field(default_factory=dict)  # further pins, and their defaults
    items: list[Item | Shelved] = field(default_factory=list)

    @property
    def grounded(self) -> dict[str, str]:
        """The optional pins that are ground unless a call says otherwise. The rest are open."""
        return {pin: "0" for pin, default in self.optional.items() if default == "0"}

    def own_lines(self) -> list[Statement]:
        """Return the header, and the statements that are no card and in no inner block or shelf."""
        return [self.header, *(item for item in self.items if isinstance(item, Statement))]

    def at_hand(self) -> Iterator[Statement | Card | Shelf]:
        """Yield the statements, cards and shelves inside, at any depth, and split nothing."""
        for item in self.items:
            if isinstance(item, Block):
                yield from item.at_hand()
            else:
                yield item.shelf if isinstance(item, Shelved) else item

    def walk(self) -> Iterator[Statement]:
        """Yield every statement inside, at any depth."""
        return walk(all_items(self.items))

    def may_have_line(self, family: str) -> bool:
        """Tell whether an element's name may be of a family, and split nothing."""
        texts = [line.text for line in self.own_lines() if not line.keyword]
        texts += [text for i in self.items if isinstance(i, Shelved) for text in i.shelf.texts()]
        opening = rf"\n[^\S\n]*{re.escape(family)}(?![-0-9a-z_])"
        return re.search(opening, "\n".join(["", *texts]).lower()) is not None

    def needs(self, name: str) -> bool:
        """Tell whether a name stands anywhere inside, other than as the key of a value."""
        word = re.compile(rf"(?<!\w){re.escape(name)}(?!\w|\s*=[^=])", re.IGNORECASE)
        return any(word.search(statement.text) for statement in self.walk())


def walk(items: Iterable[Item]) -> Iterator[Statement]:
    """Yield the statements that make up some items."""
    for item in items:
        if isinstance(item, Block):
            yield item.header
            yield from item.walk()
            yield item.header._replace(keyword=".ends", texts=[""])
        else:
            yield item.statement if isinstance(item, Card) else item


def netlist_fields(statement: Statement) -> list[Field]:
    """Return the fields of a ``.subckt`` or X line, less ``PARAMS:`` or IsSpice's braces."""
    text = _BRACED_LIST.sub(r"\1 \2", _PARAMS_MARK.sub(" ", statement.text))
    fields = split_fields(statement._replace(texts=[text]))
    return [field for field in fields if field.key or field.value != "/"]


def build_blocks(entries: Sequence[Statement | Shelf], file: str, problems: list[Problem]) -> Block:
    """Return the top level. A subcircuit that has no ``.ends`` stops where the next one starts."""
    unclosed = _unclosed(entries)
    stack = [Block(Statement(file, [1], "", []))]
    blocks: list[Block] = []
    for statement in _taken_down(entries, stack, problems):
        if statement.keyword == ".subckt":
            if id(stack[-1].header) in unclosed:
                stack.pop()
            if len(stack) > MOST_NESTING:
                cause = f"subcircuits are nested more than {MOST_NESTING} deep"
                raise ParameterError(str(statement.problem(cause)))
            blocks.append(block := _open(statement))
            if id(statement) in unclosed:
                problems.append(statement.problem(".subckt has no .ends", block.name))
            if block.name:
                stack[-1].items.append(block)
            else:
                problems.append(statement.problem(".subckt has no name, and is not read"))
            stack.append(block)
        elif statement.keyword == ".model":
            stack[-1].items.append(Card(statement))
        elif statement.keyword != ".ends":
            items = stack[-1].items
            if items and isinstance(items[-1], Card | Shelved):
                items[-1].follower = statement
            items.append(statement)
        elif len(stack) > 1:
            stack.pop()
        else:
            problems.append(statement.problem(".ends has no .subckt"))
    for block in blocks:
        _find_labelled_pins(block)
    return stack[0]


def _taken_down(
    entries: Iterable[Statement | Shelf], stack: Sequence[Block], problems: list[Problem]
) -> Iterator[Statement]:
    """Yield the statements, and a shelf's while a subcircuit is open. The top keeps the rest."""
    for entry in entries:
        if isinstance(entry, Statement):
            yield entry
            continue
        for index in range(len(entry)):
            if len(stack) == 1:
                stack[0].items.append(Shelved(entry.after(index)))
                break
            problems += entry.part(index).problems
            yield from entry.part(index).statements


def _unclosed(entries: Iterable[Statement | Shelf]) -> set[int]:
    headers = []
    for entry in entries:
        if entry.keyword == ".subckt":
            headers.append(id(entry))
        elif entry.keyword == ".ends" and headers:
            headers.pop()
    return set(headers)


def _find_labelled_pins(block: Block) -> None:
    """IC-CAP writes each pin with a label, as ``A=1`` or ``1=A``. The elements show the nodes."""
    if block.pins or len(block.defaults) < 2 or _PARAMS_MARK.search(block.header.text):
        return
    lines = [line.text.lower().split() for line in block.own_lines()[1:] if not line.keyword]
    nodes = {word for words in lines for word in words[1 : -1 if words[0][0] == "x" else 3]}
    keys, values = zip(*((f.key.lower(), f.value.lower()) for f in block.defaults), strict=True)
    for side in keys, values:
        if nodes.issuperset(side) and len(set(side)) == len(side):
            block.pins, block.defaults = side, ()
            return


def _open(header: Statement) -> Block:
    found = _OPTIONAL.search(header.text)
    optional = split_fields(header._replace(texts=[found[1].lower()])) if found else []
    fields = netlist_fields(header._replace(texts=[_OPTIONAL.sub(" ", header.text)]))
    name, *pins = [field.value for field in fields if not field.key] or [""]
    defaults, spare = [f for f in fields if f.key], {f.key: f.value for f in optional if f.key}
    return Block(header, name, tuple(map(str.lower, pins)), defaults, spare)
