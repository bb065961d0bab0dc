"""A model to the text of its card."""

from __future__ import annotations

import json
import re

from .._errors import ParameterError
from .._text.evaluation import TEMPERATURE
from .._text.numbers import format_number
from .base import ParameterSet
from .tables import BSIM4, FOWLER_NORDHEIM, LTSPICE, MOS

HINT = "* diodekern:"  # opens a comment that says what the next card cannot say itself

_NAME = re.compile(r"""(?!//|ako:)[^\s*=,;$(){}'"\\][^\s=,;$(){}'"\\]*""", re.IGNORECASE)
_WIDTH = 80  # older simulators cut longer lines short


def write_card(model: ParameterSet, name: str | None) -> str:
    """Return the card of `model`. This is ``Model.to_card``."""
    name = "DMOD" if name is None else name
    if not (isinstance(name, str) and name.isprintable() and _NAME.fullmatch(name)):
        raise ParameterError(
            f"{name!r} cannot be the name of a card; give to_card one of letters, digits and _"
        )
    if model._bins:
        return "".join(write_card(card, f"{name}.{k}") for k, card in enumerate(model._bins, 1))
    values = {key: _value(model, key) for key in model.params}
    hints = {"dialect": model.dialect} | {k: json.dumps(v) for k, v in model.annotations.items()}
    if model.dialect != "hspice" and values.get("BV") == "0":
        hints["BV"] = values.pop("BV")  # off to us, but ngspice would break down at 0 V
    if model._table is LTSPICE and not values:
        hints["kind"] = "junction"  # LTspice's ideal diode has the same dialect

    kind, words = "D", [f"{key}={value}" for key, value in values.items()]
    if model._table is FOWLER_NORDHEIM:
        words.insert(0, "LEVEL=2")
    elif model._table in (MOS, BSIM4):
        kind = "PMOS" if model.annotations.get("TYPE") == "PMOS" else "NMOS"
        version = [] if "VERSION" in values else ["VERSION=3.2.4"]
        words[:0] = ["LEVEL=54"] if model.dialect == "bsim4" else ["LEVEL=8", *version]

    lines = [f".model {name} {kind} ({words[0] if words else ''}"]
    for word in words[1:]:
        if len(lines[-1]) + len(word) + 2 > _WIDTH:
            lines.append("+")
        lines[-1] += " " + word
    comment = " ".join([HINT, *(f"{key}={value}" for key, value in hints.items())])
    return "\n".join([comment, *lines]) + ")\n"


def _value(model: ParameterSet, key: str) -> str:
    value = model.params[key]
    if not isinstance(value, float):
        raise ParameterError(f"{key} is an array of shape {value.shape}; a card holds one value")
    formula = model._formulas.get(key)
    if formula is None:
        return format_number(value)
    if model.dialect == "hspice":
        return f"'{formula}'"
    is_ngspice = model.dialect in ("ngspice", "ngspice46", "bsim4")
    return "{" + (formula if is_ngspice else formula.replace(TEMPERATURE, "temp")) + "}"
