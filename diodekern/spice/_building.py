"""A card, with its AKO parents and the circuit's options, to a model."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from .._cards.formulas import value_at
from .._cards.models import (
    TBV1_IS_TCV,
    FowlerNordheimModel,
    IdealDiodeModel,
    JunctionModel,
    Model,
    MosDiodeModel,
)
from .._cards.parameters import Table
from .._cards.tables import ANNOTATIONS, CARDS, DIALECTS, nominal_temperature
from .._errors import ParameterError
from .._text.evaluation import Namespace, Result
from .._text.limits import quote
from .._text.numbers import parse_number, split_number
from ._card_syntax import Card
from ._dialects import best_fits, is_ideal, is_tunnelling
from ._problems import Problem
from ._temperatures import in_celsius
from ._transistor_cards import (
    BODY_DEFAULTS,
    BODY_KEYS,
    MOS_LEVELS,
    OTHER_LEVEL,
    VDMOS_KINDS,
    VERSION,
    bears_on_junction,
)
from ._words import Field

_BIN = re.compile(r"(.+)\.[0-9]+")
_RATINGS = frozenset({"FV_MAX", "BV_MAX", "ID_MAX", "PD_MAX", "TE_MAX"})
# Parameters that must be positive, but that tools write as 0 while the terms that use them are off.
_USED_BY = {
    "VJ": ("CJO", "ISR"), "PB": ("CJ",), "PHP": ("CJP",), "NR": ("ISR",), "NBV": ("BV",),
    "NBVL": ("IBVL",), "NS": ("JSW", "ISW"), "NTUN": ("JTUN", "JTUNSW"), "W": (), "L": (),
    "VJSW": ("CJSW",),
}  # fmt: skip
_OWN_TEMPERATURES = ("T_ABS", "T_REL_GLOBAL", "T_REL_LOCAL")
_TINY = frozenset({"IS", "ISR", "JSW", "JTUN", "JTUNSW", "CJO", "CJ", "CJP"})  # may be atto
# What ngspice's code model takes for granted, where our ideal diode differs.
_SIDIODE_DEFAULTS: dict[str, Result] = {"ROFF": 1.0}
_SIDIODE_SHAPES = frozenset({"EPSILON", "REVEPSILON", "ILIMIT", "REVILIMIT"})
_NGSPICE_ATTO = re.compile(r"([+-]?[0-9.]+(?:e[+-]?[0-9]{1,4})?)a[a-z]*", re.IGNORECASE)
_UNITS = re.compile(r"[avfsmckr]?|ohms?|\u03c9|amps?|volts?|sec|ev|\xb0c?|deg[ck]?")


class Link(NamedTuple):
    """A card, the parameters that its expressions see, and the family that has its notes."""

    card: Card
    names: Namespace
    family: str


class Refusal(ParameterError):
    """A card cannot be read. Its one argument is the `Problem`."""

    @property
    def problem(self) -> Problem:
        problem: Problem = self.args[0]
        return problem


def kind_of(chain: Sequence[Link]) -> str:
    """Return the device type of a card, which it may inherit."""
    return next((link.card.kind for link in chain if link.card.kind), "")


def holds_diode(chain: Sequence[Link]) -> bool:
    """Tell whether a card, followed by its parents, is a diode, a VDMOS or a BSIM transistor."""
    if kind_of(chain) not in ("NMOS", "PMOS"):
        return kind_of(chain) in ("D", "SIDIODE", *VDMOS_KINDS)
    if OTHER_LEVEL.search(chain[0].card.statement.text):  # spares splitting a kit's huge cards
        return False
    return _level(chain) in MOS_LEVELS


def bin_stem(name: str) -> str | None:
    """Return the model that a card named like ``nch.3`` is a bin of."""
    match = _BIN.fullmatch(name)
    return match[1] if match else None


def build_model(
    chain: Sequence[Link],
    dialect: str | None,
    ranking: Sequence[str],
    options: Mapping[str, float],
    problems: list[Problem],
) -> Model:
    """Return the model of a card, which is followed in `chain` by its parents, or raise Refusal.

    Without a `dialect`, `ranking` decides among those that fit the card equally well.
    """
    card = chain[0].card
    here = card.statement.problem
    model = _empty_model(chain, dialect, ranking, problems)
    is_stated = bool(dialect) or any(link.card.dialect for link in chain)
    values: dict[str, Result] = {}
    annotations = {"TYPE": "PMOS"} if kind_of(chain) == "PMOS" else {}
    is_body = kind_of(chain) in VDMOS_KINDS
    values |= BODY_DEFAULTS.get(model.dialect, {}) if is_body else {}
    for link in reversed(chain):
        problems += link.card.strays()
        annotations |= {f.key: f.value for f in link.card.fields if f.key in ANNOTATIONS}
        fields = link.card.fields
        if is_body:
            fields = [f._replace(key=BODY_KEYS[f.key]) for f in fields if f.key in BODY_KEYS]
        _inherit(values, _own_values(link, fields, model, is_stated, problems), link.card)
    if is_body and isinstance(bv := values.get("BV"), float):  # a P channel's may be negative
        values["BV"] = abs(bv)
    if kind_of(chain) == "SIDIODE":
        values = _as_sidiode(values)
        for name in sorted(name for name in _SIDIODE_SHAPES if values.get(name)):
            problems.append(here(f"{name} is read as LTspice's; ngspice's curve differs a little"))
    is_sized = isinstance(model, JunctionModel | FowlerNordheimModel)
    for name, users in _USED_BY.items() if is_sized else ():
        if values.get(name) == 0 and not any(values.get(user) for user in users):
            problems.append(here(f"{name} = 0 is read as not given"))
            del values[name]
    for option in ("tnom", "scalm", "dcap"):  # the options that a card can hold
        row = model._table.find(option)
        if row is not None and option in options:
            values.setdefault(row.name, options[option])

    try:
        temp = nominal_temperature(model.dialect)
        numbers = {name: value_at(value, temp, model.dialect) for name, value in values.items()}
        problems += map(here, model._update(numbers, annotations))
    except ParameterError as error:
        row = model._table.find(error._parameter)
        lines = [f.line for f in card.fields if row and model._table.find(f.key) is row]
        raise Refusal(card.problem(max(lines + card.statement.lines[:1]), str(error))) from None
    model._formulas = {name: value for name, value in values.items() if isinstance(value, str)}
    return model


def _as_sidiode(values: Mapping[str, Result]) -> dict[str, Result]:
    """Return the parameters of ngspice's simple diode as ours. Its RREV = 0 means RON."""
    return {k: v for k, v in (_SIDIODE_DEFAULTS | dict(values)).items() if k != "RREV" or v != 0}


def _empty_model(
    chain: Sequence[Link], dialect: str | None, ranking: Sequence[str], problems: list[Problem]
) -> Model:
    """Choose the kind of model and its dialect."""
    card = chain[0].card
    name, here = card.name or None, card.statement.problem
    if kind_of(chain) in ("NMOS", "PMOS"):
        return MosDiodeModel(dialect=MOS_LEVELS[_level(chain) or 8], name=name)
    if kind_of(chain) in VDMOS_KINDS:  # only ngspice and LTspice have it
        asked = dialect or next(iter(ranking), "")
        return JunctionModel(dialect=asked if asked in BODY_DEFAULTS else "ltspice", name=name)
    keys = {field.key: field.value for link in reversed(chain) for field in link.card.fields}
    written = next((link.card for link in chain if link.card.dialect), card)
    if kind_of(chain) == "SIDIODE" or is_ideal(keys, written):
        return IdealDiodeModel(name=name)
    dialect = dialect or written.dialect
    if dialect is not None and dialect not in DIALECTS:
        raise Refusal(here(f"the comment above it names an unknown dialect, {quote(dialect)}"))

    level = _level(chain)
    if level not in (None, 1, 2, 3):
        raise Refusal(here(f"LEVEL={level:g} is not supported; only diode levels 1, 2 and 3 are"))
    if level == 2 and is_tunnelling(keys, dialect):
        return FowlerNordheimModel(name=name)
    if level is not None:
        keys["LEVEL"] = str(level)
    dialect = dialect or best_fits(keys, ranking)[0]
    if level == 2:
        problems.append(here(f"LEVEL=2 is read as a junction ({dialect}), not as Fowler-Nordheim"))
    elif level == 3 and not DIALECTS[dialect].find("LEVEL"):
        problems.append(here(f"LEVEL=3 has no effect: the {dialect} dialect has no geometry"))
    return JunctionModel(dialect=dialect, name=name)


def _level(chain: Sequence[Link]) -> float | None:
    for link in chain:
        for field in reversed(link.card.fields):
            if field.key == "LEVEL" and field.value:
                level = _evaluate(link, field)
                if isinstance(level, str):
                    raise Refusal(link.card.problem(field.line, "LEVEL varies with temperature"))
                return level
    return None


def _own_values(
    link: Link, fields: Sequence[Field], model: Model, is_stated: bool, problems: list[Problem]
) -> dict[str, Result]:
    """Return the parameters that one card gives, by their main names, and note what is left out."""
    table = model._table
    chosen: dict[str, Field] = {}

    def note(field: Field, cause: str) -> None:
        problems.append(link.card.problem(field.line, cause))

    for field in fields:
        key = field.key
        row = table.find(key)
        if row is None and not (key == "T_REL_LOCAL" and table.find("T_ABS")):
            is_transistors = isinstance(model, MosDiodeModel) and not bears_on_junction(
                key, field.value
            )
            if not (key in ANNOTATIONS or key == "LEVEL" or is_transistors):
                note(field, _no_effect(table, key))
            continue
        name = row.name if row else key
        if not field.value:
            note(field, f"{key} has no value, and is ignored")
            continue
        if name in chosen:
            note(field, f"{name} is given twice; the last value, {quote(field.value)}, is used")
        if key == "TBV1" and name == "TCV":
            note(field, TBV1_IS_TCV)
        chosen[name] = field

    values = {}
    for name, field in chosen.items():
        try:
            text, doubt = in_celsius(name, field.value)
        except ParameterError as error:
            raise Refusal(link.card.problem(field.line, str(error))) from None
        if doubt:
            note(field, doubt)
            field = field._replace(value=text)
        values[name], doubt = _value(link, field, name, model, is_stated)
        if doubt:
            note(field, f"{field.key}={field.value} is read as {values[name]:g}: {doubt}")
    if values.get("LEVEL") == 2:  # the kind of model has been chosen by it
        del values["LEVEL"]
    return values


@lru_cache(maxsize=256)
def _no_effect(table: Table, key: str) -> str:
    if key in _RATINGS:
        return f"{key} has no effect: the safe operating area is not modelled"
    return f"{key} has no effect: it" + table.unknown(key, CARDS).removeprefix(key)


def _evaluate(link: Link, field: Field) -> Result:
    number = split_number(field.value)
    try:
        return link.names.evaluate(field.value) if number is None else number[0]
    except ParameterError as error:
        raise Refusal(link.card.problem(field.line, f"{field.key}: {error}")) from None


def _value(
    link: Link, field: Field, name: str, model: Model, is_stated: bool
) -> tuple[Result, str | None]:
    """Return a parameter's value, and any doubt about the letters after it.

    A is atto to HSPICE and to ngspice from 40, and amperes to the rest. Where the dialect is only
    our guess, the parameter decides: IKF=2A and IS=1e-14A are amperes.
    IS=1a is atto in any dialect.
    """
    if name == "VERSION" and (version := VERSION.fullmatch(field.value)):
        return float(version[1]), None
    plain = split_number(field.value) if field.value[-1].isalpha() else None
    if plain is None:
        return _evaluate(link, field), None
    number, unit = plain
    scaled = _with_own_scales(field.value, model.dialect)
    may_be_atto = name in _TINY and "e" not in field.value.lower()
    if unit.startswith("a") and scaled != number and not (is_stated or may_be_atto):
        return number, f"{model.dialect}, which the card suggests, would take A for atto"
    if unit == "a" and name in _TINY and number >= 0.1:  # absurd in amperes or farads
        scaled = _with_own_scales(field.value, "hspice")
    if scaled != number or (unit == "x" and _with_own_scales(field.value, "hspice") != number):
        return (
            scaled,
            f"{unit[0].upper()} is a scale factor to some simulators, and a unit to PSpice",
        )
    return number, None if _UNITS.fullmatch(unit) else f"{quote(unit)} is taken for a unit"


def _with_own_scales(text: str, dialect: str) -> float:
    """Return a number, with the scale factors that only some simulators have."""
    if dialect == "ngspice46" and (atto := _NGSPICE_ATTO.fullmatch(text)):
        return float(Decimal(atto[1]).scaleb(-18))
    return parse_number(text, hspice=dialect == "hspice")


def _inherit(values: dict[str, Result], own: dict[str, Result], card: Card) -> None:
    """Put a card's `own` values over its parents'. Its temperature replaces theirs."""
    given = [key for key in _OWN_TEMPERATURES if key in own]
    if len(given) > 1:
        cause = f"{' and '.join(given)} each set the temperature; give only one"
        raise Refusal(card.statement.problem(cause))
    if "T_REL_LOCAL" in own:
        base, rise = values.get("T_ABS"), own.pop("T_REL_LOCAL")
        if base is None:
            raise Refusal(card.statement.problem("T_REL_LOCAL needs an AKO parent with T_ABS"))
        names = Namespace()  # either may be a formula
        names.overrides |= {"base": base, "rise": rise}
        try:
            own["T_ABS"] = names.evaluate("base + rise")
        except ParameterError as error:
            raise Refusal(card.statement.problem(f"T_REL_LOCAL: {error}")) from None
    if given:
        values.pop("T_ABS", None)
        values.pop("T_REL_GLOBAL", None)
    values |= own
