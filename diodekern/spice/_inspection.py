"""What the command line shows of a library, beyond what the public classes promise."""

from __future__ import annotations

from typing import Any

from .._cards.models import Model
from ._library import Library
from ._options import instance_options
from ._outline import family_of
from ._problems import Problem, in_order
from ._subcircuit import Subcircuit


def look_up(library: Library, name: str) -> tuple[Model, dict[str, Any]] | Subcircuit:
    """Return what `library.instance` would use: a subcircuit, or a card and its keywords."""
    return library._find(name)


def options_for(library: Library, model: Model) -> dict[str, float]:
    """Return the file's options as keywords of the model's `instance`, less the temperature."""
    return instance_options(model, library.options, None)


def where(library: Library, part: Model | Subcircuit) -> str:
    """Return the file and line at which a card or a subcircuit is defined."""
    if isinstance(part, Subcircuit):
        return part._block.header.where
    return library._lookup.place(part).where


def problem_at(library: Library, name: str, cause: str) -> Problem:
    """Return a problem that points at one of the library's cards."""
    return library._inventory.survey(family_of(name)).places[name].problem(cause, name)


def unfollowed(library: Library) -> tuple[Problem, ...]:
    """Return the problems of the includes that were not followed."""
    return in_order(library._inventory.unfollowed())


def problems_of(library: Library, name: str) -> list[Problem]:
    """Return the problems of one card, of its namesakes, or of one subcircuit and its cards."""
    key, inventory = name.lower(), library._inventory
    if key.startswith("d") and inventory.top.block.may_have_line(family_of(key)):
        problems = library.problems  # which has those of a D line of the same name
    else:
        problems = in_order(inventory.problems + inventory.survey(family_of(key)).problems)
    return [
        problem
        for problem in problems
        if (other := (problem.name or "").lower()) == key
        or other.startswith((f"{key}.", f"{key}#"))
    ]


def lines_of(subcircuit: Subcircuit) -> list[str]:
    """Return the statements inside a subcircuit, each on one line."""
    return [" ".join(f"{s.keyword} {s.text}".split()) for s in subcircuit._block.walk()]
