"""A library file, read."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from .._cards.models import Model
from .._cards.parameters import ANY, Parameter
from .._cards.tables import TEMPERATURE_KEYS
from .._errors import ParameterError, warn
from .._storage import FORMAT, View, opened, upgrade_source
from ._elements import Element
from ._files import Files, choose_among
from ._inventory import Inventory, check_dialect, read_top
from ._lookup import Lookup
from ._mappings import LazyNames, Names, UnknownName, unknown
from ._options import instance_options
from ._outline import unshelved
from ._problems import Problem, in_order
from ._storing import general_notes, pack, unpack
from ._subcircuit import Subcircuit


class Library:
    """What `read_library` returns. Its mappings ignore case, and keep the file's order.

    A part is built when it is first asked for. Whatever needs them all, as `problems` and a
    mapping's length do, builds the rest.

    Attributes:
        models: The diode cards. One that is local to a subcircuit is named ``subckt.card``, and has
            the values that the subcircuit's defaults give it.
        subcircuits: Every ``.subckt``.
        elements: The top level's D lines, each as a model and the keywords for its ``instance``.
        options: What ``.option`` and ``.temp`` lines set, of the options that bear on diodes.
        sections: The names of the file's ``.lib`` sections, whether read or not.
        problems: What was refused, ignored or changed.
    """

    __module__ = "diodekern.spice"

    def __init__(self, path: Path, sections: tuple[str, ...], contents: Inventory) -> None:
        self._path, self._inventory, self._top = path, contents, contents.top
        self._lookup = lookup = Lookup(contents)
        self.models: Mapping[str, Model] = LazyNames("model", lookup.model, lookup.models)
        self.subcircuits: Mapping[str, Subcircuit] = LazyNames(
            "subcircuit", lookup.subcircuit, lookup.subcircuits
        )
        self.sections = sections

    @cached_property
    def elements(self) -> Mapping[str, tuple[Model, dict[str, Any]]]:
        return self._diode_lines[0]

    @cached_property
    def problems(self) -> tuple[Problem, ...]:
        survey = self._inventory.survey()
        problems = survey.problems + self._diode_lines[1]
        if not (survey.models or survey.subcircuits or problems):
            problems.append(Problem(str(self._path), 1, self._why_empty()))
        return in_order(problems)

    @property
    def options(self) -> Mapping[str, float]:
        return View(self._top.context.options)

    def instance(self, name: str, /, **element: Any) -> Any:
        """Return a card, else a subcircuit, else a D line, as a device under the file's options.

        The keywords are those of the model's or the subcircuit's ``instance``, and beat the file's.
        """
        found = self._find(name)
        if isinstance(found, Subcircuit):
            return found.instance(**element)
        model, given = found
        return model.instance(**given | {key.lower(): value for key, value in element.items()})

    def _find(self, name: str) -> tuple[Model, dict[str, Any]] | Subcircuit:
        if name in self.models:
            model, context = self.models[name], self._top.context
            return model, instance_options(model, context.options, context.temperature())
        if name in self.subcircuits:
            return self.subcircuits[name]
        if name in self.elements:
            return self.elements[name]
        known = [*self.models, *self.subcircuits, *self.elements]
        cause = unknown("model", name, known) if known else f"{self._path}: {self._why_empty()}"
        survey = self._inventory.survey()
        raise UnknownName(survey.absent.get(str(name).lower(), cause + survey.notes.unread))

    def _why_empty(self) -> str:
        if self.sections and not self._top.block.items:
            return choose_among(self.sections)
        return "no diode card or subcircuit was found"

    @cached_property
    def _diode_lines(self) -> tuple[Names[tuple[Model, dict[str, Any]]], list[Problem]]:
        top, problems = self._top, list[Problem]()
        lines: dict[str, tuple[str, tuple[Model, dict[str, Any]]]] = {}
        for statement in top.catalogue.everything().statements:
            if statement.keyword or not statement.texts[0].startswith(("d", "D")):
                continue
            line = Element(statement, top)
            thermal, is_flagged = line.take_thermal()
            if not line.words:
                continue
            is_prose = line.name.isalpha() or not any(map(str.isalpha, line.words[0]))
            if is_prose and not top.find_card(line.words[0]):  # "Diodes for general use", a table
                continue
            try:
                if line.name.lower() in lines:
                    raise ParameterError("an earlier line has the same name")
                if line.words[0] not in self.models:
                    raise ParameterError(f"no diode card named {line.words[0]} was read")
                model = self.models[line.words[0]]
                lines[line.key] = line.name, line.with_keywords(model)
                if thermal and is_flagged:
                    cause = "its thermal node is left out: use heated(), or an Assembly"
                    problems.append(statement.problem(cause, line.name))
            except ParameterError as error:
                problems.append(statement.problem(f"not read: {error._cause or error}", line.name))
        return Names("element", lines.values()), problems

    def __getstate__(self) -> tuple[Any, ...]:
        return FORMAT, str(self._path), self.sections, self.problems, pack(self._top)

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, dict):  # format 1
            source = upgrade_source(state["_contents"].top)
            state = 1, state["_path"], state["sections"], state["problems"], source
        path, sections, problems, source = opened(state)
        inventory = Inventory(
            unpack(source), problems, general_notes(source, problems), at_once=True
        )
        Library.__init__(self, Path(path), sections, inventory)

    def __repr__(self) -> str:
        return (
            f"<Library {self._path}: {len(self.models)} models, "
            f"{len(self.subcircuits)} subcircuits, {len(self.problems)} problems>"
        )


def read_library(
    path: str | os.PathLike[str],
    *,
    section: str | Sequence[str] | None = None,
    dialect: str | None = None,
    params: Mapping[str, Any] | None = None,
) -> Library:
    """Read the diode cards and subcircuits of a SPICE library or netlist, and of what it includes.

    `section` names one ``.lib`` section, or several; a kit with corners needs it. `dialect` is that
    of the junction cards; by default each card's LEVEL, its keys and its file decide.
    `params` adds to the file's ``.param`` lines, and beats them.

    A bad card or a missing include becomes an entry in ``problems``. OSError is raised if the file
    itself cannot be opened, and `ParameterError` for a bad argument or a library that is too large.
    """
    dialect = check_dialect(dialect)
    values = {key.lower(): _single_number(key, value) for key, value in (params or {}).items()}
    problems: list[Problem] = []
    file = Path(path)
    files = Files(file, problems)
    entries = files.read([section] if isinstance(section, str) else section or ())
    if files.repeats:  # a part that comes twice must be seen to be the same
        entries = list(unshelved(entries, problems))
    top = read_top(entries, str(file), dialect, values, problems)
    for key in values:
        if key not in top.names.definitions and not top.block.needs(key):
            warn(f"{file}: {unknown('parameter', key, top.names.definitions)}")
    inventory = Inventory(top, problems, files.unfollowed, files.shelves, at_once=files.repeats)
    return Library(file, files.sections, inventory)


def _single_number(name: str, given: object) -> float:
    unit = TEMPERATURE_KEYS.get(name.upper(), "SI") if isinstance(given, str) else "SI"
    value = Parameter(name, None, unit, ANY, "").check(given)
    if not isinstance(value, float):
        raise ParameterError(f"{name} must be a single number, not an array of shape {value.shape}")
    return value
