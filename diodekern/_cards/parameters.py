"""What a parameter is, and how a value given for one is checked."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._constants import ZERO_CELSIUS
from .._diodes import labels
from .._diodes.values import Value, require
from .._errors import ParameterError
from .._native import core
from .._text.temperatures import reader_for


class Range(NamedTuple):
    """The finite values from `low` to `high`, or only the `choices` of a switch."""

    low: float = -math.inf
    high: float = math.inf
    excludes_low: bool = False
    choices: tuple[int, ...] = ()
    words: tuple[str, ...] = ()  # names for the choices, in their order

    def holds(self, value: Any) -> Any:
        """Test a float, or each element of an array. NaN and the infinities never pass."""
        if self.choices:
            return value in self.choices
        above = (
            value > self.low if self.excludes_low or self.low == -math.inf else value >= self.low
        )
        return above & (value < self.high if self.high == math.inf else value <= self.high)

    def __str__(self) -> str:
        if self.choices:
            return "one of " + ", ".join(self.words or map(str, self.choices))
        if self.high < math.inf:
            return f"from {self.low:g} to {self.high:g}"
        if self.low > -math.inf:
            return f"{'>' if self.excludes_low else '>='} {self.low:g}"
        return "any finite number"


ANY = Range()
POSITIVE = Range(0.0, excludes_low=True)
NONNEGATIVE = Range(0.0)
CELSIUS = Range(-ZERO_CELSIUS, excludes_low=True)
GRADING = Range(-20.0, 1000.0)  # fitted varactors go beyond 100


class Parameter(NamedTuple):
    """One row of a parameter table. It drives checking, defaults, writing and the manual."""

    spellings: str  # the name, then its aliases, separated by blanks
    default: float | str | None  # a number; the parameter whose value it copies; or unset
    unit: str
    allowed: Range
    meaning: str
    kernel: str | None = ""  # the C input it feeds, if not its own name; None if Python uses it

    @property
    def name(self) -> str:
        return self.spellings.partition(" ")[0]

    @property
    def aliases(self) -> list[str]:
        return self.spellings.split()[1:]

    @property
    def kernel_name(self) -> str | None:
        return self.name.upper() if self.kernel == "" else self.kernel

    def check(self, given: object) -> Value:
        """Return `given` as a float or a private read-only array, or raise ParameterError."""
        value = given if type(given) is float else self._convert(given)
        if isinstance(value, float):
            if not self.allowed.holds(value):
                raise ParameterError(f"{self.name} = {value!r}, but it must be {self.allowed}")
            return value
        if self.allowed.choices:
            raise ParameterError(
                f"{self.name} selects the equations, so it must be a single number, "
                f"{self.allowed}; got an array of shape {value.shape}"
            )
        holds = self.allowed.holds
        if value.size and not (holds(value.min()) and holds(value.max())):  # NaN is in both
            require(holds(value), self.name, value, str(self.allowed))
        value.flags.writeable = False
        return value

    def _convert(self, given: object) -> Value:
        if isinstance(given, str) and self.allowed.words:
            if given.lower() not in self.allowed.words:
                raise ParameterError(f"{self.name} = {given!r}, but it must be {self.allowed}")
            return float(self.allowed.choices[self.allowed.words.index(given.lower())])
        try:
            if isinstance(given, str):
                return reader_for(self.unit)(given)
            if isinstance(given, np.ndarray) and np.any(getattr(given, "mask", False)):
                raise ValueError("some of its elements are masked")
            value = core.reals(given, self.name, self.unit, reader_for(self.unit))
        except TypeError as error:
            raise ParameterError(str(error)) from None
        except (ValueError, OverflowError) as error:
            raise ParameterError(f"{self.name} must be a real number: {error}") from None
        if not isinstance(value, float):
            value = labels.attach(value.astype(np.float64, order="C"), labels.of(given))
        return value


class Table:
    """The parameters of one kind of card or element, found by any spelling in any case."""

    def __init__(self, title: str, rows: Iterable[Parameter]) -> None:
        self.title = title
        self._rows = tuple(rows)
        self._by_spelling = {s: row for row in self._rows for s in row.spellings.upper().split()}

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self._rows)

    def find(self, key: str) -> Parameter | None:
        return self._by_spelling.get(key.upper())

    def unknown(self, key: str, relatives: Iterable[Table] = ()) -> str:
        """Say that `key` is not here, and which table has it or which name is nearest."""
        import difflib

        message = f"{key} is not a parameter of {self.title}"
        owners = [table.title for table in relatives if table.find(key)]
        if owners:
            return f"{message}; it belongs to {' and '.join(owners)}"
        nearest = difflib.get_close_matches(key.upper(), self._by_spelling, n=1, cutoff=0.5)
        if not nearest:
            return message
        spelling = nearest[0].lower() if self._rows[0].name.islower() else nearest[0]
        return f"{message}; did you mean {spelling}?"
