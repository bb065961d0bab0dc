"""The values of expressions and of the parameters that they name.

A value is a float, unless it depends on the circuit's temperature. Then it is a formula: text in
which everything but the temperature has been worked out, so that it needs its library no longer.
What depends on a voltage, a current or the time is a `Term`, which only `Namespace.law` returns.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator, Mapping
from functools import cache
from itertools import count
from threading import get_ident
from typing import Any, NamedTuple, TypeAlias

from .._constants import EXPRESSION_K_OVER_Q, ZERO_CELSIUS
from .._errors import ParameterError
from .batches import Batch, number
from .expressions import Call, Probe, Syntax, Tree, parse
from .functions import NAMES, find_function, fold
from .limits import MOST_CALLS, MOST_FORMULA, MOST_NESTING, quote
from .numbers import format_number
from .rules import PLAIN, Rules
from .terms import TIME, Law, Term

Result: TypeAlias = "float | str"
_Outcome: TypeAlias = "float | str | Term"
# A piece of work that yields the pieces it needs and is sent their results. See _finish.
_Coroutine: TypeAlias = "Generator[Any, _Outcome, _Outcome]"

TEMPERATURE = "temper"
_VARIABLES: dict[str, _Outcome] = {"temp": TEMPERATURE, "temper": TEMPERATURE, "time": TIME}
_THERMAL_VOLTAGE = f"({TEMPERATURE} + {ZERO_CELSIUS})*{EXPRESSION_K_OVER_Q}"
_CHOICES = ("if", "ternary_fcn")
_plain_tree = cache(parse)  # of the rules' own few expressions


class _Frame(NamedTuple):
    """One call of a user function, or the expression outside any."""

    arguments: Mapping[str, _Outcome]
    rules: Rules | None  # None inside a rule, or any other text in the plain language
    calls: Iterator[int]  # counts every call made for one value
    depth: int = 0
    temp: float | None = None  # if it is known


class Namespace:
    """The parameters and functions of the top level, or of one call of a subcircuit.

    A parameter is evaluated when first needed, so definitions may come in any order. With
    `outer_wins`, one that an outer namespace has too takes its value from there.
    """

    def __init__(
        self, outer: Namespace | None = None, rules: Rules = PLAIN, outer_wins: bool = False
    ) -> None:
        self._outer, self._outer_wins = outer, outer_wins
        self.rules = rules
        self.definitions: dict[str, str] = {}
        self.overrides: dict[str, Result] = {}
        self.options: Mapping[str, float] = {}  # those that the top level's expressions may name
        self._functions: dict[str, tuple[list[str], str]] = {}
        self._trees: dict[tuple[str, Syntax], Tree] = {}
        self._known: dict[str, _Outcome | ParameterError] = {}
        # The parameters being evaluated, in order, each with its thread, as several may be here.
        self._open: dict[tuple[int, str], None] = {}

    def define(self, key: str, text: str) -> None:
        """Define a parameter, or a function if `key` is like ``f(x, y)``. The last one counts."""
        name, is_function, arguments = key.lower().partition("(")
        if is_function:
            self._functions[name.strip()] = arguments.replace(",", " ").strip(")").split(), text
        else:
            self.definitions[name] = text
        if is_function or name in self._known:
            self._known.clear()

    def has(self, name: str) -> bool:
        """Tell whether a parameter is defined, here or further out."""
        return any(name in names.definitions or name in names.overrides for names in self._chain())

    def evaluate(self, text: str) -> Result:
        """Return the value of an expression, or raise ParameterError."""
        value = _finish(self._node(self._tree(text, self.rules), _Frame({}, self.rules, count())))
        if isinstance(value, Term):
            raise ParameterError(f"{quote(text)} varies with a voltage, a current or the time")
        return value

    def law(self, text: str, temp: float, rules: Rules | None, arguments: Mapping[str, Law]) -> Law:
        """Return an expression that may vary with the circuit, at a temperature (Celsius).

        Without `rules`, it is in the plain language, and sees none of the user's functions.
        """
        frame = _Frame(arguments, rules, count(), 0, temp)
        value = _finish(self._node(self._tree(text, rules), frame))
        assert not isinstance(value, str)  # the temperature is known
        return value

    def _chain(self) -> Iterator[Namespace]:
        names: Namespace | None = self
        while names is not None:
            yield names
            names = names._outer

    def _tree(self, text: str, rules: Rules | None) -> Tree:
        key = text, (rules or PLAIN).syntax
        if key not in self._trees:
            self._trees[key] = parse(*key)
        return self._trees[key]

    def _node(self, node: Tree, frame: _Frame) -> _Coroutine:
        if isinstance(node, float):
            return node
        if isinstance(node, str):
            if node in frame.arguments:
                return frame.arguments[node]
            value = yield self._parameter(node)
            if isinstance(value, str) and frame.temp is not None:
                return formula_at(value, frame.temp, self.rules)
            return value

        name, values = node.name, list[_Outcome]()
        owners = (n for n in self._chain() if frame.rules is not None and name in n._functions)
        owner = next(owners, None)
        if isinstance(node, Probe):
            if owner is None:
                return Term(name, names=node.names)
            node = Call(name, tuple(self._tree(text, frame.rules) for text in node.names))
        is_choice = name in _CHOICES and len(node.arguments) == 3
        for argument in node.arguments:
            values.append((yield self._node(argument, frame)))
            if is_choice and isinstance(
                values[0], float | Batch
            ):  # the other branch may have no value
                return (yield self._node(node.arguments[1 if values[0] else 2], frame))
        if owner is None or is_choice:
            return (yield self._built_in(name, values, frame))

        names, body = owner._functions[name]
        if len(names) != len(values):
            raise ParameterError(f"{name}() takes {len(names)} arguments, not {len(values)}")
        if frame.depth >= MOST_NESTING:
            raise ParameterError(f"{name}() is circular, or nested more than {MOST_NESTING} deep")
        if next(frame.calls) >= MOST_CALLS:
            raise ParameterError(f"{name}() needs over {MOST_CALLS} calls")
        arguments = dict(zip(names, values, strict=True))
        inner = frame._replace(arguments=arguments, depth=frame.depth + 1)
        return (yield self._node(self._tree(body, frame.rules), inner))

    def _built_in(self, name: str, values: list[_Outcome], frame: _Frame) -> _Coroutine:
        """Apply a function as the frame's dialect defines it. A formula does that later."""
        kinds = set(map(type, values))
        if frame.rules is not None and str not in kinds and find_function(name, len(values)):
            rule = (frame.rules.in_circuit if Term in kinds else frame.rules.functions).get(name)
            if rule is not None:
                inner = _Frame(dict(zip("xy", values, strict=False)), None, frame.calls)
                return (yield self._node(_plain_tree(rule), inner))
        is_power = name in ("**", "pow") and len(values) == 2
        if is_power and str in kinds and name not in self.rules.functions:
            # Write it so that it means the same under whichever dialect the formula's card has.
            name, (x, y) = "**", values
            if isinstance(y, float) and y % 2 == 1:
                size = _apply(name, [_apply("abs", [x]), y])
                return _apply("*", [_apply("sgn", [x]), size])  # which rounds as x**y does
        return _apply(name, values)

    def _parameter(self, name: str) -> _Coroutine:
        if name in self.overrides:
            return self.overrides[name]
        if (get_ident(), name) in self._open:
            path = [opened for thread, opened in self._open.copy() if thread == get_ident()]
            if path[-1] == name and self._outer is not None:  # w={2*w} means the caller's w
                return (yield _inherited(self._outer, name))
            ring = [*path[path.index(name) :], name]
            shown = ring if len(ring) <= 8 else [*ring[:6], "...", name]
            raise ParameterError(f"parameters are circular: {' -> '.join(shown)}")
        if name not in self._known:
            try:
                self._known[name] = yield self._look_up(name)
            except ParameterError as error:
                self._known[name] = ParameterError(*error.args)
        known = self._known[name]
        if isinstance(known, ParameterError):
            raise ParameterError(*known.args)
        return known

    def _look_up(self, name: str) -> _Coroutine:
        outer = self._outer
        if name in self.definitions and not (self._outer_wins and outer and outer.has(name)):
            self._open[get_ident(), name] = None
            try:
                tree = self._tree(self.definitions[name], self.rules)
                return (yield self._node(tree, _Frame({}, self.rules, count())))
            finally:
                del self._open[get_ident(), name]
        if outer is not None:
            return (yield _inherited(outer, name))
        if name == "vt":
            return (yield self._node(_plain_tree(_THERMAL_VOLTAGE), _Frame({}, None, count())))
        value = _VARIABLES.get(name, self.options.get(name, self.rules.constants.get(name)))
        if value is None:
            raise ParameterError(f"the parameter {name} is not defined")
        return value


def formula_at(formula: str, temp: float, rules: Rules) -> float:
    """Return a formula's value at `temp` (Celsius)."""
    names = Namespace(rules=rules)
    names.overrides[TEMPERATURE] = number(temp)
    return number(names.evaluate(formula))


def _inherited(outer: Namespace, name: str) -> _Coroutine:
    value = yield outer._parameter(name)
    if isinstance(value, Term) and value is not TIME:  # its nodes would be taken for the callee's
        raise ParameterError(f"the parameter {name} varies with the circuit of an outer level")
    return value


def _finish(task: _Coroutine) -> _Outcome:
    """Run a task on a stack of our own: Python's is too short for a long chain of parameters."""
    stack = [task]
    result: Any = None
    while stack:
        try:
            step = stack[-1].throw if isinstance(result, ParameterError) else stack[-1].send
            stack.append(step(result))
            result = None
        except StopIteration as done:
            stack.pop()
            result = done.value
        except ParameterError as error:
            stack.pop()
            result = error.with_traceback(None)
    if isinstance(result, ParameterError):
        raise result
    return result if isinstance(result, str | Term) else number(result)


def _apply(name: str, values: list[Any]) -> _Outcome:
    """Apply a function of the plain language."""
    kinds = set(map(type, values))
    if {str, Term} <= kinds:
        raise ParameterError("a parameter varies with both the temperature and the circuit")
    name = "table" if name == "tbl" else name
    if name == "ddt" and len(values) == 1:
        return Term(name, (values[0],)) if Term in kinds else 0.0
    if name in ("sdt", "idt"):
        if len(values) not in (1, 2) or str in kinds:
            raise ParameterError(f"{name}() takes what varies with the circuit, and then its start")
        return _apply("+", [Term("sdt", (values[0],)), *values[1:]])
    if name in ("min", "max") and len(values) > 2:
        first, *others = values
        for value in others:
            first = _apply(name, [first, value])
        return first  # type: ignore[no-any-return]
    function = find_function(name, len(values))
    if function is None:
        if name in NAMES:
            raise ParameterError(f"{name}() does not take {len(values)} arguments")
        raise ParameterError(f"the function {name}() is not defined")
    if str in kinds:
        return _formula(_written(name, values))
    if name in ("table", "pwl"):
        if any(isinstance(value, Term) for value in values[1:]):
            raise ParameterError("the points of a table cannot vary with the circuit")
        points = sorted(zip(values[1::2], values[2::2], strict=True), key=lambda point: point[0])
        values = [values[0], *(each for point in points for each in point)]
    if Term in kinds:
        return Term(name, tuple(values))
    result: float = function(fold, *values)
    if not abs(result) < math.inf:
        raise ParameterError(f"{_written(name, values)} has no finite value")
    return result


def _written(name: str, values: list[Result]) -> str:
    texts = [_text(value) for value in values]
    if name in _CHOICES:
        return "({}?{}:{})".format(*texts)
    if name.isidentifier():
        return f"{name}({','.join(texts)})"
    return f"({name}{texts[0]})" if len(texts) == 1 else f"({name.join(texts)})"


def _text(value: Result) -> str:
    if isinstance(value, str):
        return value
    return f"({format_number(value)})" if math.copysign(1, value) < 0 else format_number(value)


def _formula(text: str) -> str:
    if len(text) > MOST_FORMULA:
        raise ParameterError(f"a formula in the temperature runs to over {MOST_FORMULA} characters")
    return text
