"""Go through some of a library's parts, and gather the models, subcircuits and problems."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from .._cards.models import Model, binned
from ._blocks import Block, Item, all_items
from ._building import Link, Refusal, bin_stem, holds_diode, kind_of
from ._card_syntax import Card
from ._catalogue import Contents
from ._foreign import UNREADABLE
from ._logical_lines import Statement
from ._notes import Notes
from ._problems import Problem
from ._prose import doubts, is_loose_parameter, is_misspelt_include, suspicion
from ._scopes import Scope

_DIODE_LIKE = re.compile(r"\sd\s*\(\s*\w+\s*=", re.IGNORECASE)


class Survey:
    """What some of the top level's `contents` define, under full names such as ``subckt.card``.

    `items` are those and any that an ``.if`` rules out, and `problems` have been found already.
    """

    def __init__(
        self, top: Scope, contents: Contents, items: Iterable[Item], problems: Iterable[Problem]
    ) -> None:
        self._top = top
        self.problems = list(problems)
        self.models: dict[str, Model] = {}
        self.places: dict[str, Statement] = {}  # where each model is defined
        self.subcircuits: dict[str, tuple[Block, Scope]] = {}
        self.refused: list[Problem] = []  # the problems that cost a card
        self.absent: dict[str, str] = {}  # why a card is not among the models
        self.misspelt: list[Problem] = []  # the problems of lines that were meant to include
        self.notes = Notes()
        self._own: dict[str, list[Problem]] = {}  # what building each card gave
        self._chains: dict[str, Sequence[Link]] = {}
        self._cut_short: dict[Card, str] = {}  # cards whose parameters cannot be read, and why
        self._gather(top, contents, items, "")
        of_cards = {problem for found in self._own.values() for problem in found}
        for problem in dict.fromkeys(self.problems):
            if problem not in of_cards:
                self.notes.add(problem)

    def cautions(self, name: str) -> tuple[str, ...]:
        """Return what using a card should warn of."""
        problems = [*self.notes.general, *self._top.notes_on(self._chains[name]), *self._own[name]]
        return tuple(map(str, dict.fromkeys(problems)))

    def _gather(self, scope: Scope, contents: Contents, items: Iterable[Item], prefix: str) -> None:
        owner = prefix.removesuffix(".") or None
        for statement in contents.statements:
            if cause := suspicion(statement, bool(prefix)):
                self.problems.append(statement.problem(cause, owner))
                if is_misspelt_include(statement):
                    self.misspelt.append(self.problems[-1])
        self._find_doubts(scope, items, owner)
        cards = _Numbering(prefix, self.problems, self.notes)
        for card in contents.cards:
            self._add_model(card, scope, cards)
        self._add_binned(scope, contents.cards, prefix)
        blocks = _Numbering(prefix, self.problems, self.notes)
        for block in contents.blocks:
            name = blocks.name(block.name, block.header)
            self.subcircuits[name] = block, scope
            call = scope.enter(block, {})
            self.problems += [p._replace(name=name) for p in call.problems + call.undecided]
            self._gather(call, call.catalogue.everything(), all_items(block.items), name + ".")

    def _find_doubts(self, scope: Scope, items: Iterable[Item], owner: str | None) -> None:
        context = scope.context
        for item in items:
            line = item.statement if isinstance(item, Card) else item
            if isinstance(line, Statement):
                self.problems += [line.problem(why, owner) for why in doubts(line, context.rules)]
            if isinstance(item, Card) and (after := item.follower) is not None:
                if after.keyword == UNREADABLE and not item.statement.text.rstrip().endswith(")"):
                    self._cut_short[item] = (
                        f"it runs into text at line {after.lines[0]}; " + after.text.strip()
                    )
                elif is_loose_parameter(after):
                    self.notes.add(after.problem(suspicion(after, False) or ""), item.statement)
        if owner and context.rules.has_parhier and not context.hierarchy:
            for name in filter(self._top.names.has, scope.names.definitions):
                cause = (
                    f"its own {name} beats the top level's, as with .option parhier=local; "
                    "HSPICE's default is parhier=global"
                )
                self.problems.append(scope.block.header.problem(cause, owner))

    def _add_binned(self, scope: Scope, among: Iterable[Card], prefix: str) -> None:
        """Add a model for each set of BSIM4 cards that are named like ``nch.1``, ``nch.2``."""
        sets: dict[str, list[Card]] = {}
        for card in among:
            stem = bin_stem(card.name)
            if stem and not scope.find_card(stem) and scope.find_card(card.name) == (card, scope):
                sets.setdefault(stem.lower(), []).append(card)
        for cards in sets.values():
            names = [prefix + card.name for card in cards]
            read = [name for name in names if name in self.models]
            if read and all(self.models[name].dialect == "bsim4" for name in read):
                stem = bin_stem(cards[0].name) or ""
                self.models[prefix + stem] = binned(stem, [self.models[name] for name in read])
                self.places[prefix + stem], self._chains[prefix + stem] = self.places[read[0]], []
                self._own[prefix + stem] = [p for p in self.refused if p.name in names]

    def _add_model(self, card: Card, scope: Scope, numbering: _Numbering) -> None:
        statement, name = card.statement, numbering.prefix + card.name
        found: list[Problem] = []
        try:
            chain = scope.chain(card)
            kind = kind_of(chain)
            if not (kind and card.name):
                lacks = "name" if card.name.upper() in ("", "D") else "device type, such as D"
                raise Refusal(statement.problem(f"the card has no {lacks}"))
            if not holds_diode(chain):
                if _DIODE_LIKE.search(statement.text):
                    raise Refusal(statement.problem("the card's name has a blank in it"))
                level = (
                    " of a level other than 8, 49, 53, 14 or 54" if kind in ("NMOS", "PMOS") else ""
                )
                cause = f"the card is of type {kind}{level}, which has no diode model"
                self.absent.setdefault(name.lower(), str(statement.problem(cause, name)))
                return
            if card in self._cut_short:
                raise Refusal(statement.problem(self._cut_short[card]))
            name = numbering.name(card.name, statement)
            self.models[name] = scope.model(chain, found)
            self.places[name] = statement
            self._chains[name] = chain
        except Refusal as refusal:
            problem = refusal.problem._replace(name=name)
            found.append(problem._replace(cause=f"not read: {problem.cause}"))
            self.refused.append(problem)
            self.absent.setdefault(name.lower(), str(found[-1]))
        found = [problem._replace(name=name) for problem in found]
        self._own.setdefault(name, []).extend(found)
        self.problems += found


class _Numbering:
    """Keeps apart the cards, or the subcircuits, that have one name: X, then X#2, X#3."""

    def __init__(self, prefix: str, problems: list[Problem], notes: Notes) -> None:
        self.prefix = prefix
        self._problems, self._notes = problems, notes
        self._seen: dict[str, tuple[int, Statement]] = {}

    def name(self, written: str, statement: Statement) -> str:
        name = written
        while name.lower() in self._seen:
            count, first = self._seen[name.lower()]
            self._seen[name.lower()] = count + 1, first
            name = f"{name}#{count + 1}"
        self._seen[name.lower()] = 1, statement
        if name != written:
            first = self._seen[written.lower()][1]
            cause = f"{written} is already defined at {first.where}"
            self._problems.append(statement.problem(cause, self.prefix + name))
            self._notes.add(self._problems[-1], first)
        return self.prefix + name
