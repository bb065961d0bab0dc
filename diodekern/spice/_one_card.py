"""One card, from text."""

from __future__ import annotations

import re

from .._cards.models import Model
from .._errors import ParameterError, warn
from .._text.decoding import tidy
from .._text.limits import quote
from ._inventory import Inventory, check_dialect, read_top
from ._logical_lines import readable, split_statements
from ._problems import Problem

_BARE = re.compile(r"\s*(?=d\s*\()", re.IGNORECASE)


def parse_model(text: str, *, dialect: str | None = None) -> Model:
    """Return the model of one ``.model`` card, written as in any SPICE library.

    `dialect` is one of `JunctionModel`'s; by default the card's LEVEL and keys decide. The
    text may also hold comments and ``.param`` lines. What is ignored gives a `ModelWarning`, and a
    card that cannot be read raises `ParameterError`; both name the line.

    >>> model = parse_model(".model D1N4148 D(Is=2.682n N=1.836 Cjo=4pF Isr=1.565n)")
    >>> model.name, model.dialect, model["CJO"]
    ('D1N4148', 'pspice', 4e-12)
    """
    if not isinstance(text, str):
        raise TypeError(f"text must be a str, not {type(text).__name__}; read_library reads files")
    problems: list[Problem] = []
    # What follows the name, such as "D(IS=1p)", is a card too.
    whole = ".model DMOD " + text if _BARE.match(text) else text
    statements = split_statements(readable(tidy(whole)), "", 1, problems)
    problems += [
        statement.problem(f"{statement.keyword} is ignored; read_library follows it")
        for statement in statements
        if statement.keyword in (".include", ".lib")
    ]
    top = read_top(statements, "", check_dialect(dialect), {}, problems)
    survey = Inventory(top, problems, at_once=True).survey()
    if survey.refused:
        raise ParameterError(str(survey.refused[0]))
    models = list(survey.models.values())
    bins = [card for model in models for card in model._bins]
    models = [model for model in models if not any(model is card for card in bins)]
    if len(models) > 1:
        raise ParameterError(f"the text has {len(survey.models)} cards; use read_library")
    if not survey.models:
        causes = [*survey.absent.values(), *map(str, survey.problems)]
        raise ParameterError(causes[0] if causes else f"there is no .model card in {quote(text)}")
    for key in sorted(top.context.options.keys() & {"temp", "scale", "gmin"}):
        warn(f"{key.upper()} is no part of a model; pass it to instance")
    for problem in survey.problems:
        warn(str(problem))
    return models[0]
