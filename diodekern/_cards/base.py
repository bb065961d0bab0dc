"""A model's parameters, checked and looked up by any spelling. The room's other files read them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._diodes.base import Recipe
from .._diodes.diode import Diode
from .._diodes.values import Value, common_shape
from .._errors import ParameterError, warn
from .._storage import View
from . import tables
from .parameters import Table

_P = TypeVar("_P", bound="ParameterSet")


class ParameterSet:
    """What a `Model` holds. That class adds what is made from it: diodes, text and pickles."""

    _dialect: str
    _table: Table  # the card's parameters
    _element_table: Table  # what `instance` takes
    _bins: tuple[ParameterSet, ...] = ()  # the cards that a transistor's size chooses among
    _misses: tuple[tuple[Any, ...], ...] = ()  # of a converted card
    _cautions: tuple[str, ...] = ()  # what was ignored or guessed when the card was read

    def __init__(
        self, params: Mapping[str, Any] | None = None, /, *, name: str | None = None, **more: Any
    ) -> None:
        if name is not None and not isinstance(name, str):
            raise ParameterError(f"name must be text, not {name!r}")
        self._name = name
        self._params: dict[str, Any] = {}
        self._annotations: dict[str, str] = {}
        # Parameters that a card gives as expressions in the temperature, as text. Their entries in
        # _params are the values at the nominal temperature.
        self._formulas: dict[str, str] = {}
        for doubt in self._update(params, more):
            warn(doubt)

    def _update(self, params: Mapping[str, Any] | None, more: Mapping[str, Any]) -> list[str]:
        """Check and store parameters, on a model that no caller has seen yet. Return any doubts."""
        if params is not None and not hasattr(params, "items"):
            raise TypeError(
                f"params must be a mapping of names to values, not {type(params).__name__}; "
                "parse_model reads the text of a card"
            )
        spelled: dict[str, str] = {}
        for key, given in [*(params.items() if params is not None else ()), *more.items()]:
            name = self._canonical(key)
            if name in spelled:
                message = f"{name} is given twice, as {spelled[name]} and as {key}"
                raise ParameterError(message)._about(parameter=name)
            spelled[name] = key
            row = self._table.find(name)
            if row is None:
                self._annotations[name] = str(given)
            else:
                try:
                    self._params[name] = row.check(given)
                except ParameterError as error:
                    error._about(parameter=name)
                    raise
                self._formulas.pop(name, None)
        common_shape(self._params.items())
        return self._check_together(spelled)

    def _canonical(self, key: str) -> str:
        """Return the table's name for any spelling of a parameter or an annotation."""
        if not isinstance(key, str):
            raise ParameterError(f"parameter names are text, not {key!r}")
        row = self._table.find(key)
        if row is not None:
            return row.name
        if key.upper() in tables.ANNOTATIONS:
            return key.upper()
        if key.upper() == "T_REL_LOCAL":
            raise ParameterError("T_REL_LOCAL needs an AKO parent card with T_ABS; give T_ABS")
        raise ParameterError(self._table.unknown(key, tables.CARDS + tables.ELEMENTS))

    def _check_together(self, changed: Mapping[str, str]) -> list[str]:
        """Apply the rules that a table row cannot express, and return what to warn of."""
        return []

    @property
    def name(self) -> str | None:
        """The name on the card, if it has one."""
        return self._name

    @property
    def dialect(self) -> str:
        """Whose equations these are: a junction's dialect, "bsim3" or "bsim4"."""
        return self._dialect

    @property
    def params(self) -> Mapping[str, Any]:
        """The parameters that were given, under their main names."""
        return View(self._params)

    @property
    def annotations(self) -> Mapping[str, str]:
        """Notes on the card that enter no equation, such as MFG and IAVE, as text."""
        return View(self._annotations)

    def __getitem__(self, key: str) -> Any:
        """Return a parameter as given, else its default; None if it has no one value."""
        row = self._table.find(key) if isinstance(key, str) else None
        if row is None:
            return self._annotations.get(self._canonical(key))
        name = row.name
        if name in self._params:
            return self._params[name]
        if self._bins:
            first, *others = (card[name] for card in self._bins)
            return first if all(np.array_equal(first, other) for other in others) else None
        return self[row.default] if isinstance(row.default, str) else row.default

    def __contains__(self, key: str) -> bool:
        """Tell whether a parameter or annotation was given, under any spelling."""
        row = self._table.find(key)
        return row.name in self._params if row else key.upper() in self._annotations

    __iter__ = None  # or Python would iterate by calling model[0]; use model.params

    def replace(self: _P, params: Mapping[str, Any] | None = None, /, **more: Any) -> _P:
        """Return a copy with some parameters, or the ``name``, changed."""
        copy = object.__new__(type(self))
        copy._dialect, copy._table = self._dialect, self._table
        copy._element_table = self._element_table
        ParameterSet.__init__(copy, name=more.pop("name", self._name))
        copy._params.update(self._params)
        copy._annotations.update(self._annotations)
        copy._formulas.update(self._formulas)
        copy._cautions = self._cautions
        for doubt in copy._update(params, more):
            warn(doubt)
        copy._bins = tuple(card.replace(params, **more) for card in self._bins)
        return copy

    @cached_property
    def _kernel_inputs(self) -> Mapping[str, Value]:
        """The given parameters that the kernel takes, by its names."""
        rows = ((self._table.find(name), value) for name, value in self._params.items())
        return {row.kernel_name: value for row, value in rows if row and row.kernel_name}

    @cached_property
    def _arrays(self) -> list[tuple[str, Value]]:
        return [item for item in self._params.items() if not isinstance(item[1], float)]

    def instance(self, **element: Any) -> Diode:
        raise NotImplementedError

    def _instantiate(self, element: Mapping[str, Any]) -> Recipe:
        raise NotImplementedError
