"""Models: checked, immutable parameter cards."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from .._diodes.diode import Diode
from .._diodes.values import pack, unpack
from .._errors import ParameterError, warn
from .._storage import FORMAT, opened
from . import tables
from .base import ParameterSet
from .bsim4 import Bsim4Instance
from .conversion import convert
from .curves import Miss
from .element import Instance
from .pair import diode_or_pair
from .writing import write_card

_M = TypeVar("_M", bound="Model")

_EXTRAS = ("cautions", "bins", "misses")  # attributes that few models have, and that format 1 lacks

TBV1_IS_TCV = (
    "TBV1 is ngspice's TCV here, as in ngspice 45 and later: it lowers BV in V/K, where PSpice "
    "and LTspice raise BV by that fraction. ngspice 39 ignores it"
)


class Model(ParameterSet):
    """What the four kinds of model share.

    Parameter names ignore case and take every alias. A value is a number, an array or a SPICE
    string such as ``"2.2pF"``. Pass a mapping where a name is a Python keyword: ``{"is": 1e-14}``.
    """

    _has_dialects = False  # whether the constructor takes one
    _bins: tuple[Model, ...]

    def instance(self: _M, **element: Any) -> Diode[_M]:
        """Return the diode that this card gives at one size and temperature.

        The keywords are the element's parameters and the circuit's options. They ignore case, and
        any but a switch may be an array.
        """
        return Diode(self, element) if "RSW" not in self._params else self._with_rsw(element)

    def _with_rsw(self, element: Mapping[str, Any]) -> Diode:
        return diode_or_pair(self, element)  # type: ignore[no-any-return]

    def __init_subclass__(cls) -> None:
        if "_element_table" in vars(cls):
            cls.instance = _documented_instance(cls)  # type: ignore[method-assign]

    def _instantiate(self, element: Mapping[str, Any]) -> Instance:
        for caution in self._cautions:
            warn(caution)
        if self._table is tables.BSIM4:
            return Bsim4Instance(self, element)
        return Instance(self, element)

    def to_card(self, name: str | None = None) -> str:
        """Return the model as a ``.model`` card, which `parse_model` reads back to an equal model.

        The dialect and the annotations go in a comment above it, where no simulator minds them.

        >>> print(JunctionModel(IS="2.5n", N=1.8, dialect="ngspice").to_card("D1"), end="")
        * diodekern: dialect=ngspice
        .model D1 D (IS=2.5e-09 N=1.8)
        """
        return write_card(self, self._name if name is None else name)

    def convert(self, dialect: str, **options: Any) -> JunctionModel:
        """Only a `JunctionModel` has other dialects to be converted to."""
        raise ParameterError(f"{self._table.title} cannot be converted; only a junction's card can")

    def __getstate__(self) -> tuple[Any, ...]:
        values = pack(self._params | self._annotations)
        extras = {key: getattr(self, f"_{key}") for key in _EXTRAS if getattr(self, f"_{key}")}
        return FORMAT, self._dialect, self._name, values, self._formulas, extras

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, dict):  # format 1 gives the formulas after the model is made
            self._formulas = state["_formulas"]
            return
        dialect, name, values, formulas, *extras = opened(state)
        options = {"dialect": dialect} if self._has_dialects else {}
        type(self).__init__(self, unpack(values), name=name, **options)
        self._formulas = dict(formulas)
        for key, value in extras[0].items() if extras else ():
            setattr(self, f"_{key}", value)

    def __eq__(self, other: object) -> bool:
        """Models are equal if kind, dialect, given parameters and annotations are; not names."""
        if not isinstance(other, Model):
            return NotImplemented
        return (
            self._table is other._table
            and self._annotations == other._annotations
            and self._formulas == other._formulas
            and self._bins == other._bins
            and self._params.keys() == other._params.keys()
            and all(np.array_equal(v, other._params[k]) for k, v in self._params.items())
        )

    def __hash__(self) -> int:
        scalars = frozenset((k, v) for k, v in self._params.items() if isinstance(v, float))
        return hash((self._dialect, scalars))

    def __repr__(self) -> str:
        words = [f"{key}={value!r}" for key, value in (self._params | self._annotations).items()]
        if self._has_dialects and self._dialect != "bsim3":
            words.append(f"dialect={self._dialect!r}")
        if self._name is not None:
            words.append(f"name={self._name!r}")
        text = f"{type(self).__name__}({', '.join(words)})"
        return f"<{text} in {len(self._bins)} bins>" if self._bins else text


def _documented_instance(kind: type[Model]) -> Callable[..., Any]:
    """Return `Model.instance` with one kind's keywords, for help() and for completion."""

    def instance(self: Model, **element: Any) -> Diode:
        return Diode(self, element) if "RSW" not in self._params else self._with_rsw(element)

    elements = [
        kind._element_table,
        *([tables.BSIM4_ELEMENT] if kind._element_table is tables.MOS_ELEMENT else []),
    ]
    rows, word = list({row.name: row for t in elements for row in t}.values()), inspect.Parameter
    lines = [f"{r.name:10} {r.meaning}{f' [{r.unit}]' if r.unit else ''}" for r in rows]
    instance.__doc__ = "\n".join([inspect.cleandoc(Model.instance.__doc__ or ""), "", *lines])
    instance.__qualname__ = f"{kind.__name__}.instance"
    first, rest = word("self", word.POSITIONAL_OR_KEYWORD), word("element", word.VAR_KEYWORD)
    keywords = [word(row.name, word.KEYWORD_ONLY, default=row.default) for row in rows]
    instance.__signature__ = inspect.Signature([first, *keywords, rest])  # type: ignore[attr-defined]
    return instance


class JunctionModel(Model):
    """A pn or Schottky diode, by one simulator's equations.

    `dialect` is "hspice" (levels 1 and 3), "pspice", "ltspice", "ngspice46", or "ngspice", which is
    version 39 and is also spelled "ngspice39".

    >>> model = JunctionModel(IS="2.5n", N=1.8, CJO="4pF", dialect="pspice")
    >>> model["cj0"], model["NR"]
    (4e-12, 2.0)
    """

    __module__ = "diodekern"
    _has_dialects = True
    _element_table = tables.JUNCTION_ELEMENT

    def __init__(
        self,
        params: Mapping[str, Any] | None = None,
        /,
        *,
        dialect: str = "hspice",
        name: str | None = None,
        **more: Any,
    ) -> None:
        self._dialect = tables.dialect_named(dialect)
        self._table = tables.DIALECTS[self._dialect]
        super().__init__(params, name=name, **more)

    def convert(
        self,
        dialect: str,
        *,
        current: float | None = None,
        temps: Sequence[float] = (-40.0, 125.0),
        **size: Any,
    ) -> JunctionModel:
        """Return the card that comes nearest to this one in another simulator. See its `misses`.

        Parameters are translated where the equations allow it, and fitted where they do not: first
        at the card's own temperature, and then the temperature laws, at `temps`. The forward curve
        counts from 10 uA to `current`, by default the card's IAVE or 0.1 A. `size` is keywords of
        `instance`, such as `area` and `pj`, at which to compare; a LEVEL 3 card needs one.

        >>> lt = JunctionModel(IS="2.7n", N=1.84, RS=0.57, IKF="44m", dialect="ltspice")
        >>> abs(lt.convert("ngspice46", temps=[]).misses["forward"].size) < 0.005
        True
        """
        blank = JunctionModel(dialect=dialect, name=self._name)
        return convert(self, blank, current, temps, size)

    @property
    def misses(self) -> Mapping[str, Miss]:
        """For a card made by `convert`, how far it is from the original at worst; else empty.

        The keys are those of "forward", "leakage", "breakdown" and "capacitance" that the original
        has. Each value has a `size`, in volts or as a fraction, and the `temp` and `at` of it.
        """
        return {name: Miss(*miss) for name, *miss in self._misses}

    def _check_together(self, changed: Mapping[str, str]) -> list[str]:
        doubts = []
        if "T_ABS" in self._params and "T_REL_GLOBAL" in self._params:
            message = "T_ABS and T_REL_GLOBAL both set the temperature; give only one"
            raise ParameterError(message)._about(parameter="T_ABS")
        if changed.get("TCV", "").upper() == "TBV1":
            doubts.append(TBV1_IS_TCV)
        if "BV" in changed:
            bv = self._params["BV"]
            if np.any(bv < 0):
                doubts.append("BV is negative; its magnitude is used")
                self._params["BV"] = next(r for r in self._table if r.name == "BV").check(abs(bv))
            if self._dialect != "hspice" and np.any(bv == 0):
                doubts.append("BV = 0 is read as no breakdown")
        return doubts

    def __getitem__(self, key: str) -> Any:
        is_gap = self._params.get("TLEV") == 2 and self._table.find("GAP1") is not None
        if is_gap and self._canonical(key) == "EG":
            return self._params.get("EG", 1.16)
        return super().__getitem__(key)


class FowlerNordheimModel(Model):
    """Tunnelling through a thin oxide: HSPICE's LEVEL 2 diode."""

    __module__ = "diodekern"
    _dialect = "hspice"
    _table = tables.FOWLER_NORDHEIM
    _element_table = tables.FOWLER_NORDHEIM_ELEMENT

    def _check_together(self, changed: Mapping[str, str]) -> list[str]:
        self._params.pop("LEVEL", None)  # it can only be 2, so giving it makes no other model
        return []


class MosDiodeModel(Model):
    """The source or drain junction of a transistor. The anode is the p side.

    `dialect` is "bsim3", for versions 3.1 to 3.3, or "bsim4", whose `instance` needs `w` and `l`.

    >>> model = MosDiodeModel(CJS=1e-3, CJD=2e-3, CJSWS=0, dialect="bsim4")
    >>> drain = model.instance(w=1e-6, l=1e-7, area=1e-12, side="drain")
    >>> print(f"{drain.evaluate(0.0).c:.3g} F")
    2e-15 F
    """

    __module__ = "diodekern"
    _has_dialects = True
    _dialect = "bsim3"
    _table = tables.MOS
    _element_table = tables.MOS_ELEMENT

    def __init__(
        self,
        params: Mapping[str, Any] | None = None,
        /,
        *,
        dialect: str = "bsim3",
        name: str | None = None,
        **more: Any,
    ) -> None:
        if not isinstance(dialect, str) or dialect.lower() not in ("bsim3", "bsim4"):
            raise ParameterError(f"dialect = {dialect!r}, but it must be bsim3 or bsim4")
        if dialect.lower() == "bsim4":
            self._dialect, self._table = "bsim4", tables.BSIM4
            self._element_table = tables.BSIM4_ELEMENT
        super().__init__(params, name=name, **more)

    def _check_together(self, changed: Mapping[str, str]) -> list[str]:
        if self._dialect == "bsim4" or "VERSION" not in changed:
            return []
        version = self._params["VERSION"]
        if np.all(version >= 3.2):  # these all have the one junction, so it makes no other model
            del self._params["VERSION"]
        if np.any(version < 3.1):
            return ["the junction of BSIM3 before 3.1 is not modelled; that of 3.1 is used"]
        return []

    @property
    def bins(self) -> tuple[Model, ...]:
        """The cards that `instance` chooses among by size; empty unless the model is binned."""
        return self._bins


def binned(name: str | None, bins: Sequence[Model]) -> MosDiodeModel:
    """Return one model for the cards ``name.1``, ``name.2`` and so on, in the file's order."""
    first = bins[0]
    shared = {
        key: value
        for key, value in first.params.items()
        if all(key in other and np.array_equal(other[key], value) for other in bins)
    }
    model = MosDiodeModel(shared | dict(first.annotations), dialect="bsim4", name=name)
    model._bins = tuple(bins)
    return model


class IdealDiodeModel(Model):
    """LTspice's piecewise-linear diode, set by RON, ROFF and VFWD. It stores no charge."""

    __module__ = "diodekern"
    _dialect = "ltspice"
    _table = tables.IDEAL
    _element_table = tables.IDEAL_ELEMENT
