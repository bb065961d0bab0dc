"""The models and subcircuits that a library hands out: one object for a name, however it is got."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from .._cards.models import Model
from ._inventory import Inventory
from ._logical_lines import Statement
from ._mappings import Names
from ._outline import family_of
from ._subcircuit import Subcircuit
from ._survey import Survey


class _Family(NamedTuple):
    """By lower-case name. A family is handed out whole, since a binned model holds its bins."""

    models: dict[str, Model]
    subcircuits: dict[str, Subcircuit]


class Lookup:
    """Finds one part by its lower-case name, or all of them."""

    def __init__(self, inventory: Inventory) -> None:
        self._inventory = inventory
        self._families: dict[str, _Family] = {}
        self._taken: set[Survey] = set()
        self._places: dict[int, Statement] = {}

    def model(self, key: str) -> Model | None:
        return self._family(key).models.get(key)

    def subcircuit(self, key: str) -> Subcircuit | None:
        return self._family(key).subcircuits.get(key)

    def models(self) -> Names[Model]:
        survey = self._inventory.survey()
        items = ((name, self._family(name).models[name.lower()]) for name in survey.models)
        return Names("model", items, survey.absent)

    def subcircuits(self) -> Names[Subcircuit]:
        names = self._inventory.survey().subcircuits
        return Names("subcircuit", ((n, self._family(n).subcircuits[n.lower()]) for n in names))

    def place(self, model: Model) -> Statement:
        """Return the card of a model that was handed out."""
        return self._places[id(model)]

    def _family(self, name: str) -> _Family:
        family = family_of(name)
        if family not in self._families:
            self._take(self._inventory.survey(family))
        return self._families.get(family) or _Family({}, {})

    def _take(self, survey: Survey) -> None:
        """Hand out a survey's families, but for those that are out already."""
        if survey in self._taken:
            return
        families: dict[str, _Family] = defaultdict(lambda: _Family({}, {}))
        for name, model in survey.models.items():
            model._cautions = survey.cautions(name)
            self._places[id(model)] = survey.places[name]
            families[family_of(name)].models[name.lower()] = model
        for name, (block, home) in survey.subcircuits.items():
            families[family_of(name)].subcircuits[name.lower()] = Subcircuit(block, home)
        for family, found in families.items():
            self._families.setdefault(family, found)
        self._taken.add(survey)
