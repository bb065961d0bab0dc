"""Cards whose values are expressions in the circuit's temperature."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from .._errors import ParameterError
from .._text.evaluation import Result, formula_at
from .._text.rules import rules_of
from .base import ParameterSet
from .tables import nominal_temperature

_P = TypeVar("_P", bound=ParameterSet)


def value_at(result: Result, temp: float, dialect: str) -> float:
    """Return a number as it is, and a formula's value at `temp` (Celsius) by a dialect's rules."""
    return formula_at(result, temp, rules_of(dialect)) if isinstance(result, str) else result


def model_at(model: _P, element: Mapping[str, Any]) -> _P:
    """Return the plain model that holds at the temperature, or temperatures, of an instance."""
    if not model._formulas:
        return model
    temp = element.get("temp", nominal_temperature(model.dialect))
    distinct, index = np.unique(temp, return_inverse=True)
    try:
        return model.replace(
            {
                name: np.array([value_at(text, t, model.dialect) for t in distinct])[index].reshape(
                    np.shape(temp)
                )
                for name, text in model._formulas.items()
            }
        )
    except ParameterError as error:
        raise ParameterError(f"at this temperature, by the card's expression: {error}") from None
