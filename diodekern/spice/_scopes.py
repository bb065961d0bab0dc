"""What the names inside a block mean, once its parameters have values."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence

from .._cards.models import Model
from .._cards.tables import nominal_temperature
from .._errors import ParameterError
from .._text.evaluation import Namespace, Result, formula_at
from .._text.limits import MOST_NESTING, quote
from .._text.rules import rules_of
from ._blocks import Block, Item, Shelved
from ._building import Link, Refusal, build_model
from ._card_syntax import Card
from ._catalogue import Catalogue
from ._logical_lines import Statement
from ._notes import Notes
from ._outline import family_of
from ._poll import Choice
from ._problems import Problem
from ._words import split_fields

GROUNDS = ("0", "gnd", "gnd!")
_FUNCTION = re.compile(r"\s*(\w+\s*\([\w\s,]*\))\s*=?(.*)", re.DOTALL)
_HIERARCHY = re.compile(r"""\bparhi(?:er|ve)\s*=\s*["']?(global|local)\b""")
_CONDITIONALS = (".if", ".elseif", ".else", ".endif")


class Context:
    """What holds throughout one library: the choice of dialect, and the options."""

    def __init__(self, top: Block, choice: Choice) -> None:
        self.choice = choice
        self.forced, self.rankings, self.dialect = choice
        at_hand = list(top.at_hand())  # no shelf holds a .global line, or a comment of to_card's
        is_named = any(isinstance(c, Card) and c.dialect == self.dialect for c in at_hand)
        self.rules = rules_of(self.dialect, is_guess=self.forced is None and not is_named)
        # The notes on a family of the top level's parts, or with None on all of them.
        self.notes: Callable[[str | None], Notes] = lambda _: Notes()
        self.options: dict[str, float] = {}
        said = [s.text for s in top.items if isinstance(s, Statement) and s.keyword == ".option"]
        self.hierarchy = ["", *_HIERARCHY.findall(" ".join(said).lower())][-1]
        said = [s.text for s in at_hand if isinstance(s, Statement) and s.keyword == ".global"]
        self.global_nodes = set(" ".join(said).lower().split()).difference(GROUNDS)

    def ranking(self, file: str) -> Sequence[str]:
        ranking = self.rankings.get(file, ())
        return ("hspice", *ranking) if self.options.keys() & {"scalm", "dcap"} else ranking

    def temperature(self) -> float | None:
        """Return the circuit temperature, if the options change it. ngspice's ignores TNOM."""
        if "temp" in self.options or "tnom" not in self.options:
            return self.options.get("temp")
        is_ngspice = self.dialect.startswith("ngspice")
        return nominal_temperature(self.dialect) if is_ngspice else self.options["tnom"]


class Scope:
    """The top level, or one call of a subcircuit.

    Cards and subcircuits are looked for where the block is defined, in its `home`. Parameters are
    looked for where it is called.
    """

    def __init__(
        self,
        block: Block,
        context: Context,
        overrides: Mapping[str, Result],
        home: Scope | None = None,
        caller: Scope | None = None,
    ) -> None:
        self.block, self.context, self.home = block, context, home
        outer = caller or home
        self.names: Namespace = Namespace(
            outer.names if outer else None, context.rules, context.hierarchy == "global"
        )
        self.names.overrides.update(overrides)
        self.problems: list[Problem] = []
        self.undecided: list[Problem] = []  # conditions whose branches were all left out
        for key, text, _ in block.defaults:
            self.names.define(key, text)
        chosen = list(self._chosen())
        # Element lines, options and prose. The top level may have more lines and prose on shelves.
        self.statements = [item for item in chosen if isinstance(item, Statement)]
        self.catalogue = Catalogue(chosen)

    def family(self, name: str) -> str:
        """Return the family of the top level's part that is, or holds, what is named here."""
        return family_of(name) if self.home is None else self.home.family(self.block.name)

    def notes(self) -> Notes:
        """Return the notes on the subcircuit that this is a call of."""
        return self.context.notes(self.family(""))

    def notes_on(self, chain: Sequence[Link]) -> list[Problem]:
        """Return the notes on a card and its parents."""
        notes = self.context.notes
        return [note for link in chain for note in notes(link.family).on([link.card.statement])]

    def enter(
        self, block: Block, overrides: Mapping[str, Result], caller: Scope | None = None
    ) -> Scope:
        """Return a call of a subcircuit that is defined in this scope."""
        return Scope(block, self.context, overrides, self, caller)

    def number(self, text: str, temp: float | None = None, names: Namespace | None = None) -> float:
        """Return the value of an expression at a temperature, by default the nominal one."""
        temp = nominal_temperature(self.context.dialect) if temp is None else temp
        value = (names or self.names).evaluate(text)
        return formula_at(value, temp, self.context.rules) if isinstance(value, str) else value

    def _outwards(self) -> Iterator[Scope]:
        scope: Scope | None = self
        while scope is not None:
            yield scope
            scope = scope.home

    def visible(self) -> list[str]:
        """Return the names of the cards and subcircuits that can be used here."""
        contents = (scope.catalogue.everything() for scope in self._outwards())
        return [
            item.name for each in contents for items in (each.cards, each.blocks) for item in items
        ]

    def find_block(self, name: str) -> tuple[Block, Scope] | None:
        for scope in self._outwards():
            block = scope.catalogue.family(family_of(name)).block_named.get(name.lower())
            if block is not None:
                return block, scope
        return None

    def find_card(self, name: str, other_than: Card | None = None) -> tuple[Card, Scope] | None:
        for scope in self._outwards():
            card = scope.catalogue.family(family_of(name)).card_named.get(name.lower())
            if card is not None and card is not other_than:
                return card, scope
        return None

    def chain(self, card: Card) -> list[Link]:
        """Return a card of this scope and then its AKO parents, or raise Refusal."""
        chain, scope, here = [self._link(card)], self, card.statement.problem
        while card.parent is not None:
            found = scope.find_card(card.parent, other_than=card)
            if found is None and card.parent.lower() != card.name.lower():
                raise Refusal(here(f"the AKO parent {card.parent} is not defined"))
            if found is None or any(found[0] is link.card for link in chain):
                ring = " -> ".join([*(link.card.name for link in chain), card.parent])
                raise Refusal(here(f"AKO is circular: {ring}"))
            if len(chain) > MOST_NESTING:
                raise Refusal(here(f"AKO goes through more than {MOST_NESTING} parents"))
            card, scope = found
            chain.append(scope._link(card))
        return chain

    def _link(self, card: Card) -> Link:
        return Link(card, self.names, self.family(card.name))

    def model(self, chain: Sequence[Link], problems: list[Problem]) -> Model:
        ranking = self.context.ranking(chain[0].card.statement.file)
        return build_model(chain, self.context.forced, ranking, self.context.options, problems)

    def _chosen(self) -> Iterator[Item | Shelved]:
        """Define the parameters, and yield the other items that no ``.if`` rules out."""
        depth = 0
        for item in self.block.items:  # a condition may use a parameter defined below it
            if isinstance(item, Statement):
                depth = max(depth + (item.keyword == ".if") - (item.keyword == ".endif"), 0)
                if depth == 0 and item.keyword in (".param", ".func"):
                    self._define(item)
        # Each open .if is "waiting" for a true branch, "in" one, or "past" it.
        states: list[tuple[str, Statement]] = []
        for item in self.block.items:
            if isinstance(item, Statement) and item.keyword in _CONDITIONALS:
                self._branch(item, states)
            elif states and states[-1][0] != "in":
                continue
            elif not isinstance(item, Statement) or item.keyword not in (".param", ".func"):
                yield item
            elif states:
                self._define(item)
        self.problems += [statement.problem(".if has no .endif") for _, statement in states]

    def _branch(self, statement: Statement, states: list[tuple[str, Statement]]) -> None:
        if statement.keyword == ".if":
            states.append(("past" if states and states[-1][0] != "in" else "waiting", statement))
        elif not states:
            self.problems.append(statement.problem(f"{statement.keyword} has no .if"))
            return
        state, opening = states.pop()
        if statement.keyword == ".endif":
            return
        if state != "waiting":
            state = "past"
        elif statement.keyword == ".else":
            state = "in"
        else:
            try:
                holds = self.names.evaluate(statement.text)
                if isinstance(holds, str):
                    raise ParameterError("it depends on the temperature")
                state = "in" if holds else "waiting"
            except ParameterError as error:
                state = "past"
                self.undecided.append(statement.problem(f"no branch of this .if is read: {error}"))
        states.append((state, opening))

    def _define(self, statement: Statement) -> None:
        if statement.keyword == ".func":
            function = _FUNCTION.match(statement.text)
            if function:
                self.names.define(function[1], function[2])
            else:
                self.problems.append(statement.problem(".func must be like f(x, y) {x*y}"))
            return
        fields = split_fields(statement)
        if len(fields) == 2 and not (fields[0].key or fields[1].key):  # LTspice needs no "="
            self.names.define(fields[0].value, fields[1].value)
            return
        for key, text, line in fields:
            if key:
                self.names.define(key, text)
            else:
                cause = f"the stray {quote(text)} on a .param line is ignored"
                self.problems.append(Problem(statement.file, line, cause))
