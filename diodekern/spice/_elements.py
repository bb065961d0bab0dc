"""Element lines, with the meaning that their scope gives to the names on them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import count, takewhile
from typing import Any, NamedTuple

from .._cards.formulas import model_at
from .._cards.models import Model
from .._cards.tables import ANNOTATIONS, nominal_temperature
from .._circuits.branches import drift
from .._errors import ParameterError, warn
from .._text.limits import MOST_CALLS, MOST_NESTING, quote
from .._text.rules import Rules
from .._text.terms import Law
from ._blocks import Block, netlist_fields
from ._building import kind_of
from ._foreign import UNREADABLE
from ._logical_lines import Statement
from ._mappings import unknown
from ._options import instance_options
from ._problems import Problem
from ._prose import is_element
from ._scopes import Scope
from ._temperatures import in_celsius
from ._words import Field, skip_words, split_fields

NOMINAL = ("TNOM", "TREF", "T_MEASURED")  # spellings of a card's own temperature
SUM_IN_BRACES = "a sum with blanks in it needs braces"
_DIODE_KEYS = {"perim": "pj", "mult": "m"}  # other simulators' spellings
_ONE_WORD_REMARK = re.compile(r"(?<=[\w}'])[ \t]+\*+[ \t]*([^\W\d]\w*)[ \t]*\Z")
_PORT_TYPE = re.compile(r"%[gh]d\b", re.IGNORECASE)  # of a code model
_OUTER_COMMA = re.compile(r",(?![^(){}]*[)}])")
_START = re.compile(r"\sic\s*=\s*[^\s,]+(?:\s*,\s*[^\s,=]+(?![^\s,]*\s*=))*", re.IGNORECASE)


class _Run(NamedTuple):
    """What the elements of one device share, through every level of calls."""

    temp: float | None
    depth: int
    calls: Iterator[int]


class Element:
    """One element line. `nodes` are an X line's all, and any other line's first two.

    The `tail` after them is split into bare `words` and `keywords`, whose texts `value` evaluates.
    """

    def __init__(self, statement: Statement, scope: Scope, run: _Run | None = None) -> None:
        self._scope, self._statement = scope, statement
        self._run = run or _Run(scope.context.temperature(), 0, count())
        self.where, self.line = statement.where, statement.lines[0]
        self.temp = self._run.temp  # of the circuit; None is the nominal one
        self.options, self.rules = scope.context.options, scope.context.rules
        self.dialect = scope.context.dialect
        self._nominal = nominal_temperature(self.dialect)

        text = statement.text.lstrip()
        self.letter = text[:1].upper()
        if self.letter == "A":
            text = _PORT_TYPE.sub(" ", text)
        remark = _ONE_WORD_REMARK.search(text)  # "100 * series" is one, and "100 * w" is not
        if remark and self.letter in "RLCVID" and not self._may_name(remark[1].lower()):
            text = text[: remark.start()]
        if self.letter in "JMQ":
            text = _START.sub(" ", text)
        end = len(text) if self.letter == "X" else skip_words(text, 3)
        self.tail = text[end:].lstrip(") ,\t\n")
        if self.letter in "XSWJKMQ" or "=" in text[:end]:  # more names follow
            fields = netlist_fields(statement._replace(texts=[text]))
        else:
            fields = netlist_fields(statement._replace(texts=[text[:end]])) + self._split(self.tail)
        self.name, *words = [field.value for field in fields if not field.key] or ["?"]
        self.key = self.name.lower()
        self.keywords = {field.key.lower(): field.value for field in fields if field.key}
        if "tc" in self.keywords:  # TC=a,b,...
            texts = _OUTER_COMMA.split(self.keywords.pop("tc").strip("()"))
            after = fields[max(k for k, f in enumerate(fields) if f.key.lower() == "tc") + 1 :]
            name = next((field for field in fields if not field.key), None)
            after = list(takewhile(lambda field: not field.key and field is not name, after))
            if len(words) - len(after) > 2 or len(texts) == len(after) == 1 <= len(words):
                for field in after:
                    texts += _OUTER_COMMA.split(field.value)
                    del words[len(words) - 1 - words[::-1].index(field.value)]
            self.keywords.update((f"tc{k}", text) for k, text in enumerate(texts, start=1))
        split = len(words) - 1 if self.letter == "X" else 2
        self.nodes = tuple(word.lower() for word in words[:split])
        self.words = tuple(words[split:])

    def _may_name(self, word: str) -> bool:
        return word in (
            "x",
            "temp",
            "temper",
            "time",
            "vt",
            "gmin",
            "tnom",
            *self.rules.constants,
        ) or (self._scope.names.has(word))

    def _split(self, text: str) -> list[Field]:
        return split_fields(self._statement._replace(texts=[text]), values=True)

    def words_after(self, text: str, names: int) -> list[str]:
        """Return the values that follow some names in a part of the tail."""
        return [field.value for field in self._split(text[skip_words(text, names) :])]

    def bare_words(self, text: str) -> list[str]:
        """Return the values in a part of the tail that have no keyword."""
        return [field.value for field in self._split(text) if not field.key]

    def is_global(self, node: str) -> bool:
        """Tell whether whatever drives a node lies outside the device."""
        return node in self._scope.context.global_nodes and node not in self._scope.block.pins

    def value(self, text: str) -> float:
        try:
            return self._scope.number(text, self.temp)
        except ParameterError as error:
            raise self._error(error) from None

    def number(self, key: str, default: float) -> float:
        return self._value_of(key, self.keywords[key]) if key in self.keywords else default

    def _value_of(self, key: str, text: str) -> float:
        return self.value(self._in_celsius(key, text))

    def _in_celsius(self, key: str, text: str) -> str:
        try:
            plain, doubt = in_celsius(key, text)
        except ParameterError as error:
            raise self._error(error) from None
        if doubt:
            self.doubt(doubt)
        return plain

    def law(self, text: str, rules: Rules | None = None, **arguments: Law) -> Law:
        """Return an expression of the file's, which may vary with the circuit."""
        return self._law(text, rules or self.rules, arguments)

    def plain(self, text: str, /, **arguments: Law) -> Law:
        """Return an expression of our own, which the file's functions and dialect do not touch."""
        return self._law(text, None, arguments)

    def scaled(self, law: Law, factor: float) -> Law:
        return law if factor == 1 else self.plain("x*y", x=law, y=factor)

    def _law(self, text: str, rules: Rules | None, arguments: Mapping[str, Law]) -> Law:
        temp = self._nominal if self.temp is None else self.temp
        try:
            return self._scope.names.law(text, temp, rules, arguments)
        except ParameterError as error:
            raise self._error(error) from None

    def temperatures(self, card: Mapping[str, float]) -> tuple[float, float]:
        """Return the element's own temperature, and that at which its card's values hold."""
        nominal = self.options.get("tnom", self._nominal)
        circuit = nominal if self.temp is None else self.temp
        temp = self.number("temp", circuit + self.number("dtemp", 0.0))
        temp = card.get("T_ABS", temp + card.get("T_REL_GLOBAL", 0.0))
        return temp, next((card[key] for key in NOMINAL if key in card), nominal)

    def temperature_factor(self, card: Mapping[str, float] = {}) -> float:
        temp, tnom = self.temperatures(card)
        if card.get("TCE"):  # in percent per kelvin
            return self.value(f"1.01**({card['TCE']!r}*({temp - tnom!r}))")
        tc1, tc2 = (self.number(key, card.get(key.upper(), 0.0)) for key in ("tc1", "tc2"))
        for power, key in enumerate(self._higher_coefficients(), start=1):
            own = {"tc": self.number(key, 0.0), "dt": temp - tnom, "n": float(power)}
            tc2 = tc2 + self.plain("tc*dt**n", **own)  # type: ignore[operator]
        return drift(f"{self.where}: {self.name}", tc1, tc2, temp, tnom)

    def _higher_coefficients(self) -> list[str]:
        """Return tc3, tc4 and so on, with which LTspice's polynomial goes on."""
        return list(takewhile(self.keywords.__contains__, (f"tc{k}" for k in count(3))))

    def allow(self, *keywords: str) -> None:
        allowed = {*keywords, *(self._higher_coefficients() if "tc2" in keywords else ())}
        for key in self.keywords:
            if key not in allowed:
                raise self.refusal(f"{key.upper()}= is not modelled")

    def allow_on_card(self, name: str, card: Mapping[str, float], *keys: str) -> None:
        for key, value in card.items():
            if value and key not in keys:
                raise self.refusal(f"{key} on the card {name} is not modelled")

    def has_card(self, name: str) -> bool:
        return self._scope.find_card(name) is not None

    def card_of(self, name: str, *kinds: str) -> tuple[str, dict[str, float]]:
        """Return the type and the parameters of a card that must be of one of these types."""
        found = self.card(name)
        if found is None:
            raise self._error(self._missing("card", name))
        if found[0] not in kinds:
            raise self.refusal(f"{name} is of type {found[0]}, and not {' or '.join(kinds)}")
        return found

    def card(self, name: str) -> tuple[str, dict[str, float]] | None:
        """Return the type and the parameters of any device's card, if one has this name."""
        found = self._scope.find_card(name)
        if found is None:
            return None
        chain = found[1].chain(found[0])
        for problem in (problem for link in chain for problem in link.card.strays()):
            warn(str(problem._replace(name=name)))
        fields = [(link.names, f) for link in reversed(chain) for f in link.card.fields]
        fields = [
            (names, f._replace(value=self._in_celsius(f.key, f.value)))
            for names, f in fields
            if f.key not in ANNOTATIONS
        ]
        try:
            values = {f.key: self._scope.number(f.value, self.temp, names) for names, f in fields}
        except ParameterError as error:
            raise self._error(f"on the card {name}: {error}") from None
        return kind_of(chain), values

    def code_model(self) -> str | None:
        """Return the type of an A line: that of its card, which comes last, or LTspice's word."""
        found = self._scope.find_card(self.words[-1]) if self.words else None
        if found is not None:
            return kind_of(found[1].chain(found[0]))
        return self.words[-1].upper() if len(self.words) == 7 else None  # after eight nodes

    def take_thermal(self) -> tuple[tuple[str, ...], bool]:
        """Remove from `words` a D line's third node and its flag THERMAL, and return them."""
        words = [*self.words[:1], *(word for word in self.words[1:] if word.lower() != "thermal")]
        is_flagged = len(words) < len(self.words)
        is_card = [self._scope.find_card(word) is not None for word in words[:2]]
        count = int(len(is_card) == 2 and (is_card == [False, True] or (is_flagged and is_card[1])))
        self.words = tuple(words[count:])
        return tuple(word.lower() for word in words[:count]), is_flagged

    def diode(self) -> tuple[Model, dict[str, Any]]:
        """Return a D line's model and the keywords for its ``instance``, options included."""
        found = self._scope.find_card(self.words[0]) if self.words else None
        if found is None:
            cause = self._missing("card", self.words[0]) if self.words else None
            raise self._error(cause or "it needs two nodes and a card")
        if kind_of(found[1].chain(found[0])) != ("SIDIODE" if self.letter == "A" else "D"):
            raise self._error(f"{self.words[0]} is not a diode's card")
        return self.with_keywords(self.model(self.words[0]))

    def model(self, name: str) -> Model:
        """Return the diode of a card that is known to hold one."""
        found = self._scope.find_card(name)
        assert found is not None
        problems: list[Problem] = []
        chain = found[1].chain(found[0])
        model = found[1].model(chain, problems)
        for problem in *problems, *self._scope.notes_on(chain):
            warn(str(problem._replace(name=problem.name or model.name)))
        return model

    def with_keywords(self, model: Model) -> tuple[Model, dict[str, Any]]:
        """Read ``[area [pj]] [OFF] [key=value ...]``, and return them after the model to use."""
        sizes = [word for word in self.words[1:] if word.lower() != "off"]
        texts = {_DIODE_KEYS.get(key, key): text for key, text in self.keywords.items()}
        names = [name for name in ("area", "pj") if name not in texts]
        if len(sizes) > len(names):
            raise self._error(f"{quote(sizes[len(names)])} is out of place")
        if sizes and sizes[-1][0] in "+-" and (len(sizes) > 1 or self.keywords):
            raise self._error(f"{quote(sizes[-1])} is out of place; {SUM_IN_BRACES}")
        texts.update(zip(names, sizes, strict=False))
        for key in texts:
            if model._element_table.find(key) is None:
                raise self._error(model._element_table.unknown(key))
        given = {key: self._value_of(key, text) for key, text in texts.items()}
        if len(sizes) < len(self.words) - 1:
            given["off"] = 1.0
        if "temp" in given:  # the device's own, which beats a rise above the circuit's
            given.pop("dtemp", None)
            if model._formulas:  # which go by the circuit's all the same
                model = model_at(model, {} if self.temp is None else {"temp": self.temp})
        return model, instance_options(model, self.options, self.temp) | given

    def call(self) -> tuple[dict[str, str], Iterator[Element], float]:
        """Return an X line's subcircuit: each pin's node, its elements and how many there are."""
        found = self._scope.find_block(self.words[0]) if self.words else None
        if found is None:
            raise self._error(self._missing("subcircuit", "".join(self.words)))
        block, home = found
        if not 0 <= len(self.nodes) - len(block.pins) <= len(block.optional):
            raise self._error(f"{block.name} has {len(block.pins)} pins, not {len(self.nodes)}")
        if self._run.depth >= MOST_NESTING:
            raise self._error(f"calls are circular, or nested more than {MOST_NESTING} deep")
        if next(self._run.calls) >= MOST_CALLS:
            raise self._error(f"the device makes over {MOST_CALLS} calls of subcircuits")
        given = self._arguments(block, home)
        callee = home.enter(block, given, self._scope)
        copies = 1.0 if "m" in callee.names.definitions else given.get("m", 1.0)
        if not copies > 0:
            raise self._error(f"m = {copies:g}, but it must be > 0")
        nodes = dict(zip((*block.pins, *block.optional), self.nodes, strict=False))
        elements = _elements(callee, self._run._replace(depth=self._run.depth + 1))
        return nodes | block.grounded | nodes, elements, copies

    def _arguments(self, block: Block, home: Scope) -> dict[str, float]:
        """Return the parameters that an X line sets."""
        given, texts = {}, {k: self._in_celsius(k, text) for k, text in self.keywords.items()}
        if self._scope.context.hierarchy == "global":
            texts = {
                k: text for k, text in texts.items() if k == "m" or not self._scope.names.has(k)
            }
        if texts and self.rules.calls_see_callee:
            names = home.enter(block, {}, self._scope).names
            names.definitions |= texts
            for key, text in texts.items():
                with suppress(ParameterError):  # if it is circular there, it is the caller's
                    given[key] = self._scope.number(key, self.temp, names)
                    if given[key] != (outside := self.value(text)):
                        warn(
                            f"{self.where}: {self.name}: {key} = {given[key]:g}, from the callee's "
                            f"own parameters, as in ngspice; other simulators make it {outside:g}"
                        )
        return {
            key: given[key] if key in given else self.value(text) for key, text in texts.items()
        }

    def _missing(self, noun: str, name: str) -> str:
        if noun == "subcircuit" and self._scope.find_card(name):
            return (
                f"{name} is a card, and an X line needs a subcircuit; a diode's line opens with D"
            )
        if noun == "card" and self._scope.find_block(name):
            return f"{name} is a subcircuit, and not a card; a line that calls it opens with X"
        return unknown(noun, name, self._scope.visible()) + self._scope.notes().unread

    def refusal(self, cause: str) -> ParameterError:
        return ParameterError(f"{self.where}: {self.name} is not supported: {cause}")

    def doubt(self, cause: str) -> None:
        warn(f"{self.where}: {self.name}: {cause}")

    def _error(self, cause: object) -> ParameterError:
        return ParameterError(f"{self.where}: {self.name}: {cause}")._about(cause=str(cause))


def expand(scope: Scope, temp: float | None) -> Iterator[Element]:
    """Yield the elements of one call of a subcircuit, at a circuit temperature."""
    return _elements(scope, _Run(scope.context.temperature() if temp is None else temp, 0, count()))


def _elements(scope: Scope, run: _Run) -> Iterator[Element]:
    if scope.undecided:
        raise ParameterError(str(scope.undecided[0]))
    for statement in scope.statements:
        if statement.keyword == UNREADABLE:
            raise ParameterError(str(statement.problem(statement.text.strip(), scope.block.name)))
    for problem in scope.notes().touching(scope.block.own_lines()):
        warn(str(problem))
    yield from (Element(line, scope, run) for line in scope.statements if is_element(line))
