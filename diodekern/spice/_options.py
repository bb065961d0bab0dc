"""The ``.option`` and ``.temp`` lines that bear on a diode."""

from __future__ import annotations

import re
from collections.abc import Mapping

from .._cards.models import Model
from .._cards.tables import JUNCTION_ELEMENT
from .._errors import ParameterError
from .._text.limits import quote
from ._problems import Problem
from ._scopes import Scope
from ._temperatures import in_celsius
from ._words import split_fields

# Each option, and the argument of Model.instance that has its range.
_OPTIONS = {
    "scale": "scale", "scalm": "scalm", "dcap": "dcap", "gmin": "gmin", "reltol": "reltol",
    "temp": "temp", "tnom": "temp",
}  # fmt: skip
_LOOSE_SCALE = re.compile(r"(?<=[0-9.])\s*\xb0?([ckf])\b", re.IGNORECASE)  # as in .temp 77 F

# Those that steer a simulator's methods and output, or other devices. PARHIER is read by Context.
_NO_BEARING = re.compile(
    r"\w*(?:tol|iter|steps?|dgt|plot\w*|print\w*|warn\w*|check|limit)|abs\w+|rel\w+|itl\d+|def\w+"
    r"|no\w+|piv\w+|lim\w+|meas\w+|post\w*|[dm]\w*max|acct|list|node|opts|brief|probe|ingold|co|width"
    r"|method|maxord|xmu|runlvl|accurate|fast|converge|klu|sparse|solver|bypass|lvltim|dvdt|rmin"
    r"|seed|search|savecurrents|keepopinfo|library|expand|stepgmin|advconv|preorder|unwrap|captab"
    r"|wnflag|binflag|badmos3|trytocompact|tmiflag|modmonte|redefmodel|redefsub|cptime|interp"
    r"|parhi(?:er|ve)|global|local|\xb0c"
)


def read_options(top: Scope, problems: list[Problem]) -> dict[str, float]:
    """Return the options that the top level sets. The last counts, but ``.temp`` beats TEMP."""
    options = {}
    for statement in sorted(top.statements, key=lambda s: s.keyword == ".temp"):
        if statement.keyword == ".option":
            given = [(field.key.lower(), field.value) for field in split_fields(statement)]
        elif statement.keyword == ".temp":
            joined = statement._replace(texts=[_LOOSE_SCALE.sub(r"\1", statement.text)])
            values = [field.value.lstrip("=") for field in split_fields(joined)]
            given = [("temp", value) for value in values if value]
            if len(given) > 1:
                problems.append(statement.problem("of several temperatures, the first is used"))
                del given[1:]
        else:
            continue
        for key, text in given:
            row = JUNCTION_ELEMENT.find(_OPTIONS.get(key, ""))
            if row is not None:
                try:
                    text, doubt = in_celsius(key, text)
                    problems += [statement.problem(doubt)] if doubt else []
                    options[key] = float(row._replace(spellings=key).check(top.number(text)))
                except ParameterError as error:
                    problems.append(statement.problem(f"{key.upper()} is ignored: {error}"))
            elif not _NO_BEARING.fullmatch(word := key or text.lower()):
                problems.append(statement.problem(f"the option {quote(word.upper())} is ignored"))
    return options


def instance_options(
    model: Model, options: Mapping[str, float], temp: float | None
) -> dict[str, float]:
    """Return the options that `model.instance` needs. The others are already in the model."""
    wanted: dict[str, tuple[str, ...]] = {
        **dict.fromkeys(("hspice", "bsim4"), ("gmin", "scale")),
        **dict.fromkeys(("ngspice", "ngspice46"), ("gmin", "scale", "reltol")),
    }
    given = {key: options[key] for key in wanted.get(model.dialect, ("gmin",)) if key in options}
    return given if temp is None else given | {"temp": temp}
