"""Expression text to a tree, by precedence climbing."""

from __future__ import annotations

import math
import re
from typing import Literal, NamedTuple, TypeAlias

from .._errors import ParameterError
from .limits import MOST_NESTING, quote
from .numbers import split_number


class Call(NamedTuple):
    """A function or an operator with its arguments. ``c ? a : b`` is a call of "if"."""

    name: str
    arguments: tuple[Tree, ...]


class Probe(NamedTuple):
    """``v(node)``, ``v(node, node)`` or ``i(element)``. A name may hold nearly any character."""

    name: str
    names: tuple[str, ...]


Tree: TypeAlias = "float | str | Call | Probe"  # a str is the name of a parameter

_NAME = r"[^\s(),{}']+"
_TOKEN = re.compile(
    rf"v\s*\(\s*{_NAME}\s*(?:,\s*{_NAME}\s*)?\)|i\s*\(\s*{_NAME}\s*\)"
    r"|(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[ed][+-][0-9]+)?[\w.]*(?:\xb0c?(?!\w))?"
    r"|[^\W\d]\w*|\*\*|&&|\|\||<>|[<>=!]=|\S"
)
_SPELLINGS = {"<>": "!=", "&": "&&", "|": "||", "~": "!"}
_CLOSERS = {"(": ")", "{": "}", "'": "'", '"': '"'}
# Every binary operator groups from the left. A sign binds less tightly than a power.
_LEVELS = ("?", "||", "^", "&&", "== !=", "< <= > >=", "+ -", "* / %", "**")
_PRECEDENCE = {symbol: k for k, level in enumerate(_LEVELS) for symbol in level.split()}
_LOGICAL = ("||", "&&", "!")
_TRUTHS = (*_LOGICAL, "==", "!=", "<", "<=", ">", ">=")  # whose value is 0 or 1


class Syntax(NamedTuple):
    """How a dialect's text becomes a tree. The tree itself is in no dialect's logic."""

    scale_letters: str = ""  # those of A and X that are scale factors
    # ^ is a "power", an exclusive "or", or "either": the second between truths, else the first.
    caret: Literal["power", "or", "either"] = "power"
    true_above: float | None = None  # for if() and the logical operators; else all but 0 is true


def parse(text: str, syntax: Syntax = Syntax()) -> Tree:  # noqa: B008
    """Return the tree of an expression, with names in lower case, or raise ParameterError."""
    if syntax.caret == "either" and "^" in text:
        parser = _Parser(text, syntax._replace(caret="or"))
        tree = parser.whole()
        if not parser.has_or_of_numbers:
            return tree
    return _Parser(text, syntax).whole()


def _is_truth(node: Tree) -> bool:
    return isinstance(node, Call) and node.name in _TRUTHS


class _Parser:
    def __init__(self, text: str, syntax: Syntax) -> None:
        self._text, self._syntax = text, syntax
        self._precedence = _PRECEDENCE | ({} if syntax.caret == "or" else {"^": _PRECEDENCE["**"]})
        tokens = [_SPELLINGS.get(token, token) for token in _TOKEN.findall(text.lower())]
        self._tokens = ["", *reversed(tokens)]  # the next one is last; "" marks the end
        self.has_or_of_numbers = False

    def whole(self) -> Tree:
        node = self._expression(0, 0)
        self._expect("")
        return node

    def _expression(self, lowest: int, depth: int) -> Tree:
        """Read operands joined by operators whose precedence is at least `lowest`."""
        if depth > MOST_NESTING:
            raise self._error(f"it is nested more than {MOST_NESTING} deep")
        node = self._operand(lowest, depth + 1)
        while (level := self._precedence.get(self._tokens[-1], -1)) >= lowest:
            symbol = self._tokens.pop()
            if symbol == "?":
                if_true = self._expression(0, depth + 1)
                self._expect(":")
                node = Call("if", (node, if_true, self._expression(0, depth + 1)))
            else:
                node = self._call(symbol, (node, self._expression(level + 1, depth + 1)))
        return node

    def _call(self, name: str, arguments: tuple[Tree, ...]) -> Call:
        """Spell out the dialect's ^, and its test of what is true."""
        if name == "^":
            caret, are_truths = self._syntax.caret, all(map(_is_truth, arguments))
            if caret == "power" or (caret == "either" and not are_truths):
                return Call("**", arguments)
            self.has_or_of_numbers |= not are_truths
            return Call("!=", tuple(map(self._truth, arguments)))
        if self._syntax.true_above is not None and name in (*_LOGICAL, "if"):
            count = 1 if name == "if" else 2
            arguments = (*map(self._truth, arguments[:count]), *arguments[count:])
        return Call(name, arguments)

    def _truth(self, node: Tree) -> Tree:
        if _is_truth(node):
            return node
        above = self._syntax.true_above
        return Call("!=", (node, 0.0)) if above is None else Call(">", (node, above))

    def _operand(self, lowest: int, depth: int) -> Tree:
        token = self._tokens.pop()
        if token in _CLOSERS:
            node = self._expression(0, depth)
            self._expect(_CLOSERS[token])
            return node
        if token in ("-", "+", "!"):
            return self._call(token, (self._expression(max(lowest, _PRECEDENCE["**"]), depth),))
        if token[:1] in ("v", "i") and token.endswith(")"):
            return Probe(token[0], tuple(re.findall(_NAME, token[1:])))
        if token.isidentifier():
            return self._call(token, self._arguments(depth)) if self._accept("(") else token
        number = split_number(token, token[-1:] in self._syntax.scale_letters)
        if number is None:
            raise self._error(f"{quote(token)} is not a number" if token else "it ends too soon")
        if math.isinf(number[0]):
            raise self._error(f"{quote(token)} is too large")
        return number[0]

    def _arguments(self, depth: int) -> tuple[Tree, ...]:
        if self._accept(")"):
            return ()
        arguments = [self._expression(0, depth)]
        while self._accept(","):
            arguments.append(self._expression(0, depth))
        self._expect(")")
        return tuple(arguments)

    def _accept(self, token: str) -> bool:
        found = self._tokens[-1] == token
        if found:
            self._tokens.pop()
        return found

    def _expect(self, token: str) -> None:
        if self._accept(token):
            return
        found = self._tokens[-1]
        if found == ",":
            raise self._error("it has a stray comma; the decimal mark is a point")
        raise self._error(f"{quote(found)} is out of place" if found else f"it lacks a {token}")

    def _error(self, cause: str) -> ParameterError:
        return ParameterError(f"cannot read {quote(self._text)}: {cause}")
